using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// The equations ẋ = A·x + B·u + a, y = C·x + c of a model that has shown itself linear, which can be solved exactly.
/// They act on the extended vector (x, u, 1). They are trusted only where <see cref="Agrees"/> has asked the model itself.
/// </summary>
internal sealed class LinearModel
{
    private readonly IOdeModel model;
    private readonly int n;
    private readonly Matrix equations;
    private readonly (int Column, double Factor)[][] terms;
    private readonly double[] floor;
    private readonly double[] actual;
    private readonly Matrix generator;
    private readonly Dictionary<double, Matrix> transitions = [];

    private LinearModel(IOdeModel model, Linearization at, double[] point, double[][] further)
    {
        this.model = model;
        n = at.StateCount;
        Size = point.Length + 1;
        equations = Matrix.Build(at.Value.Length, Size, (i, j) =>
            j < at.Point.Length ? at.Jacobian[i, j] : j < point.Length ? further[j - at.Point.Length][i] : 0);
        for (int i = 0; i < equations.Rows; i++)
        {
            equations[i, Size - 1] = at.Value[i] - Dense.Dot(point, equations[i]);
        }

        terms = [.. Enumerable.Range(0, equations.Rows)
            .Select(i => equations[i].ToArray().Index().Where(term => term.Item != 0).ToArray())];
        floor = [.. at.Value.Select(Math.Abs)];
        actual = new double[equations.Rows];
        generator = new(Size, Size);
        equations.Block(0, 0, n, Size).CopyTo(generator);

        // Input and constant get the scale at which their columns are no larger than A.
        double[] states = MatrixFunctions.Balance(at.A);
        double rate = MatrixFunctions.RowNorm(MatrixFunctions.InUnits(at.A, states));
        Scale = [.. states, .. Enumerable.Range(n, Size - n).Select(j =>
            Enumerable.Range(0, n).Max(i => Math.Abs(generator[i, j]) / states[i]) is > 0 and var size && rate > 0
                ? rate / size
                : 1)];
    }

    /// <summary>The length of (x, u, 1).</summary>
    public int Size { get; }

    /// <summary>Units for (x, u, 1) in which the equations are balanced.</summary>
    public double[] Scale { get; }

    /// <summary>
    /// The linear equations if the model obeys them at a few points off the axes and at later times, or else null.
    /// </summary>
    /// <param name="model">The model.</param>
    /// <param name="at">Its slopes by the state and the driven inputs.</param>
    /// <param name="others">Its other inputs at that point.</param>
    /// <param name="shift">The time between two solves.</param>
    public static LinearModel? TryIdentify(IOdeModel model, Linearization at, double[] others, double shift)
    {
        if (model is IHybridModel || !at.LooksLinear)
        {
            return null;
        }

        int n = at.StateCount;
        double[] point =
            [.. at.Point, .. others], scale = [.. at.Scale, .. others.Select(value => Math.Max(1, Math.Abs(value)))];
        double[] Slope(int column)
        {
            double[] moved = [.. point], value = new double[at.Value.Length];
            moved[column] += scale[column];
            bool works =
                model.Evaluate(at.Time, moved.AsSpan(0, n), moved.AsSpan(n), value.AsSpan(0, n), value.AsSpan(n));
            return [.. value.Zip(at.Value, (after, before) => works ? (after - before) / scale[column] : double.NaN)];
        }

        var linear =
            new LinearModel(model, at, point, [.. Enumerable.Range(at.Point.Length, others.Length).Select(Slope)]);
        double[] Nearby(int trial) =>
            [.. point.Select((value, j) => value + (0.01 * scale[j] * Math.Sin(trial * (j + 1.3)))), 1];
        return Enumerable.Range(1, 3).All(trial => linear.Agrees(at.Time + (trial * shift), Nearby(trial)))
            ? linear
            : null;
    }

    /// <summary>Whether the model itself gives the same ẋ and y at (x, u, 1), to rounding.</summary>
    public bool Agrees(double time, ReadOnlySpan<double> point)
    {
        if (!model.Evaluate(time, point[..n], point[n..^1], actual.AsSpan(0, n), actual.AsSpan(n)))
        {
            return false;
        }

        for (int i = 0; i < actual.Length; i++)
        {
            double sum = -actual[i], size = floor[i];
            foreach ((int column, double factor) in terms[i])
            {
                sum += factor * point[column];
                size += Math.Abs(factor * point[column]);
            }

            if (!(Math.Abs(sum) <= (1e-10 * size) + 1e-200))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The matrix that moves (x, u, 1) on by a time.</summary>
    public Matrix Transition(double duration)
    {
        if (transitions.TryGetValue(duration, out Matrix known))
        {
            return known;
        }

        if (transitions.TryGetValue(duration / 2, out Matrix half))
        {
            // Denormal numbers would slow every later product.
            return transitions[duration] = (half * half).Map(entry => Math.Abs(entry) < 1e-150 ? 0 : entry);
        }

        Matrix balanced = MatrixFunctions.Exponential(MatrixFunctions.InUnits(generator, Scale), duration);
        return transitions[duration] = MatrixFunctions.InUnits(balanced, [.. Scale.Select(unit => 1 / unit)]);
    }

    /// <summary>The rows that give features from (x, u, 1). Their polynomials must be below the relative degree.</summary>
    public Matrix Filter(Feature[] features, int driven)
    {
        var sum = new Matrix(features.Length, Size);
        foreach ((int row, Feature feature) in features.Index())
        {
            Matrix derivative = Matrix.Build(1, Size, (_, j) => equations[n + feature.Output, j]);
            foreach (double coefficient in feature.Polynomial)
            {
                // What is left in the driven inputs' columns is rounding.
                derivative.Block(0, n, 1, feature.HasFeedthrough ? 0 : driven).Clear();
                Dense.AddScaled(sum[row], coefficient, derivative[0]);
                derivative *= generator;
            }
        }

        return sum;
    }
}
