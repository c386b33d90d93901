using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// The form of one output's model, y = Σⱼ Nⱼ(s)/D(s)·exp(−dⱼ·s)·uⱼ, without the numerators Nⱼ, which follow by linear
/// least squares.
/// </summary>
/// <param name="Poles">The roots of D, with one for each complex pair. An integrator is exactly 0.</param>
/// <param name="Delays">For each input, how far dⱼ lies from the assumed dead time. Exactly 0 where it is not
/// estimated.</param>
/// <param name="Degrees">For each input, its relative degree. One above the order means that the input has no effect.</param>
internal sealed record Shape(Complex[] Poles, double[] Delays, int[] Degrees)
{
    public const int NoEffect = 1000;

    public int Order { get; } = Poles.Sum(Width);

    public int Integrators => Poles.Count(pole => pole == 0);

    /// <summary>The numbers that are estimated.</summary>
    public int ParameterCount => Order - Integrators + Enumerable.Range(0, Degrees.Length).Where(Feels)
        .Sum(input => Order - Degrees[input] + 1 + (Delays[input] == 0 ? 0 : 1));

    public bool Feels(int input) => Degrees[input] <= Order;

    public Shape WithPoles(IEnumerable<Complex> poles) => new([.. poles], Delays, Degrees);

    public Shape WithDelay(int input, double delay) =>
        this with { Delays = [.. Delays.Select((old, j) => j == input ? delay : old)] };

    public Shape WithDegree(int input, int degree) =>
        this with { Degrees = [.. Degrees.Select((old, j) => j == input ? degree : old)] };

    /// <summary>
    /// 1/D as a chain of lags ż = F·z + g·u, the fastest first. State k has the relative degree k, so the states from r
    /// on span all numerators of the relative degree r, and they are far less alike than the powers of s.
    /// </summary>
    /// <param name="duration">The time in which an integrator's output grows as large as its input.</param>
    public (Matrix<double> F, MathNet.Numerics.LinearAlgebra.Vector<double> G) Chain(double duration)
    {
        Matrix<double> f = CreateMatrix.Dense<double>(Order, Order);
        var g = CreateVector.Dense<double>(Order);
        int k = 0;
        foreach (Complex pole in Poles.OrderByDescending(pole => pole.Magnitude))
        {
            double rate = pole == 0 ? 1 / duration : pole.Magnitude;
            if (k == 0)
            {
                g[0] = rate;
            }
            else
            {
                f[k, k - 1] = rate;
            }

            f[k, k] = Width(pole) * pole.Real;
            if (Width(pole) == 2)
            {
                f[k, k + 1] = -rate;
                f[k + 1, k] = rate;
            }

            k += Width(pole);
        }

        return (f, g);
    }

    private static int Width(Complex pole) => pole.Imaginary == 0 ? 1 : 2;
}
