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

    /// <summary>The step in an input, as a share of its scale.</summary>
    private const double Raise = 0.1;

    /// <summary>One response for each output. The model's memory must be in <see cref="Simulator.Now"/>, and is left as it is there.</summary>
    public static OutputResponse[] Of(ISteppedModel model, double time, double[] input, double[] inputScale, double longestStep)
    {
        var simulator = new SteppedSimulator(model);
        Matrix? Run(double step, int raised)
        {
            double[] trial = [.. input.Select((value, j) => j == raised ? value + (Raise * inputScale[j]) : value)];
            var outputs = new Matrix(Steps + 1, model.OutputCount);
            Resolution unused = default;
            return simulator.Restore(Simulator.Now) && simulator.Run(time, Steps * step, default, trial, Steps, outputs.Data, ref unused)
                ? outputs : null;
        }

        var searches = Enumerable.Range(0, model.OutputCount).Select(_ => new Search(model.InputCount)).ToArray();
        double shortestStep = Math.Max(1e-9 * longestStep, 1e-13 * Math.Abs(time));
        if (model.FixedStep is double tick)
        {
            // Every step must be a whole number of the model's own.
            (shortestStep, longestStep) =
                (Math.Max(shortestStep, tick), Math.ScaleB(tick, (int)Math.Max(6, Math.Ceiling(Math.Log2(longestStep / tick)))));
        }

        for (double step = longestStep; step >= shortestStep; step /= 2)
        {
            Matrix? free = Run(step, -1);
            Matrix?[] forced = [.. input.Select((_, j) => Run(step, j))];
            foreach ((int output, Search search) in searches.Index())
            {
                search.Add([.. forced.Select(run => free is { } a && run is { } b ? Moves(a, b, output) : null)], step);
            }
        }

        simulator.Restore(Simulator.Now);
        return [.. searches.Select(search => search.Result(inputScale))];
    }

    /// <summary>An output's move at each step, or null if it is lost in the output's own rounding.</summary>
    private static double[]? Moves(Matrix free, Matrix forced, int output) =>
        Math.Abs(forced[Steps, output] - free[Steps, output]) > 1e-12 * Math.Abs(free[Steps, output])
            ? [.. Enumerable.Range(0, Steps + 1).Select(k => forced[k, output] - free[k, output])]
            : null;

    /// <summary>Follows one output's answer to each input as the time is halved again and again.</summary>
    private sealed class Search(int inputs)
    {
        private readonly (int Degree, double Gain)?[] found = new (int, double)?[inputs];
        private double[]?[] longer = new double[inputs][];
        private int?[] longerDegrees = new int?[inputs];

        /// <summary>
        /// Terms that cancel inside the model leave a rounding error, which follows a law too. Moves below this are taken for that.
        /// </summary>
        private double floor;

        public void Add(double[]?[] moves, double step)
        {
            int?[] degrees = [.. moves.Zip(longer, Degree)];
            if (floor == 0 && degrees.Zip(longerDegrees).Any(pair => pair.First is not null && pair.First == pair.Second))
            {
                floor = 1e-9 * moves.Max(run => Math.Abs(run?[Steps] ?? 0));
            }

            for (int j = 0; j < inputs; j++)
            {
                // The shortest time at which a law holds twice in a row decides: the laws of longer times hide the fast poles.
                if (degrees[j] is int degree && degree == longerDegrees[j] && Math.Abs(moves[j]![Steps]) > floor)
                {
                    found[j] = (degree, Gain(moves[j]!, degree, step));
                }
            }

            (longer, longerDegrees) = (moves, degrees);
        }

        public OutputResponse Result(double[] inputScale)
        {
            int? degree = found.Min(law => law?.Degree);
            return new(degree, [.. found.Select((law, j) => law is { } it && it.Degree == degree ? it.Gain / (Raise * inputScale[j]) : 0)]);
        }

        private static int? Degree(double[]? moves, double[]? twiceAsLong)
        {
            double slope = Math.Log2((twiceAsLong?[Steps] / moves?[Steps]) ?? double.NaN), degree = Math.Round(slope);
            return Math.Abs(slope - degree) < 0.1 && degree is >= 0 and <= OutputResponse.MaxDegree ? (int)degree : null;
        }

        /// <summary>The r-th difference of the moves, on as wide a grid as fits, is g·(grid)^r.</summary>
        private static double Gain(double[] moves, int degree, double step)
        {
            int stride = Steps / Math.Max(degree, 1);
            double[] weights = Polynomials.FromGains(Enumerable.Repeat(-1.0, degree));
            return weights.Select((weight, k) => weight * moves[Steps - ((degree - k) * stride)]).Sum() / Math.Pow(stride * step, degree);
        }
    }
}
