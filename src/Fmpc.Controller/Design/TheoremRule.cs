using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>The lower bounds on k_i and the funnel θ of the paper's main theorem.</summary>
internal static class TheoremRule
{
    /// <summary>A value typed with six digits meets a bound that it equals in those digits.</summary>
    private const double Typed = 1 - 1e-5;

    /// <exception cref="FmpcException">A given value breaks a condition.</exception>
    public static FunnelDesign Apply(DesignProblem problem)
    {
        (FunnelMpcOptions options, BoundarySamples boundary, int r) =
            (problem.Options, problem.Boundary, problem.RelativeDegree);
        double start = boundary.AtStart([1]), decay = boundary.FastestDecay([1]),
            leastGamma = Math.Pow(problem.Error([1]) / start, 1.0 / r);
        double alpha =
            options.Alpha ?? Math.Max(1.2 * decay, problem.Rate / 4) + ((options.Beta ?? 0) / boundary.Narrowest);
        Check.That(alpha > decay && double.IsFinite(alpha), nameof(options.Alpha),
            $"alpha = {alpha} must exceed {decay:G6}, the funnel's fastest relative decay. Raise it, or leave it out.");

        // The proof also needs β ≤ α·ψ(0), for its lower bound on ψ.
        double room = boundary.Minimum([alpha, 1]).Value, largestBeta = Math.Min(room, alpha * start),
            beta = options.Beta ?? largestBeta;
        Check.That(beta > 0 && beta * Typed <= largestBeta, nameof(options.Beta),
            $"beta = {beta} must be positive and at most {largestBeta:G6} for alpha = {alpha:G6}. Change it, or leave it out.");
        double gamma = options.Gamma ?? Math.Max(0.5, leastGamma);
        Check.That(gamma > 0 && gamma < 1 && gamma >= leastGamma * Typed, nameof(options.Gamma),
            $"gamma = {gamma} must be positive, below 1 and at least {leastGamma:G6} for this initial error. Change it, or leave it out.");

        List<DesignCondition> conditions =
            [new("ψ'(t) + α·ψ(t) ≥ β", room, beta), new("α·ψ(0) ≥ β", alpha * start, beta),
                new("γ^r·ψ(0) ≥ ‖e(0)‖", Math.Pow(gamma, r) * start, problem.Error([1]))];
        List<double> gains = [];
        List<Signal> funnels = [boundary.Signal];
        string formula = "psi";
        for (int i = 1; i < r; i++)
        {
            double[] chain = Polynomials.FromGains(gains);
            double error = problem.Error(chain), rate = problem.Error([0, .. chain]);
            double least = 2 / (1 - gamma) * (i == 1
                ? (rate / (Math.Pow(gamma, r - 1) * start)) + alpha + Math.Pow(gamma, 1 - r)
                : (gamma * rate / (error + (beta / (alpha * Math.Pow(gamma, i - 2))))) + 1 + alpha);
            double gain = options.Gains?[i - 1] ?? least;
            Check.That(gain >= least * Typed, nameof(options.Gains),
                $"The gain k{i} = {gain} is below the theorem's bound of {least:G6}. Raise it, or leave the gains out.");
            gains.Add(gain);
            conditions.Add(new($"k{i} ≥ its lower bound", gain, least));
            var next = new Decay((rate + (gain * error)) / Math.Pow(gamma, r - i), alpha,
                beta / (alpha * Math.Pow(gamma, r - 1)));
            funnels.Add(next);
            formula = next.ToString();
        }

        return new(DesignRule.Theorem, gains, funnels, formula,
            conditions)
        { Alpha = alpha, Beta = beta, Gamma = gamma };
    }

    private sealed class Decay(double height, double rate, double floor) : Signal
    {
        public override void Evaluate(double time, Span<double> derivatives)
        {
            double term = height * Math.Exp(-rate * time);
            for (int order = 0; order < derivatives.Length; order++, term *= -rate)
            {
                derivatives[order] = term + (order == 0 ? floor : 0);
            }
        }

        public override string ToString() =>
            $"{DesignProblem.Format(height)}*exp(-{DesignProblem.Format(rate)}*t) + {DesignProblem.Format(floor)}";
    }
}
