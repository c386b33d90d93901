using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Analysis;

/// <summary>
/// Finds relative degree and gain of a model that can only be stepped. After a step in the input an output moves by
/// g·t^r/r!, so halving the time divides the move by 2^r. That also holds for a model that takes one Euler step per
/// call.
/// </summary>
internal static class SteppedResponses
{
    private const int Steps = OutputResponse.MaxDegree;

    /// <summary>The step in an input, as a share of its scale.</summary>
    private const double Raise = 0.1;

    /// <summary>
    /// One response for each output. The model's memory must be in <see cref="Simulator.Now"/>, and is left as it is
    /// there.
    /// </summary>
    public static OutputResponse[] Of(
        ISteppedModel model, double time, double[] input, double[] inputScale, double longestStep)
    {
        var simulator = new SteppedSimulator(model);
        Matrix? Run(double step, int raised)
        {
            double[] trial = [.. input.Select((value, j) => j == raised ? value + (Raise * inputScale[j]) : value)];
            var outputs = new Matrix(Steps + 1, model.OutputCount);
            Resolution unused = default;
            return simulator.Restore(Simulator.Now)
                && simulator.Run(time, Steps * step, default, trial, Steps, outputs.Data, ref unused)
                ? outputs : null;
        }

        var searches = Enumerable.Range(0, model.OutputCount).Select(_ => new Search(model.InputCount)).ToArray();
        double shortestStep = Math.Max(1e-9 * longestStep, 1e-13 * Math.Abs(time));
        if (model.FixedStep is double tick)
        {
            // Every step must be a whole number of the model's own.
            (shortestStep, longestStep) =
                (Math.Max(shortestStep, tick),
                    Math.ScaleB(tick, (int)Math.Max(6, Math.Ceiling(Math.Log2(longestStep / tick)))));
        }

        for (double step = longestStep; step >= shortestStep; step /= 2)
        {
            Matrix? free = Run(step, -1);
            Matrix?[] forced = [.. input.Select((_, j) => Run(step, j))];
            foreach ((int output, Search search) in searches.Index())
            {
                search.IsSingle &= forced.Append(free)
                    .All(run => run is not { } values || FitsSinglePrecision(values, output));
                Answer?[] answers = [.. forced.Select(run =>
                    free is { } a && run is { } b ? Answer.Between(a, b, output, search.IsSingle) : null)];
                search.Add([.. answers.Select(answer => answer?.Moves)], step);
                if (step == model.FixedStep || search.IsSingle)
                {
                    search.Overrule([.. answers.Select(answer => answer?.LawOfFirstSteps(step))]);
                }
            }
        }

        simulator.Restore(Simulator.Now);
        return [.. searches.Select(search => search.Result(inputScale))];
    }

    private static bool FitsSinglePrecision(Matrix run, int output) =>
        Enumerable.Range(0, Steps + 1).All(k => (float)run[k, output] == run[k, output]);

    /// <summary>An output's move at each step, and the size of its last bit.</summary>
    private sealed record Answer(double[] Moves, double Rounding)
    {
        /// <summary>Null if the move is lost in the output's own rounding.</summary>
        public static Answer? Between(Matrix free, Matrix forced, int output, bool isSingle)
        {
            double size = Math.Abs(free[Steps, output]);
            double[] moves = [.. Enumerable.Range(0, Steps + 1).Select(k => forced[k, output] - free[k, output])];
            return Math.Abs(moves[Steps]) > (isSingle ? 1e-5 : 1e-12) * size
                ? new(moves, (isSingle ? 6e-8 : 1e-16) * (size + Math.Abs(moves[Steps])))
                : null;
        }

        /// <summary>
        /// A fixed step, or the shortest that shows in single precision, may be too long for any law to hold twice. The
        /// first few such steps still tell the degree r: the r-th difference of the moves starts level, while each
        /// lower one starts near 0 and grows. Null if rounding hides that.
        /// </summary>
        public (int Degree, double Gain)? LawOfFirstSteps(double step)
        {
            if (Math.Abs(Moves[1]) > 20 * Rounding && Math.Abs((Moves[2] / Moves[1]) - 1) < 0.1)
            {
                return (0, Moves[1]);
            }

            // Some FMUs give the outputs of the step's start, and so answer one step late.
            return LawOf(Moves, step) ?? (Moves[1] == 0 ? LawOf(Moves[1..], step) : null);
        }

        private (int Degree, double Gain)? LawOf(double[] moves, double step)
        {
            double[] differences = moves;
            for (int degree = 1; differences.Length > 2; degree++)
            {
                differences = [.. differences.Skip(1).Zip(differences, (later, earlier) => later - earlier)];
                double growth = differences[1] / differences[0];
                if (differences[0] == 0 || growth > 1 + (1.0 / (degree + 1)))
                {
                    continue;
                }

                // The difference belongs to the middle of its steps, unless the model takes Euler's, or a first one
                // that falls short.
                bool isEuler = degree > 1 && moves[1] == 0;
                double first = growth > 1
                    ? differences[1]
                    : differences[0] * (isEuler ? 1 : Math.Pow(growth, -degree / 2.0));
                bool isClear = growth > 0.2 && Math.Abs(differences[0]) > Math.ScaleB(20 * Rounding, degree);
                return isClear ? (degree, first / Math.Pow(step, degree)) : null;
            }

            return null;
        }
    }

    /// <summary>Follows one output's answer to each input as the time is halved again and again.</summary>
    private sealed class Search(int inputs)
    {
        private readonly (int Degree, double Gain)?[] found = new (int, double)?[inputs];
        private double[]?[] longer = new double[inputs][];
        private int?[] longerDegrees = new int?[inputs];

        /// <summary>
        /// Terms that cancel inside the model leave a rounding error, which follows a law too. Moves below this are
        /// taken for that.
        /// </summary>
        private double floor;

        /// <summary>Whether every value of the output so far has fitted single precision.</summary>
        public bool IsSingle { get; set; } = true;

        public void Add(double[]?[] moves, double step)
        {
            int?[] degrees = [.. moves.Zip(longer, Degree)];
            if (floor == 0 && degrees.Zip(longerDegrees)
                .Any(pair => pair.First is not null && pair.First == pair.Second))
            {
                floor = 1e-9 * moves.Max(run => Math.Abs(run?[Steps] ?? 0));
            }

            for (int j = 0; j < inputs; j++)
            {
                // The shortest time at which a law holds twice in a row decides: the laws of longer times hide the fast
                // poles.
                if (degrees[j] is int degree && degree == longerDegrees[j] && Math.Abs(moves[j]![Steps]) > floor)
                {
                    found[j] = (degree, Gain(moves[j]!, degree, step));
                }
            }

            (longer, longerDegrees) = (moves, degrees);
        }

        /// <summary>Takes the laws of the first steps, where those are clear.</summary>
        public void Overrule((int Degree, double Gain)?[] laws)
        {
            for (int j = 0; j < inputs; j++)
            {
                found[j] = laws[j] != null && Math.Abs(longer[j]![Steps]) > floor ? laws[j] : found[j];
            }
        }

        public OutputResponse Result(double[] inputScale)
        {
            int? degree = found.Min(law => law?.Degree);
            return new(degree,
                [.. found.Select((law, j) =>
                    law is { } it && it.Degree == degree ? it.Gain / (Raise * inputScale[j]) : 0)]);
        }

        private static int? Degree(double[]? moves, double[]? twiceAsLong)
        {
            double slope = Math.Log2((twiceAsLong?[Steps] / moves?[Steps]) ?? double.NaN), degree = Math.Round(slope);
            return Math.Abs(slope - degree) < 0.1 && degree is >= 0 and <= OutputResponse.MaxDegree
                ? (int)degree
                : null;
        }

        /// <summary>The r-th difference of the moves, on as wide a grid as fits, is g·(grid)^r.</summary>
        private static double Gain(double[] moves, int degree, double step)
        {
            int stride = Steps / Math.Max(degree, 1);
            double[] weights = Polynomials.FromGains(Enumerable.Repeat(-1.0, degree));
            return weights.Select((weight, k) => weight * moves[Steps - ((degree - k) * stride)])
                .Sum() / Math.Pow(stride * step, degree);
        }
    }
}
