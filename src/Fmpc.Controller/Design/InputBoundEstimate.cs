using Fmpc.Controller.Design;
using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller;

/// <summary>
/// The paper's sufficient input limit, M = g_max·(f_max + ‖y_ref^(r)‖ + Σ k_j·μ_j^(r−j) + ‖θ̇‖), for y^(r) = f + g·u.
/// The two maxima are estimates: the largest values met while the model was driven about inside the funnel. The true
/// ones may be larger.
/// </summary>
/// <param name="Limit">M.</param>
/// <param name="DriftMax">f_max, the largest ‖f‖ met.</param>
/// <param name="InverseGainMax">g_max, the largest ‖g⁻¹‖ met.</param>
public sealed record InputBoundEstimate(double Limit, double DriftMax, double InverseGainMax)
{
    private const int MaxPieces = 1000;

    /// <summary>
    /// Drives the model from the present with unbounded input, so that e_r visits points all over its funnel.
    /// </summary>
    internal static InputBoundEstimate? Sample(PlantStudy study, FunnelDesign design, Belief now)
    {
        ControlTask task = study.Task;
        if (design.Promises is not [{ Chains: [{ Theta: not null } only] }]
            || study.Plant.Verdict != PlantVerdict.Suitable)
        {
            return null;
        }

        int r = design.RelativeDegree, m = task.Actuators.Count,
            pieces = (int)Math.Clamp(task.Duration / task.Step, 1, MaxPieces);
        double[] chain = only.Polynomial, scale = [.. only.Bands.Select(band => band.Scale)];
        var grid = new Grid(study.Piece, now.Time);
        var belief = new Belief(
            now.Time, now.State, study.Task.Actuators.Bounds, study.Response.InputScale, study.Dynamics.Model, 1);
        var forecasts = new PieceMeans(grid, [.. task.Disturbances.Select(input => input.Forecast)]);
        Feature[] features = [.. ((double[][])[Polynomials.Derivatives(r + 1)[r], chain])
            .SelectMany(polynomial =>
                scale.Select((unit, i) => new Feature(i, [.. polynomial.Select(c => c / unit)])))];
        var predictor = ShootingPredictor.Create(
            study.Dynamics, grid, features, belief, forecasts, task.Actuators.Bounds, study.Response, false);
        Simulator simulator = study.Dynamics.Simulator;
        double drift = 0, inverseGain = 0;
        foreach (int dwell in (int[])[pieces, -pieces, 40, 10])
        {
            double[] input = [.. task.Actuators.Rest];
            now.State.CopyTo(belief.State, 0);
            belief.Slot = now.Slot;
            for (int k = 0; k < pieces; k++, belief.Slot = Simulator.Scratch)
            {
                double time = now.Time + (k * task.Step), end = time + task.Step;
                grid.MoveTo(time, 1);
                forecasts.Update(all: true);
                predictor.Begin();
                if (Respond(predictor, input, study.Response.InputScale) is not var (value, slope)
                    || LinearSystem.Invert(slope.Block(0, 0, m, m)) is not { } inverse
                    || LinearSystem.Invert(slope.Block(m, 0, m, m)) is not { } steering)
                {
                    break;
                }

                drift =
                    Math.Max(drift, Dense.Norm([.. value.Take(m).Select((y, i) => y - Dense.Dot(slope[i], input))]));
                inverseGain = Math.Max(inverseGain, MatrixFunctions.SpectralNorm(inverse));

                // The aim turns to another point near the funnel's edge after each dwell, and is approached gently.
                double[] aim =
                    [.. input.Select((_, i) => Math.Sign(dwell) * Math.Cos(2.4 * (k / Math.Abs(dwell)) * (i + 1)))];
                double size = 0.95 * design.Theta.ValueAt(end - task.StartTime) / Dense.Norm(aim);
                double[] miss = [.. aim.Select((part, i) =>
                    0.5 * ((size * part)
                        + (new FilteredSignal(design.Reference[i], chain).ValueAt(end) / scale[i]) - value[m + i]))];
                double[] change = new double[m], trial = [.. input];
                steering.Multiply(miss, change);
                Dense.AddScaled(trial, 1, change);
                if (!predictor.RunPiece(0, trial) || !simulator.Save(Simulator.Scratch))
                {
                    break;
                }

                predictor.StateAt(1).CopyTo(belief.State);
            }
        }

        return inverseGain > 0 ? new(inverseGain * (drift + Demand(design, task, scale)), drift, inverseGain) : null;
    }

    /// <summary>
    /// y^(r) at the start of a piece and the filtered output at its end, with their derivatives by the input.
    /// </summary>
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
    private static double Demand(FunnelDesign design, ControlTask task, double[] scale)
    {
        int r = design.RelativeDegree;
        double Largest(Func<double, double> signal) =>
            Enumerable.Range(0, 2001).Max(i => Math.Abs(signal(task.Duration * i / 2000)));
        double Derivative(Signal signal, int order, double time) =>
            new FilteredSignal(signal, Polynomials.Derivatives(order + 1)[order]).ValueAt(time);
        double[] heights = [.. design.Funnels.Select(funnel => Largest(funnel.ValueAt))];
        double Mu(int i, int j) => j == 0 ? heights[i] : Mu(i + 1, j - 1) + (design.Gains[i] * Mu(i, j - 1));
        return Largest(t =>
            Dense.Norm(
                [.. design.Reference.Select((signal, i) => Derivative(signal, r, task.StartTime + t) / scale[i])]))
            + design.Gains.Select((gain, j) => gain * Mu(j, r - 1 - j)).Sum()
            + Largest(t => Derivative(design.Theta, 1, t));
    }
}
