using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.Controller.Tests;

/// <summary>
/// A linear plant of any shape with a task, drawn in normal form and then disguised: the state is rotated and sheared,
/// and time, each input and each output get a unit between 1e-3 and 1e3. The actuators are strong enough for any draw.
/// </summary>
internal sealed class RandomTask
{
    private readonly Random random;
    private readonly Matrix<double> a, b, c;
    private readonly double[] outputUnits, inputUnits;

    /// <summary>The length of the normal form's unit of time.</summary>
    private readonly double second;

    /// <param name="seed">Decides all that is drawn.</param>
    /// <param name="degrees">The relative degree of each output.</param>
    /// <param name="spare">The inputs beyond one for each output. A last one, which the controller does not drive, is a
    /// load anywhere.</param>
    /// <param name="unstableZero">Whether there is one, between 2 and 4.</param>
    public RandomTask(int seed, int[] degrees, int spare = 0, bool unstableZero = false)
    {
        random = new(seed);
        int p = degrees.Length, m = p + spare, chains = degrees.Sum(), hidden = random.Next(3),
            n = chains + hidden + (unstableZero ? 1 : 0);
        int[] firsts = [.. degrees.Select((_, i) => degrees.Take(i).Sum())];
        Matrix<double> normalA = CreateMatrix.Dense(n, n, (i, j) => i < chains && j == i + 1 ? 1.0 : 0);
        Matrix<double> normalB = CreateMatrix.Dense<double>(n, m + 1), gain = Mixer(m);
        for (int i = 0; i < p; i++)
        {
            normalA.SetRow(firsts[i] + degrees[i] - 1, Draw(1, n).Row(0) / p);
            normalB.SetSubMatrix(firsts[i] + degrees[i] - 1, 0, gain.SubMatrix(i, 1, 0, m));
            for (int j = chains; j < n; j++)
            {
                normalA[j, firsts[i]] = Between(0.3, 1) * (random.Next(2) - 0.5) * 2;
            }
        }

        for (int j = chains; j < n; j++)
        {
            normalA[j, j] = -Between(0.5, 2.5);
        }

        if (unstableZero)
        {
            // The first chain and the zero's mode get the poles of (s + 1)^(r + 1). Left as drawn, a pole would nearly
            // cancel the zero.
            int r = degrees[0];
            double quotient = 1;
            normalA.ClearRow(n - 1);
            normalA.ClearColumn(n - 1);
            (normalA[n - 1, 0], normalA[n - 1, n - 1]) = (1, Between(2, 4));
            for (int k = r; k >= 0; k--)
            {
                quotient = (quotient * normalA[n - 1, n - 1]) + MathNet.Numerics.SpecialFunctions.Binomial(r + 1, k);
                normalA[r - 1, k > 0 ? k - 1 : n - 1] = -quotient;
            }
        }

        normalB.SetColumn(m, Draw(n, 1).Column(0).Normalize(2));
        (outputUnits, inputUnits, second) = (Units(p), [.. Units(m), 1], Units(1)[0]);
        Matrix<double> into = Mixer(n), back = into.Inverse();
        a = into * normalA * back / second;
        b = into * normalB * CreateMatrix.DenseOfDiagonalArray(inputUnits).Inverse() / second;
        c = CreateMatrix.Dense(p, n, (i, j) => j == firsts[i] ? outputUnits[i] : 0) * back;
    }

    public int States => a.RowCount;

    /// <summary>Each output follows a wave from rest, within one funnel or its own.</summary>
    public Exercise Wave(bool ownBoundaries, int sensors) =>
        Task(i => $"0.5*sin({0.6 - (0.1 * i)}*T)^2*(1 - exp(-(T/3)^4))", ownBoundaries, sensors);

    /// <summary>Each output's set point jumps twice, by up to twenty boundaries.</summary>
    public Exercise Steps(bool ownBoundaries, int sensors)
    {
        Exercise task =
            Task(_ => $"{Between(-2, 2):R}*step(T - 1) + {Between(-2, 2):R}*step(T - 6)", ownBoundaries, sensors);
        return task with { Options = task.Options with { Settle = 4 * second } };
    }

    /// <summary>The wave under a load that the controller is not told of, which sets in smoothly.</summary>
    public Exercise Loaded(int sensors, bool modelHasLoad)
    {
        Exercise task = Wave(ownBoundaries: false, sensors);
        return task with
        {
            Loads = [Timed("0.3 + 0.3*tanh(2*(T - 5))")],
            Model = () => Plant(sensors, modelHasLoad),
            Options = task.Options with { Disturbances = modelHasLoad ? task.Options.Disturbances : null },
        };
    }

    private Exercise Task(Func<int, string> reference, bool ownBoundaries, int sensors) => new(
        () => Plant(sensors, withLoad: true),
        new()
        {
            Reference = [.. outputUnits.Select((unit, i) => Timed($"{unit:R}*({reference(i)})"))],
            Boundary = Signal.Constant(0.1),
            Boundaries = ownBoundaries ? [.. outputUnits.Select((_, i) => Signal.Constant(0.1 + (0.05 * i)))] : null,
            OutputScale = outputUnits,
            InputMin = [.. inputUnits[..^1].Select(unit => -100 * unit)],
            InputMax = [.. inputUnits[..^1].Select(unit => 100 * unit)],
            Disturbances = [new(Signal.Constant(0))],
            Shift = 0.05 * second,
            Duration = 11 * second,
        })
    { Loads = [Signal.Constant(0)] };

    /// <summary>It shows its outputs and its first few states.</summary>
    private Sensed Plant(int sensors, bool withLoad)
    {
        double[][] rowsA = a.ToRowArrays(), rowsB = b.ToRowArrays(), rowsC = c.ToRowArrays();
        void Derivatives(double t, ReadOnlySpan<double> x, ReadOnlySpan<double> u, Span<double> dx)
        {
            for (int i = 0; i < dx.Length; i++)
            {
                dx[i] = Numerics.Dense.Dot(x, rowsA[i]) + Numerics.Dense.Dot(u, rowsB[i]);
            }
        }

        void Outputs(double t, ReadOnlySpan<double> x, ReadOnlySpan<double> u, Span<double> y)
        {
            for (int i = 0; i < y.Length; i++)
            {
                y[i] = Numerics.Dense.Dot(x, rowsC[i]);
            }
        }

        return new(
            new(new double[States], b.ColumnCount - (withLoad ? 0 : 1), Derivatives,
                Outputs)
            { OutputCount = c.RowCount },
            [.. Enumerable.Range(0, c.RowCount)],
            [.. Enumerable.Range(0, Math.Min(sensors, States))]);
    }

    private Signal Timed(string formula) => Signal.Parse(formula.Replace("T", $"(t/{second:R})"));

    private double Between(double low, double high) => low + ((high - low) * random.NextDouble());

    private double[] Units(int count) => [.. Enumerable.Range(0, count).Select(_ => Math.Pow(10, Between(-3, 3)))];

    private Matrix<double> Draw(int rows, int columns) =>
        CreateMatrix.Random<double>(rows, columns, new ContinuousUniform(-1, 1, random));

    private Matrix<double> Mixer(int size) =>
        Draw(size, size).QR().Q * CreateMatrix.DenseDiagonal(size, size, _ => Between(0.5, 1.5)) * Draw(size, size)
            .QR().Q;
}
