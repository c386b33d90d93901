using System.Runtime.Intrinsics;
using MathNet.Numerics.Distributions;

namespace Fmpc.FmuBridge.Verification;

/// <summary>
/// A smooth guess at a function on the unit cube, with its uncertainty, from values at some points. The covariance is
/// Matérn's of order 5/2 with a length for each axis, plus a plane and noise. With K = L·Lᵀ the covariance of the
/// points, k that of a new point with them and y their values, the guess has the mean (L⁻¹k)·(L⁻¹y) and the variance k₀
/// − |L⁻¹k|². A point adds one row to L.
/// </summary>
internal sealed class GaussianProcess
{
    private readonly List<double[]> points = [];
    private readonly List<double[]> rows = [];
    private readonly List<double> whitened = [];
    private readonly double[] shape;
    private readonly double offset;

    /// <summary>The variance that scales the covariance, as is likeliest for the values.</summary>
    private readonly double size;

    /// <param name="shape">The inverse length of each axis, then the weight of the plane, then that of the noise.</param>
    /// <param name="positions">At least one point.</param>
    /// <param name="values">The function at each.</param>
    private GaussianProcess(double[] shape, double[][] positions, double[] values)
    {
        this.shape = shape;
        offset = values.Average();
        for (int i = 0; i < positions.Length; i++)
        {
            Add(positions[i], values[i]);
        }

        size = Math.Max(whitened.Average(entry => entry * entry), 1e-24);
        LogLikelihood = (-0.5 * rows.Count * Math.Log(size)) - rows.Sum(row => Math.Log(row[^1]));
    }

    private double LogLikelihood { get; }

    /// <summary>
    /// Fits the values, and moves each number of the shape one step from an earlier fit's where that makes them
    /// likelier.
    /// </summary>
    public static GaussianProcess Fit(double[][] positions, double[] values, GaussianProcess? earlier)
    {
        int axes = positions[0].Length;
        var best = new GaussianProcess(earlier?.shape ?? [.. Enumerable.Repeat(3.0, axes), 1, 1e-3], positions, values);
        for (int step = 0; step < (earlier is null ? 3 : 1) * (axes + 2); step++)
        {
            int entry = step % (axes + 2);
            (double factor, double least, double most) = entry < axes ? (1.6, 0.3, 30.0) : entry == axes
                ? (10, 1e-2, 1e4)
                : (10, 1e-6, 1.0);
            best = Likelier(entry, Math.Min(best.shape[entry] * factor, most))
                ?? Likelier(entry, Math.Max(best.shape[entry] / factor, least)) ?? best;
        }

        return best;

        GaussianProcess? Likelier(int entry, double number)
        {
            double[] moved = [.. best.shape];
            moved[entry] = number;
            return number != best.shape[entry] && new GaussianProcess(moved, positions, values) is var fit
                && fit.LogLikelihood > best.LogLikelihood ? fit : null;
        }
    }

    /// <summary>By how much the function at a point is expected to pass a level, where falling short counts as 0.</summary>
    public double ExpectedGain(double[] position, double level)
    {
        (double mean, double deviation) = Guess(position);
        double lead = (mean - level) / deviation;
        return deviation * ((lead * Normal.CDF(0, 1, lead)) + Normal.PDF(0, 1, lead));
    }

    /// <summary>
    /// By how many of its standard deviations the guess at a point is above a level. The chance to pass it rises with
    /// this.
    /// </summary>
    public double Lead(double[] position, double level)
    {
        (double mean, double deviation) = Guess(position);
        return (mean - level) / deviation;
    }

    /// <summary>
    /// Takes the guess at a point for its value, so that the next choice goes elsewhere. Returns that guess.
    /// </summary>
    public double Believe(double[] position)
    {
        double mean = Guess(position).Mean;
        Add(position, mean);
        return mean;
    }

    /// <summary>Sums in the same order on every processor. The second may be longer.</summary>
    private static double Dot(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        Vector256<double> sums = Vector256<double>.Zero;
        int i = 0;
        for (; i + 4 <= left.Length; i += 4)
        {
            sums += Vector256.Create(left[i..]) * Vector256.Create(right[i..]);
        }

        double sum = sums[0] + sums[1] + sums[2] + sums[3];
        for (; i < left.Length; i++)
        {
            sum += left[i] * right[i];
        }

        return sum;
    }

    private (double Mean, double Deviation) Guess(double[] position)
    {
        (double mean, double variance) = Predict(position, stackalloc double[rows.Count]);
        return (mean, Math.Sqrt(size * variance));
    }

    private void Add(double[] position, double value)
    {
        double[] row = new double[rows.Count + 1];
        (double mean, double variance) = Predict(position, row);
        row[^1] = Math.Sqrt(variance + shape[^1]);
        whitened.Add((value - mean) / row[^1]);
        rows.Add(row);
        points.Add(position);
    }

    /// <summary>Leaves L⁻¹k in <paramref name="solved"/>. The variance is not yet scaled.</summary>
    private (double Mean, double Variance) Predict(double[] position, Span<double> solved)
    {
        double mean = offset, variance = Covariance(position, position);
        for (int i = 0; i < rows.Count; i++)
        {
            solved[i] = (Covariance(position, points[i]) - Dot(solved[..i], rows[i])) / rows[i][i];
            mean += solved[i] * whitened[i];
            variance -= solved[i] * solved[i];
        }

        return (mean, Math.Max(variance, 1e-12));
    }

    private double Covariance(double[] left, double[] right)
    {
        double squares = 0, plane = 1;
        for (int i = 0; i < left.Length; i++)
        {
            double gap = (left[i] - right[i]) * shape[i];
            squares += gap * gap;
            plane += (left[i] - 0.5) * (right[i] - 0.5);
        }

        double distance = Math.Sqrt(5 * squares);
        return ((1 + distance + (distance * distance / 3)) * Math.Exp(-distance)) + (shape[^2] * plane);
    }
}
