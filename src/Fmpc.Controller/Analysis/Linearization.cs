using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Analysis;

/// <summary>The derivative of (ẋ, y) by (x, u) at one point, from differences, with a bound on the error of each entry.</summary>
internal sealed class Linearization
{
    private const double Rounding = 4e-16;

    private readonly IOdeModel model;

    /// <exception cref="FmpcException">The model cannot be evaluated at the point.</exception>
    public Linearization(IOdeModel model, double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        (this.model, Time, StateCount, Point) = (model, time, state.Length, [.. state, .. input]);
        Value = Evaluate(time, Point) ?? throw new FmpcException(
            "The model cannot be evaluated at its start state: it reports an error or gives a number that is not finite. Check its parameters and start values.");
        Scale = [.. Point.Select((value, j) => Math.Max(Math.Abs(value), j < StateCount ? model.StateNominals[j] : 1))];
        (Jacobian, Error) = (new(Value.Length, Point.Length), new(Value.Length, Point.Length));

        // A first pass finds the size of the terms in each equation, which sets its rounding error even where they cancel.
        double[] terms = [.. Value.Select(Math.Abs)];
        for (int j = 0; j < Point.Length; j++)
        {
            double[]? slope = Point[j] == 0 ? null : Difference(j, 1e-6 * Math.Abs(Point[j]));
            Dense.AddScaled(terms, Math.Abs(Point[j]), [.. (slope ?? []).Select(Math.Abs)]);
        }

        for (int j = 0; j < Point.Length; j++)
        {
            LooksLinear &= Differentiate(j, terms);
        }
    }

    public double Time { get; }

    public int StateCount { get; }

    /// <summary>(x, u).</summary>
    public double[] Point { get; }

    /// <summary>The typical size of each entry of <see cref="Point"/>.</summary>
    public double[] Scale { get; }

    /// <summary>(ẋ, y) at <see cref="Point"/>.</summary>
    public double[] Value { get; }

    /// <summary>[A B; C D].</summary>
    public Matrix Jacobian { get; }

    public Matrix Error { get; }

    /// <summary>Whether the slope along each axis was the same for large and small steps.</summary>
    public bool LooksLinear { get; } = true;

    public Matrix A => Jacobian.Block(0, 0, StateCount, StateCount);

    public Matrix B => Jacobian.Block(0, StateCount, StateCount, model.InputCount);

    public Matrix C => Jacobian.Block(StateCount, 0, model.OutputCount, StateCount);

    /// <summary>The rows C·A^order, which give that derivative of the outputs below the relative degree.</summary>
    public Matrix OutputDerivative(int order) => order == 0 ? C : OutputDerivative(order - 1) * A;

    /// <summary>Fills a column, each entry from the step size that gives it the least error. True if the largest step was exact.</summary>
    private bool Differentiate(int column, double[] terms)
    {
        bool[] known = new bool[Value.Length];
        for (double share = 1e-2; share > 1e-9; share /= 100)
        {
            double step = share * Scale[column];
            if (Difference(column, step) is not { } coarse || Difference(column, 0.37 * step) is not { } fine)
            {
                continue;
            }

            bool exact = true;
            for (int i = 0; i < Value.Length; i++)
            {
                // An equation that does not contain the variable gives exact zeros.
                double rounding = fine[i] == 0 && coarse[i] == 0 ? 0 : 4 * Rounding * ((terms[i] / step) + Math.Abs(fine[i]));
                double difference = Math.Abs(coarse[i] - fine[i]);
                exact &= difference <= (10 * rounding) + (1e-11 * Math.Abs(fine[i]));

                // A zero from a step too small to show does not overrule a slope that was clear.
                bool isLost = fine[i] == 0 && Error[i, column] <= 0.1 * Math.Abs(Jacobian[i, column]);
                if (!known[i] || (difference + rounding < Error[i, column] && !isLost))
                {
                    (Jacobian[i, column], Error[i, column], known[i]) = (coarse[i], difference + rounding, true);
                }
            }

            if (exact)
            {
                return share == 1e-2;
            }
        }

        return false;
    }

    /// <summary>A central difference; one-sided at the edge of the model's domain.</summary>
    private double[]? Difference(int column, double step)
    {
        double[] above = [.. Point], below = [.. Point];
        above[column] += step;
        below[column] -= step;
        double[]? high = Evaluate(Time, above), low = Evaluate(Time, below);
        double width = (high is null ? Point : above)[column] - (low is null ? Point : below)[column];
        return width == 0 ? null : [.. (high ?? Value).Zip(low ?? Value, (a, b) => (a - b) / width)];
    }

    private double[]? Evaluate(double time, double[] point)
    {
        int n = StateCount;
        double[] value = new double[n + model.OutputCount];
        return model.Evaluate(time, point.AsSpan(0, n), point.AsSpan(n), value.AsSpan(0, n), value.AsSpan(n)) && Dense.IsFinite(value)
            ? value : null;
    }
}
