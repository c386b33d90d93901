using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// Differentiates a smooth piece by its variational equation Ṡ = A(t)·S, with the model's Jacobian taken at the piece's start, middle
/// and end and interpolated between. That needs a fifth of the model calls that differences of whole runs do.
/// </summary>
internal sealed class Variation
{
    /// <summary>With more states and inputs than this, the matrix products cost more than the calls that they save.</summary>
    private const int MaxSize = 12;

    private readonly IOdeModel model;
    private readonly int intervals;
    private readonly int n;

    /// <summary>The transposed derivatives of (ẋ, y) by (x, u) at the three points, and at the present time.</summary>
    private readonly Matrix[] jacobians;
    private readonly Matrix jacobian;

    /// <summary>(ẋ, y) at the three points.</summary>
    private readonly Matrix values;

    /// <summary>The derivative of (x, u) by its value at the start: after the last step, and at a stage of the next.</summary>
    private readonly Matrix present, stage;

    /// <summary>The derivative of (ẋ, y) at a stage.</summary>
    private readonly Matrix rate;
    private readonly double[] sum;
    private readonly double[] point;
    private double interval;

    private Variation(IOdeModel model, int intervals, int states, int driven)
    {
        int size = states + driven, results = states + model.OutputCount;
        this.model = model;
        this.intervals = intervals;
        n = states;
        jacobians = [new(size, results), new(size, results), new(size, results)];
        jacobian = new(size, results);
        values = new(3, results);
        present = Matrix.Identity(size);
        stage = Matrix.Identity(size);
        rate = new(results, size);
        sum = new double[n * size];
        point = new double[states + model.InputCount];
        Outputs = new((intervals + 1) * model.OutputCount, size);
    }

    /// <summary>The derivative of the outputs at each node by (x, u) at the start.</summary>
    public Matrix Outputs { get; }

    /// <summary>The derivative of the state at the end.</summary>
    public Matrix End => present.Block(0, 0, n, present.Columns);

    /// <summary>Null for a model with events, or with too many states.</summary>
    public static Variation? For(Dynamics dynamics, int intervals) =>
        dynamics.Model is IOdeModel ode and not IHybridModel && dynamics.StateCount + dynamics.Driven <= MaxSize
            ? new(ode, intervals, dynamics.StateCount, dynamics.Driven) : null;

    /// <summary>Whether a piece that is integrated so finely changes slowly enough for three Jacobians.</summary>
    public static bool Suits(Resolution resolution) => resolution is { Stiff: false, Level: <= 1 };

    /// <summary>False if the model fails.</summary>
    /// <param name="time">The start of the piece.</param>
    /// <param name="length">Its length.</param>
    /// <param name="start">x and the model's whole input there.</param>
    /// <param name="end">x at its end.</param>
    /// <param name="steps">A step for differences in each entry of (x, u).</param>
    public bool Differentiate(double time, double length, ReadOnlySpan<double> start, ReadOnlySpan<double> end, ReadOnlySpan<double> steps)
    {
        interval = length / intervals;
        start.CopyTo(point);
        bool works = TakeJacobian(0, time, steps);
        end.CopyTo(point);
        works = works && TakeJacobian(2, time + length, steps);
        for (int i = 0; i < n; i++)
        {
            // The middle of the cubic through both ends.
            point[i] = ((start[i] + end[i]) / 2) + (length / 8 * (values[0, i] - values[2, i]));
        }

        if (!works || !TakeJacobian(1, time + (length / 2), steps) || IsFast(jacobians[0]) || IsFast(jacobians[1]) || IsFast(jacobians[2]))
        {
            return false;
        }

        Integrate();
        return Dense.IsFinite(present.Data) && Dense.IsFinite(Outputs.Data);
    }

    /// <summary>Whether a mode is too fast for one step between nodes. The roll-out does not show that while the mode rests.</summary>
    private bool IsFast(in Matrix slopes)
    {
        for (int i = 0; i < n; i++)
        {
            // The diagonal of |A|², which no unit changes, stands in for the squared spectral radius.
            double sum = 0;
            for (int j = 0; j < n; j++)
            {
                sum += Math.Abs(slopes[i, j] * slopes[j, i]);
            }

            if (sum * interval * interval > 1)
            {
                return true;
            }
        }

        return false;
    }

    private bool TakeJacobian(int index, double time, ReadOnlySpan<double> steps)
    {
        Span<double> value = values[index];
        bool works = model.Evaluate(time, point.AsSpan(0, n), point.AsSpan(n), value[..n], value[n..]);
        for (int j = 0; works && j < steps.Length; j++)
        {
            Span<double> slope = jacobians[index][j];
            double unchanged = point[j], inverse = 1 / steps[j];
            point[j] += steps[j];
            works = model.Evaluate(time, point.AsSpan(0, n), point.AsSpan(n), slope[..n], slope[n..]);
            point[j] = unchanged;
            for (int i = 0; i < slope.Length; i++)
            {
                slope[i] = (slope[i] - value[i]) * inverse;
            }
        }

        return works;
    }

    /// <summary>The classical Runge–Kutta method from node to node.</summary>
    private void Integrate()
    {
        int size = present.Columns, outputs = model.OutputCount;
        double h = interval;
        Span<double> s = present.Data.AsSpan(0, n * size), trial = stage.Data.AsSpan(0, n * size), k = rate.Data.AsSpan(0, n * size);
        s.Clear();
        for (int i = 0; i < n; i++)
        {
            present[i, i] = 1;
        }

        Interpolate(0);
        for (int node = 0; ; node++)
        {
            rate.SetTransposedProduct(jacobian, present);
            rate.Data.AsSpan(n * size).CopyTo(Outputs.Data.AsSpan(node * outputs * size));
            if (node == intervals)
            {
                return;
            }

            Dense.Combine(sum, s, h / 6, k);
            for (int i = 1; i <= 3; i++)
            {
                Dense.Combine(trial, s, i == 3 ? h : h / 2, k);
                if (i != 2)
                {
                    Interpolate((node + (i == 3 ? 1 : 0.5)) / intervals);
                }

                rate.Block(0, 0, n, size).SetTransposedProduct(jacobian.Block(0, 0, size, n), stage);
                Dense.Combine(i == 3 ? s : sum, sum, i == 3 ? h / 6 : h / 3, k);
            }
        }
    }

    /// <summary>The parabola through the three Jacobians, at a share of the piece.</summary>
    private void Interpolate(double at)
    {
        Array.Clear(jacobian.Data);
        Dense.AddScaled(jacobian.Data, (1 - at) * (1 - (2 * at)), jacobians[0].Data);
        Dense.AddScaled(jacobian.Data, 4 * at * (1 - at), jacobians[1].Data);
        Dense.AddScaled(jacobian.Data, at * ((2 * at) - 1), jacobians[2].Data);
    }
}
