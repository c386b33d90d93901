namespace Fmpc.Controller.Numerics;

/// <summary>Polynomials as coefficients in rising order; for set-up work.</summary>
internal static class Polynomials
{
    /// <summary>The product of (s + k) over all k. As a polynomial in d/dt it makes the next error in the chain.</summary>
    public static double[] FromGains(IEnumerable<double> gains) => gains.Aggregate<double, double[]>(
        [1], (p, k) =>
            [.. Enumerable.Range(0, p.Length + 1).Select(i => (i > 0 ? p[i - 1] : 0) + (i < p.Length ? k * p[i] : 0))]);

    /// <summary>1, s, s², …: the polynomials that give a signal and its derivatives.</summary>
    public static double[][] Derivatives(int count) =>
        [.. Enumerable.Range(0, count).Select(order => FromGains(new double[order]))];

    public static double Factorial(int n) => n <= 1 ? 1 : n * Factorial(n - 1);

    /// <summary>
    /// The weights that turn samples at 0, h, …, intervals·h into the value of p(d/dt) at each of these times, by way of the
    /// polynomial through the samples. Row i is for time i·h.
    /// </summary>
    public static Matrix Stencil(double[] p, int intervals, double h) =>
        Matrix.Build(intervals + 1, intervals + 1, (at, sample) =>
    {
        int[] others = [.. Enumerable.Range(0, intervals + 1).Where(j => j != sample)];
        double[] lagrange = FromGains(others.Select(j => (double)(at - j)));
        return p.Select((c, order) => c * lagrange[order] * Factorial(order) / Math.Pow(h, order)).Sum()
            / others.Aggregate(1.0, (product, j) => product * (sample - j));
    });
}
