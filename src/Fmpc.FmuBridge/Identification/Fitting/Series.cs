using System.Numerics;
using System.Runtime.InteropServices;

namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// Arithmetic on rows of samples. A search spends its time here, and MathNet's managed kernels take one number at a
/// time.
/// </summary>
internal static class Series
{
    public static double Dot(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        ReadOnlySpan<Vector<double>> a =
            MemoryMarshal.Cast<double, Vector<double>>(left), b = MemoryMarshal.Cast<double, Vector<double>>(right);
        Vector<double> sums = Vector<double>.Zero;
        for (int i = 0; i < a.Length; i++)
        {
            sums += a[i] * b[i];
        }

        double sum = Vector.Sum(sums);
        for (int i = a.Length * Vector<double>.Count; i < left.Length; i++)
        {
            sum += left[i] * right[i];
        }

        return sum;
    }

    /// <summary>Adds a multiple of other samples, in place.</summary>
    public static void Add(this double[] samples, double factor, double[] other)
    {
        for (int i = 0; i < samples.Length; i++)
        {
            samples[i] += factor * other[i];
        }
    }

    public static double[] Minus(this double[] samples, double[] other)
    {
        double[] difference = [.. samples];
        difference.Add(-1, other);
        return difference;
    }

    /// <summary>The weighted sum of one row or more.</summary>
    public static double[] Combined(this double[][] rows, IEnumerable<double> weights)
    {
        double[] sum = new double[rows[0].Length];
        foreach ((double[] row, double weight) in rows.Zip(weights))
        {
            sum.Add(weight, row);
        }

        return sum;
    }

    public static double MeanSquare(this double[] samples) => Dot(samples, samples) / Math.Max(samples.Length, 1);

    /// <summary>The mean square of the distance from the mean.</summary>
    public static double Spread(this double[] samples) =>
        samples.Minus(Constant(samples.DefaultIfEmpty().Average(), samples.Length)).MeanSquare();

    public static double Peak(this IEnumerable<double> samples) =>
        samples.Where(double.IsFinite).Select(Math.Abs).DefaultIfEmpty().Max();

    /// <summary>The change from each sample to the next.</summary>
    public static double[] Changes(this double[] samples) => samples.Length == 0 ? [] : samples[1..].Minus(samples);

    /// <summary>The correlation of each sample with the next: 0 for white noise, and near 1 for a smooth curve.</summary>
    public static double Smoothness(this double[] samples) =>
        Dot(samples, samples) is > 0 and double sum ? Dot(samples.AsSpan(1), samples) / sum : 0;

    public static double[] Constant(double value, int count) => [.. Enumerable.Repeat(value, count)];
}
