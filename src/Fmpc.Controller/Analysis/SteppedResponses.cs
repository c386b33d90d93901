using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Analysis;

/// <summary>
/// Finds relative degree and gain of a model that can only be stepped. After a step in the input an output moves by g·t^r/r!, so
/// halving the time divides the move by 2^r. That also holds for a model that takes one Euler step per call.
/// </summary>
internal static class SteppedResponses
{
    private const int Steps = OutputResponse.MaxDegree;

    /// <summary>One response for each output. The model's memory must be in <see cref="Simulator.Now"/>, and is left as it is there.</summary>
    public static OutputResponse[] Of(ISteppedModel model, double time, double[] input, double[] inputScale, double longestStep)
    {
        var simulator = new SteppedSimulator(model);
        Matrix? Run(double step, int raised)
        {
            double[] trial = [.. input.Select((value, j) => j == raised ? value + (0.1 * inputScale[j]) : value)];
            var outputs = new Matrix(Steps + 1, model.OutputCount);
            Resolution unused = default;
            return simulator.Restore(Simulator.Now) && simulator.Run(time, Steps * step, default, trial, Steps, outputs.Data, ref unused) ? outputs : null;
        }

        var found = new Estimate?[model.OutputCount, model.InputCount];
        var before = new Estimate?[model.OutputCount, model.InputCount];
        for (double step = longestStep; step > 1e-9 * longestStep && step > 1e-13 * Math.Abs(time); step /= 2)
        {
            Matrix? free = Run(step, -1);
            for (int j = 0; j < model.InputCount; j++)
            {
                Matrix? forced = Run(step, j);
                for (int i = 0; i < model.OutputCount; i++)
                {
                    Estimate? estimate = free is { } a && forced is { } b ? Estimate.From(a, b, i, step, 0.1 * inputScale[j], before[i, j]) : null;

                    // The shortest time at which the law holds twice in a row decides: slower laws hide the fast poles.
                    found[i, j] = estimate?.Degree is { } degree && before[i, j]?.Degree == degree ? estimate : found[i, j];
                    before[i, j] = estimate;
                }
            }
        }

        simulator.Restore(Simulator.Now);
        return [.. Enumerable.Range(0, model.OutputCount).Select(i =>
        {
            Estimate?[] row = [.. Enumerable.Range(0, model.InputCount).Select(j => found[i, j])];
            int? degree = row.Min(estimate => estimate?.Degree);
            return new OutputResponse(degree, [.. row.Select(estimate => estimate is not null && estimate.Degree == degree ? estimate.Gain : 0)]);
        })];
    }

    private sealed record Estimate(double Move, int? Degree, double Gain)
    {
        public static Estimate? From(Matrix free, Matrix forced, int output, double step, double change, Estimate? twiceAsLong)
        {
            double[] moves = [.. Enumerable.Range(0, Steps + 1).Select(k => (forced[k, output] - free[k, output]) / change)];
            double move = moves[Steps];
            if (!(Math.Abs(move * change) > 1e-9 * Math.Abs(free[Steps, output])))
            {
                return null;
            }

            double slope = Math.Log2((twiceAsLong?.Move ?? double.NaN) / move);
            int degree = (int)Math.Round(slope);
            if (!(Math.Abs(slope - degree) < 0.1) || degree is < 0 or > OutputResponse.MaxDegree)
            {
                return new(move, null, 0);
            }

            // The r-th difference of the moves, on as wide a grid as fits, is g·(grid)^r.
            int stride = Steps / Math.Max(degree, 1);
            double[] weights = Polynomials.FromGains(Enumerable.Repeat(-1.0, degree));
            double gain = weights.Select((weight, k) => weight * moves[Steps - ((degree - k) * stride)]).Sum() / Math.Pow(stride * step, degree);
            return new(move, degree, gain);
        }
    }
}
