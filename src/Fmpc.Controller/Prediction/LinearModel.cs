using Fmpc.Controller.Analysis;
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
    private readonly (int Column, double Factor)[] terms;
    private readonly int[] rowEnds;
    private readonly double[] floor;
    private readonly double[] actual;
    private readonly Matrix generator;
    private readonly Dictionary<double, Matrix> transitions = [];

    private LinearModel(IOdeModel model, Linearization at)
    {
        (this.model, n, Size) = (model, at.StateCount, at.Point.Length + 1);
        equations = Matrix.Build(at.Value.Length, Size, (i, j) =>
            j < Size - 1 ? at.Jacobian[i, j] : at.Value[i] - Dense.Dot(at.Jacobian[i], at.Point));
        var rows = Enumerable.Range(0, equations.Rows).Select(i => equations[i].ToArray().Index().Where(term => term.Item != 0).ToArray())
            .ToArray();
        terms = [.. rows.SelectMany(row => row)];
        int end = 0;
        rowEnds = [.. rows.Select(row => end += row.Length)];
        floor = [.. at.Value.Select(Math.Abs)];
        actual = new double[equations.Rows];
        generator = new(Size, Size);
        equations.Block(0, 0, n, Size).CopyTo(generator);

        // Input and constant get the scale at which their columns are no larger than A.
        double[] states = MatrixFunctions.Balance(at.A);
        double rate = MatrixFunctions.RowNorm(MatrixFunctions.InUnits(at.A, states));
        Scale = [.. states, .. Enumerable.Range(n, Size - n).Select(j =>
            Enumerable.Range(0, n).Max(i => Math.Abs(generator[i, j]) / states[i]) is > 0 and var size && rate > 0 ? rate / size : 1)];
    }

    /// <summary>The length of (x, u, 1).</summary>
    public int Size { get; }

    /// <summary>Units for (x, u, 1) in which the equations are balanced.</summary>
    public double[] Scale { get; }

    /// <summary>The linear equations if the model obeys them at a few points off the axes and at later times, or else null.</summary>
    public static LinearModel? TryIdentify(IOdeModel model, Linearization at, double shift)
    {
        if (model is IHybridModel || !at.LooksLinear)
        {
            return null;
        }

        var linear = new LinearModel(model, at);
        double[] Nearby(int trial) => [.. at.Point.Select((value, j) => value + (0.01 * at.Scale[j] * Math.Sin(trial * (j + 1.3)))), 1];
        return Enumerable.Range(1, 3).All(trial => linear.Agrees(at.Time + (trial * shift), Nearby(trial))) ? linear : null;
    }

    /// <summary>Whether the model itself gives the same ẋ and y at (x, u, 1), to rounding.</summary>
    public bool Agrees(double time, ReadOnlySpan<double> point)
    {
        if (!model.Evaluate(time, point[..n], point[n..^1], actual.AsSpan(0, n), actual.AsSpan(n)))
        {
            return false;
        }

        for (int i = 0, k = 0; i < actual.Length; i++)
        {
            double sum = -actual[i], size = floor[i];
            for (int end = rowEnds[i]; k < end; k++)
            {
                double term = terms[k].Factor * point[terms[k].Column];
                (sum, size) = (sum + term, size + Math.Abs(term));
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
        if (!transitions.TryGetValue(duration, out Matrix transition))
        {
            Matrix balanced = MatrixFunctions.Exponential(MatrixFunctions.InUnits(generator, Scale), duration);
            transitions[duration] = transition = MatrixFunctions.InUnits(balanced, [.. Scale.Select(unit => 1 / unit)]);
        }

        return transition;
    }

    /// <summary>The rows that give p(d/dt) of the scaled outputs from (x, u, 1), for a polynomial below the relative degree.</summary>
    public Matrix Filter(double[] polynomial, double[] outputScale)
    {
        Matrix derivative = Matrix.Build(outputScale.Length, Size, (i, j) => equations[n + i, j] / outputScale[i]),
            sum = new(derivative.Rows, Size);
        foreach (double coefficient in polynomial)
        {
            // What is left in the input's columns is rounding.
            derivative.Block(0, n, derivative.Rows, Size - 1 - n).Clear();
            Dense.AddScaled(sum.Data, coefficient, derivative.Data);
            derivative *= generator;
        }

        return sum;
    }
}
