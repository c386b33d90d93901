using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// ẋ = A·x + b·u at evenly spaced times, exactly, under an input that is held between them. A response has a row for
/// each state.
/// </summary>
internal sealed class SampledSystem
{
    /// <summary>A state that has decayed below this is 0, since denormal numbers are slow.</summary>
    private const double Negligible = 1e-100;

    private readonly Matrix<double> a;
    private readonly double step;
    private readonly double[] transition;
    private readonly Matrix<double> integral;

    public SampledSystem(Matrix<double> a, double step)
    {
        this.a = a;
        this.step = step;
        integral = Integral(step);
        transition = (CreateMatrix.DenseIdentity<double>(a.RowCount) + (a * integral)).ToRowMajorArray();
    }

    /// <summary>An input as the outputs feel it at each sample.</summary>
    /// <param name="input">Its samples.</param>
    /// <param name="lag">Its dead time, in samples.</param>
    /// <param name="isReadFirst">Whether the outputs are read just before the input changes, and not just after.</param>
    public static double[] Felt(double[] input, double lag, bool isReadFirst)
    {
        int whole = isReadFirst ? (int)Math.Floor(lag + 1e-9) + 1 : (int)Math.Ceiling(Math.Max(lag, 0) - 1e-9);
        double[] felt = new double[input.Length];
        for (int k = 0; k < felt.Length; k++)
        {
            felt[k] = input[Math.Max(k - whole, 0)];
        }

        return felt;
    }

    /// <summary>The response to a start state.</summary>
    public double[][] Free(Vector<double> start, int count) =>
        Run(start.ToArray(), new double[a.RowCount], new double[a.RowCount], new double[count], 0);

    /// <summary>The response to an input with a dead time, which need not be whole steps, from the state 0.</summary>
    public double[][] Forced(Vector<double> b, double[] input, double delay)
    {
        double lag = delay / step;
        int whole = (int)Math.Floor(lag);
        Vector<double> all = integral * b, late = lag == whole ? all : Integral((1 - (lag - whole)) * step) * b;
        return Run(new double[a.RowCount], (all - late).ToArray(), late.ToArray(), input, whole);
    }

    /// <summary>The response of ẋ = A·x + B·u + drift to all inputs of a recording.</summary>
    public double[][] Response(
        Matrix<double> b, Recording recording, double[] delays, Vector<double> start, Vector<double> drift)
    {
        double[][] sum = Run(start.ToArray(), new double[a.RowCount], (integral * drift).ToArray(),
            Series.Constant(1, recording.Count), 0);
        foreach ((int j, double[]? input) in recording.Inputs.Index())
        {
            foreach ((int k, double[] part) in (input is null ? [] : Forced(b.Column(j), input, delays[j])).Index())
            {
                sum[k].Add(1, part);
            }
        }

        return sum;
    }

    /// <summary>Ψ(t) = ∫₀ᵗ exp(A·s) ds: a series for a short time, and then Ψ(2t) = Ψ(t)·(2·I + A·Ψ(t)).</summary>
    private Matrix<double> Integral(double time)
    {
        int halvings = (int)Math.Ceiling(Math.Log2(Math.Max(8 * a.L1Norm() * time, 1)));
        double brief = Math.ScaleB(time, -halvings);
        Matrix<double> identity = CreateMatrix.DenseIdentity<double>(a.RowCount), sum = identity;
        for (int order = 10; order > 1; order--)
        {
            sum = identity + (a * sum * (brief / order));
        }

        sum *= brief;
        for (int i = 0; i < halvings; i++)
        {
            sum *= (2 * identity) + (a * sum);
        }

        return sum;
    }

    /// <summary>x[k+1] = Φ·x[k] + early·u[k − lag − 1] + late·u[k − lag].</summary>
    private double[][] Run(double[] state, double[] early, double[] late, double[] input, int lag)
    {
        int n = state.Length, last = input.Length - 1;
        double[][] response = [.. state.Select(_ => new double[input.Length])];
        double[] next = new double[n];
        for (int k = 0; k <= last; k++)
        {
            double before = input[Math.Clamp(k - lag - 1, 0, last)], after = input[Math.Clamp(k - lag, 0, last)];
            for (int i = 0; i < n; i++)
            {
                ReadOnlySpan<double> row = transition.AsSpan(i * n, n);
                double sum = (early[i] * before) + (late[i] * after);
                for (int j = 0; j < row.Length; j++)
                {
                    sum += row[j] * state[j];
                }

                response[i][k] = state[i];
                next[i] = Math.Abs(sum) < Negligible ? 0 : sum;
            }

            (state, next) = (next, state);
        }

        return response;
    }
}
