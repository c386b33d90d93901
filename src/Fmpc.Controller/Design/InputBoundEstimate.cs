using Fmpc.Controller.Design;
using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller;

/// <summary>
/// The paper's sufficient input limit, M = g_max·(f_max + ‖y_ref^(r)‖ + Σ k_j·μ_j^(r−j) + ‖θ̇‖), for y^(r) = f + g·u. The two maxima are
/// estimates: the largest values met while the model was driven about inside the funnel. The true ones may be larger.
/// </summary>
/// <param name="Limit">M.</param>
/// <param name="DriftMax">f_max, the largest ‖f‖ met.</param>
/// <param name="InverseGainMax">g_max, the largest ‖g⁻¹‖ met.</param>
public sealed record InputBoundEstimate(double Limit, double DriftMax, double InverseGainMax)
{
    private const int MaxPieces = 1000;

    /// <summary>Drives the model from the present with unbounded input, so that e_r visits points all over its funnel.</summary>
    internal static InputBoundEstimate? Sample(ControllerParts parts, double startTime)
    {
        (FunnelDesign design, Settings settings) = (parts.Design, parts.Settings);
        int r = design.RelativeDegree, m = settings.RestInput.Length, pieces = (int)Math.Clamp(settings.Duration / settings.Step, 1, MaxPieces);
        double[] chain = Polynomials.FromGains(design.Gains);
        var predictor = ShootingPredictor.Create(
            parts.Dynamics, parts.Piece, [Polynomials.Derivatives(r + 1)[r], chain], settings, parts.Response);
        Simulator simulator = parts.Dynamics.Simulator;
        double drift = 0, inverseGain = 0;
        foreach (int dwell in (int[])[pieces, -pieces, 40, 10])
        {
            double[] state = [.. parts.Estimator.State], input = [.. settings.RestInput];
            for (int k = 0, slot = Simulator.Now; k < pieces; k++, slot = Simulator.Scratch)
            {
                double time = parts.Estimator.Time + (k * settings.Step), end = time + settings.Step;
                predictor.Begin(time, state, new(m), slot);
                if (Respond(predictor, input, parts.Response.InputScale) is not var (value, slope)
                    || LinearSystem.Invert(slope.Block(0, 0, m, m)) is not { } inverse
                    || LinearSystem.Invert(slope.Block(m, 0, m, m)) is not { } steering)
                {
                    break;
                }

                drift = Math.Max(drift, Dense.Norm([.. value.Take(m).Select((y, i) => y - Dense.Dot(slope[i], input))]));
                inverseGain = Math.Max(inverseGain, MatrixFunctions.SpectralNorm(inverse));

                // The aim turns to another point near the funnel's edge after each dwell, and is approached gently.
                double[] aim = [.. input.Select((_, i) => Math.Sign(dwell) * Math.Cos(2.4 * (k / Math.Abs(dwell)) * (i + 1)))];
                double size = 0.95 * design.Theta.ValueAt(end - startTime) / Dense.Norm(aim);
                double[] miss = [.. aim.Select((part, i) =>
                    0.5 * ((size * part)
                        + (new FilteredSignal(design.Reference[i], chain).ValueAt(end) / settings.OutputScale[i]) - value[m + i]))];
                double[] change = new double[m], trial = [.. input];
                steering.Multiply(miss, change);
                Dense.AddScaled(trial, 1, change);
                if (!predictor.RunPiece(0, trial) || !simulator.Save(Simulator.Scratch))
                {
                    break;
                }

                state = predictor.StateAt(1).ToArray();
            }
        }

        return inverseGain > 0 ? new(inverseGain * (drift + Demand(design, settings, startTime)), drift, inverseGain) : null;
    }

    /// <summary>y^(r) at the start of a piece and the filtered output at its end, with their derivatives by the input.</summary>
    private static (double[] Value, Matrix Slope)? Respond(Predictor predictor, double[] input, double[] inputScale)
    {
        int m = input.Length;
        double[]?[] runs = [.. Enumerable.Range(-1, m + 1).Select(raised =>
            predictor.RunPiece(0, [.. input.Select((u, j) => j == raised ? u + (0.05 * inputScale[j]) : u)])
                ? (double[])[.. predictor.Features[..m], .. predictor.Features[^m..]] : null)];
        return runs.Contains(null) ? null
            : (runs[0]!, Matrix.Build(2 * m, m, (i, j) => (runs[j + 1]![i] - runs[0]![i]) / (0.05 * inputScale[j])));
    }

    /// <summary>‖y_ref^(r)‖ + Σ k_j·μ_j^(r−j) + ‖θ̇‖, where μ_i^0 = ‖ψ_i‖ and μ_i^(j+1) = μ_(i+1)^j + k_i·μ_i^j.</summary>
    private static double Demand(FunnelDesign design, Settings settings, double startTime)
    {
        int r = design.RelativeDegree;
        double Largest(Func<double, double> signal) => Enumerable.Range(0, 2001).Max(i => Math.Abs(signal(settings.Duration * i / 2000)));
        double Derivative(Signal signal, int order, double time) =>
            new FilteredSignal(signal, Polynomials.Derivatives(order + 1)[order]).ValueAt(time);
        double[] heights = [.. design.Funnels.Select(funnel => Largest(funnel.ValueAt))];
        double Mu(int i, int j) => j == 0 ? heights[i] : Mu(i + 1, j - 1) + (design.Gains[i] * Mu(i, j - 1));
        return Largest(t =>
            Dense.Norm([.. design.Reference.Select((signal, i) => Derivative(signal, r, startTime + t) / settings.OutputScale[i])]))
            + design.Gains.Select((gain, j) => gain * Mu(j, r - 1 - j)).Sum()
            + Largest(t => Derivative(design.Theta, 1, t));
    }
}
