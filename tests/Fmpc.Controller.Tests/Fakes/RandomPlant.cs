using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.Controller.Tests;

/// <summary>
/// A minimum-phase linear plant with a task, drawn in normal form and then disguised: the state is rotated and sheared,
/// and time, each state, each input and each output get a unit between 1e-3 and 1e3.
/// </summary>
internal sealed class RandomPlant
{
    private readonly Matrix<double> a, b, c;

    public RandomPlant(int seed, int degree, int inputs)
    {
        var random = new Random(seed);
        Matrix<double> Draw(int rows, int columns) =>
            CreateMatrix.Random<double>(rows, columns, new ContinuousUniform(-1, 1, random));
        Matrix<double> Mixer(int size) =>
            Draw(size, size).QR().Q * CreateMatrix.DenseDiagonal(size, size, _ => 0.5 + random.NextDouble())
                * Draw(size, size).QR().Q;
        Matrix<double> Units(int size) =>
            CreateMatrix.DenseDiagonal(size, size, _ => Math.Pow(10, (6 * random.NextDouble()) - 3));

        int chain = degree * inputs, hidden = random.Next(4), n = chain + hidden;
        Matrix<double> normalA = CreateMatrix.Dense(n, n, (i, j) => i < chain - inputs && j == i + inputs ? 1.0 : 0),
            normalB = CreateMatrix.Dense<double>(n, inputs);
        normalA.SetSubMatrix(chain - inputs, 0, Draw(inputs, n) / inputs);
        normalB.SetSubMatrix(chain - inputs, 0, Mixer(inputs));
        if (hidden > 0)
        {
            Matrix<double> turn = Draw(hidden, hidden);
            normalA.SetSubMatrix(
                chain, chain, turn - turn.Transpose()
                    - CreateMatrix.DenseDiagonal(hidden, hidden, _ => 0.5 + (2 * random.NextDouble())));
            normalA.SetSubMatrix(chain, 0, Draw(hidden, inputs));
        }

        Matrix<double> states = Units(n), mixer = Mixer(n), inputUnits = Units(inputs), outputUnits = Units(inputs);
        Matrix<double> into = states * mixer, back = mixer.Inverse() * states.Inverse();
        double second = Units(1)[0, 0];
        (a, b) = (into * normalA * back / second, into * normalB * inputUnits.Inverse() / second);
        c = outputUnits * CreateMatrix.DenseIdentity<double>(inputs, n) * back;
        Options = new()
        {
            Reference = [.. outputUnits.Diagonal()
                .Select((unit, i) => Signal.Parse($"{unit:R}*0.5*cos({(1 - (0.2 * i)) / second:R}*t)"))],
            Boundary = Signal.Parse($"0.1 + 2*exp(-{1 / second:R}*t)"),
            OutputScale = [.. outputUnits.Diagonal()],
            InputMin = [.. inputUnits.Diagonal() * -40],
            InputMax = [.. inputUnits.Diagonal() * 40],
            Shift = 0.05 * second,
            Duration = 6 * second,
        };
    }

    public FunnelMpcOptions Options { get; }

    public OdeModel Model(bool wholeState = true)
    {
        double[][] rowsA = a.ToRowArrays(), rowsB = b.ToRowArrays(), rowsC = c.ToRowArrays();
        return new(
            new double[a.RowCount],
            b.ColumnCount,
            (t, x, u, dx) =>
            {
                for (int i = 0; i < dx.Length; i++)
                {
                    dx[i] = Numerics.Dense.Dot(rowsA[i], x) + Numerics.Dense.Dot(rowsB[i], u);
                }
            },
            (t, x, u, y) =>
            {
                for (int i = 0; i < y.Length; i++)
                {
                    y[i] = Numerics.Dense.Dot(rowsC[i], x);
                }
            },
            wholeState);
    }
}
