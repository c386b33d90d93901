using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>
/// ψ_{i+1} = ψ̇_i + k_i·ψ_i and θ = ψ_r. While ‖e_{i+1}‖ &lt; ψ_{i+1}, the gap v = ψ_i − ‖e_i‖ obeys v̇ &gt; −k_i·v and
/// stays positive.
/// </summary>
internal static class TightRule
{
    /// <exception cref="FmpcException">A given gain is too small.</exception>
    public static FunnelDesign Apply(DesignProblem problem)
    {
        BoundarySamples boundary = problem.Boundary;
        List<double> gains = [];
        List<Signal> funnels = [boundary.Signal];
        List<DesignCondition> conditions = [new("ψ(t) > 0", boundary.Narrowest, 0),
            new("ψ(0) > ‖e(0)‖", boundary.AtStart([1]), problem.Error([1]))];
        for (int i = 1; i < problem.RelativeDegree; i++)
        {
            double chosen = Choose(problem, gains);
            gains.Add(problem.Options.Gains?[i - 1] ?? chosen);
            double[] chain = Polynomials.FromGains(gains);
            (double least, double time) = boundary.Minimum(chain);
            string cure = $"Raise it ({DesignProblem.Format(chosen)} would do), or leave the gains out.";
            Check.That(least > 0, nameof(FunnelMpcOptions.Gains),
                $"The gain k{i} = {gains[^1]} is too small for this funnel, which shrinks faster at t = {time:G4}. {cure}");
            Check.That(
                problem.Error(chain) < boundary.AtStart(chain),
                nameof(FunnelMpcOptions.Gains),
                $"The gain k{i} = {gains[^1]} is too small for the start: the error e{i + 1} is {problem.Error(chain):G4}, outside its funnel of {boundary.AtStart(chain):G4}. {cure}");
            funnels.Add(new FilteredSignal(boundary.Signal, chain));
            conditions.Add(new($"ψ{i + 1}(t) > 0", least, 0));
            conditions.Add(new($"ψ{i + 1}(0) > ‖e{i + 1}(0)‖", boundary.AtStart(chain), problem.Error(chain)));
        }

        double[] theta = Polynomials.FromGains(gains);
        string formula = string.Join(" + ", theta.Select((c, order) =>
            (order == gains.Count ? "" : DesignProblem.Format(c) + "*") + "psi" + new string('\'', order)).Reverse());
        return new(DesignRule.Tight, gains, funnels, formula, conditions);
    }

    /// <summary>
    /// The next gain: the plant's own rate, but at least twice the funnel's fastest decay, so that the next funnel
    /// keeps half its width, and large enough that the start is not much nearer to the next funnel's edge than to this
    /// one's.
    /// </summary>
    private static double Choose(DesignProblem problem, List<double> gains)
    {
        double Share(double[] chain) => problem.Error(chain) / problem.Boundary.AtStart(chain);
        double[] present = Polynomials.FromGains(gains);
        double allowed = Math.Max(0.6, (1 + (2 * Share(present))) / 3);
        double gain = RoundUp(Math.Max(2 * problem.Boundary.FastestDecay(present), problem.Rate));
        for (int i = 0; i < 200 && Share(Polynomials.FromGains([.. gains, gain])) > allowed; i++)
        {
            gain = RoundUp(1.1 * gain);
        }

        return gain;
    }

    /// <summary>To two digits, for the reader.</summary>
    public static double RoundUp(double value)
    {
        double units = Math.Pow(10, 1 - Math.Floor(Math.Log10(value)));
        return units >= 1 ? Math.Ceiling((value * units) - 1e-6) / units
            : Math.Ceiling((value * units) - 1e-6) * Math.Round(1 / units);
    }
}
