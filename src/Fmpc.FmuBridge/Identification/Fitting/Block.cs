using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Identification;

/// <summary>y = offset + c·x + d·u for one output, over the states of one block, counted as its samples are.</summary>
internal sealed record Readout(Block? Block, Vector<double> C, double[] D, double Offset);

/// <summary>
/// The states that one output's shape needs: the transpose of its chain, so that all inputs share them. Each is scaled
/// to peak at 1 in the data. Other outputs may be read from them too.
/// </summary>
internal sealed class Block
{
    /// <summary>For each recording that was used, the samples of each state.</summary>
    private readonly Dictionary<Recording, double[][]> states = [];

    public Block(OutputProblem problem, ShapeFit fit, int output)
    {
        Dataset data = problem.Data;
        Shape shape = fit.Shape;
        var unknowns = new Unknowns(shape.Order, data.Inputs.Count);
        (Matrix<double> f, Vector<double> g) = shape.Chain(data.LongestDuration);
        Matrix<double> a = f.Transpose();
        Matrix<double> b =
            CreateMatrix.Dense(shape.Order, data.Inputs.Count, (k, j) => fit.Solution[unknowns.Numerator(j, k + 1)]);
        double[] start = data.IsLog ? [] : StartOf(shape, data, output);
        double level = data.IsLog ? fit.Solution[unknowns.Level] : start[^1];
        Vector<double> drift =
            CreateVector.Dense(shape.Order, k => shape.Integrators > 0 && k == shape.Order - 1 ? level : 0);
        Vector<double>? rest = null;
        if (problem.StartsAtRest)
        {
            // A·x + B·u + drift = 0 under the first inputs. Integrators cannot get there by a state, so the drift does it.
            Vector<double> push =
                b * CreateVector.Dense(data.Inputs.Count, j => problem.Targets[0].Recording.Inputs[j]![0]);
            rest = shape.Integrators > 0 ? 0 * push : -a.Solve(push);
            drift = shape.Integrators > 0 ? -push : 0 * push;
        }

        foreach ((int index, Recording recording) in problem.Targets.Select(target => target.Recording).Index())
        {
            var system = new SampledSystem(a, recording.Step);
            Vector<double> from =
                rest ?? CreateVector.Dense(shape.Order, k => data.IsLog ? fit.Solution[unknowns.Start(index, k)] : 0);
            double[] delays = [.. problem.Delays.Zip(shape.Delays, (range, delay) => range.Assumed + delay)];
            states[recording] = system.Response(b, recording, delays, from, data.IsLog ? drift : 0 * drift);
        }

        double[] peaks = [.. Enumerable.Range(0, shape.Order)
            .Select(k => states.Values.Max(samples => samples[k].Peak()) is > 0 and double peak ? peak : 1)];
        foreach ((Recording recording, double[][] samples) in states.ToArray())
        {
            states[recording] = [.. samples.Zip(peaks, (row, peak) => row.Select(value => value / peak).ToArray())];
        }

        A = a.MapIndexed((i, j, entry) => entry * peaks[j] / peaks[i]);
        B = b.MapIndexed((i, _, entry) => entry / peaks[i]);
        Drift = drift.MapIndexed((i, entry) => entry / peaks[i]);
        Start = CreateVector.Dense(shape.Order, k => data.IsLog ? 0 : start[k] / peaks[k]);
        Own = Readout(problem, g.MapIndexed((k, entry) => entry * peaks[k]), Feedthrough(fit));
    }

    public Matrix<double> A { get; }

    public Matrix<double> B { get; }

    public Vector<double> Drift { get; }

    /// <summary>For experiments: the state that explains what the plant does by itself.</summary>
    public Vector<double> Start { get; }

    /// <summary>The output for which the block was made.</summary>
    public Readout Own { get; }

    public int Order => A.RowCount;

    /// <summary>An output from a block of its own, or from none if it has no poles.</summary>
    public static Readout For(OutputProblem problem, ShapeFit fit, int output) => fit.Shape.Order > 0
        ? new Block(problem, fit, output).Own
        : new Readout(null, CreateVector.Dense<double>(0), Feedthrough(fit), !problem.Data.IsLog ? 0
            : problem.MeanError(recording =>
                recording.Inputs.Select((_, j) => Felt(problem, recording, j)).ToArray().Combined(Feedthrough(fit))));

    /// <summary>
    /// Another output from these states, with its own relative degrees. Null unless that is as good as its own fit.
    /// </summary>
    public Readout? Read(OutputProblem problem, ShapeFit own)
    {
        Dataset data = problem.Data;
        Vector<double>[] directions = own.Shape.Degrees.Min() <= own.Shape.Order ? Directions(own.Shape, data) : [];
        int[] direct = [.. Enumerable.Range(0, data.Inputs.Count).Where(j => own.Shape.Degrees[j] == 0)];
        if (directions.Length == 0 || own.Shape.Order == 0
            || !problem.Targets.All(target => states.ContainsKey(target.Recording)))
        {
            return null;
        }

        var regression = new Regression(directions.Length + data.Inputs.Count + 1);
        foreach (Target target in problem.Targets)
        {
            Recording recording = target.Recording;
            List<Term> terms =
                [.. directions.Select((direction, k) => target.Term(k, states[recording].Combined(direction)))];
            terms.AddRange(direct.Where(j => recording.Inputs[j] is not null)
                .Select(j => target.Term(directions.Length + j, Felt(problem, recording, j))));
            terms.Add(target.Term(
                directions.Length + data.Inputs.Count, Series.Constant(data.IsLog ? 1 : 0, recording.Count)));
            regression.Add(target.Samples, terms, problem.Weight(target));
        }

        double[] solution = regression.Solve();
        Vector<double> c =
            CreateMatrix.DenseOfColumnVectors(directions) * CreateVector.Dense(solution[..directions.Length]);
        c.CoerceZero(1e-13 * c.AbsoluteMaximum());
        return problem.Score(regression.Residuals(solution), directions.Length + direct.Length) <= own.Score
            ? Readout(problem, c, solution[directions.Length..^1])
            : null;
    }

    private static double[] Felt(OutputProblem problem, Recording recording, int input) =>
        SampledSystem.Felt(recording.Inputs[input]!, problem.Delays[input].Assumed / recording.Step,
            !problem.Data.IsLog);

    /// <summary>
    /// With the offset that leaves no mean error in a log, or that meets the first sample of an experiment.
    /// </summary>
    private Readout Readout(OutputProblem problem, Vector<double> c, double[] d) => new(this, c, d, !problem.Data.IsLog
        ? -c * Start
        : problem.MeanError(recording => states[recording].Concat(d.Select((_, j) => Felt(problem, recording, j)))
            .ToArray().Combined([.. c, .. d])));

    private static double[] Feedthrough(ShapeFit fit) =>
        [.. fit.Shape.Degrees.Select((_, j) =>
            fit.Solution[new Unknowns(fit.Shape.Order, fit.Shape.Degrees.Length).Numerator(j, 0)])];

    /// <summary>The start state and then the level that explain the undisturbed runs, and meet their first sample.</summary>
    private static double[] StartOf(Shape shape, Dataset data, int output)
    {
        var regression = new Regression(shape.Order + 1);
        (Matrix<double> f, Vector<double> g) = shape.Chain(data.LongestDuration);
        foreach (Target target in data.Undisturbed.Select(recording => new Target(recording, output)))
        {
            if (Math.Sqrt(target.Samples.MeanSquare()) is double size && size > data.Resolution[output])
            {
                var chain = new SampledSystem(f, target.Recording.Step);
                double[] ones = Series.Constant(1, target.Recording.Count);
                double[][] parts =
                    [.. chain.Free(g, ones.Length), shape.Integrators > 0 ? chain.Forced(g, ones, 0)[^1] : ones];
                regression.Add(target.Samples, parts.Select((part, k) => target.Term(k, part)), 1 / size);
                regression.Add([0], parts.Select((part, k) => new Term(k, [part[0]])), 1000 / size);
            }
        }

        return regression.Solve();
    }

    /// <summary>
    /// A basis of the rows c for which c·Aᵏ·bⱼ = 0 below each input's relative degree, or the output's if it has none.
    /// </summary>
    private Vector<double>[] Directions(Shape shape, Dataset data)
    {
        List<Vector<double>> excluded = [CreateVector.Dense<double>(Order)];
        foreach (int input in Enumerable.Range(0, data.Inputs.Count).Where(j => !data.Inputs[j].IsDisturbance))
        {
            Vector<double> reached = B.Column(input);
            for (int k = 1; k < (shape.Feels(input) ? shape.Degrees[input] : shape.Degrees.Min()); k++,
                reached = A * reached)
            {
                excluded.Add(reached.Normalize(2));
            }
        }

        var svd = CreateMatrix.DenseOfRowVectors(excluded).Svd();
        return [.. svd.VT.EnumerateRows().Skip(svd.S.Count(value => value > 1e-10))];
    }
}
