using System.Globalization;

namespace Fmpc.Controller.Signals;

/// <summary>
/// A curve through rows: between two rows, the polynomial of degree 2q + 1 that has each row's value and q derivatives
/// (see <see cref="RowDerivatives"/>). One more piece at each end brings it to rest. Immutable and thread-safe.
/// </summary>
internal sealed class TableSignal : Signal
{
    /// <summary>A table is thinned only if it has this many times the rows that its digits can tell apart.</summary>
    private const int LeastThinning = 64;

    /// <summary>The share of a table's range up to which a deviation may be rounding.</summary>
    private const double CoarsestRounding = 1e-4;

    private readonly double[] times;
    private readonly double[] values;
    private readonly int smoothness;

    /// <summary>The rows' times, with one more at each end.</summary>
    private readonly double[] knots;

    /// <summary>For each piece, the coefficients of its polynomial in the share of the piece that has passed.</summary>
    private readonly double[] coefficients;
    private readonly double before;
    private readonly double after;

    private TableSignal(double[] times, double[] values, int smoothness)
    {
        (this.times, this.values, this.smoothness) = (times, values, smoothness);
        var rows = new RowDerivatives(times, values, smoothness);
        (double lead, double[] first) = RunOut(rows.At(0), -1);
        (double trail, double[] last) = RunOut(rows.At(times.Length - 1), 1);
        (before, after) = (first[0], last[0]);
        knots = [times[0] - lead, .. times, times[^1] + trail];
        coefficients = new double[(knots.Length - 1) * Width];
        double[] left = first;
        for (int piece = 0; piece < knots.Length - 1; piece++)
        {
            double[] right = piece < times.Length ? rows.At(piece) : last;
            Join(left, right, knots[piece + 1] - knots[piece], coefficients.AsSpan(piece * Width, Width));
            left = right;
        }
    }

    private int Width => (2 * smoothness) + 2;

    public static TableSignal Create(double[] times, double[] values)
    {
        if (times.Length != values.Length || times.Length < 2)
        {
            throw new FmpcException(
                $"A table needs two rows or more, each with a time and a value, not {times.Length} times and {values.Length} values.");
        }

        for (int row = 0; row < times.Length; row++)
        {
            if (!double.IsFinite(times[row]) || !double.IsFinite(values[row])
                || (row > 0 && times[row] <= times[row - 1]))
            {
                throw new FmpcException(
                    $"Row {row + 1} of the table must hold finite numbers, and a later time than the row before it.");
            }
        }

        return Thinned(times, values) ?? new TableSignal(times, values, 1);
    }

    public override Signal WithSmoothness(int order) =>
        Math.Max(order, 1) == smoothness ? this : new TableSignal(times, values, Math.Max(order, 1));

    public override void Evaluate(double time, Span<double> derivatives)
    {
        derivatives.Clear();
        if (!(time > knots[0] && time < knots[^1]))
        {
            derivatives[..Math.Min(1, derivatives.Length)].Fill(time < times[0] ? before : after);
            return;
        }

        int found = knots.AsSpan().BinarySearch(time);
        int piece = found >= 0 ? found : ~found - 1;
        double length = knots[piece + 1] - knots[piece];
        double share = (time - knots[piece]) / length;
        Span<double> shifted = stackalloc double[Width];
        coefficients.AsSpan(piece * Width, Width).CopyTo(shifted);
        double factor = 1;
        for (int order = 0; order < derivatives.Length && order < shifted.Length; order++)
        {
            for (int k = shifted.Length - 2; k >= order; k--)
            {
                shifted[k] += share * shifted[k + 1];
            }

            derivatives[order] = factor * shifted[order];
            factor *= (order + 1) / length;
        }
    }

    public override string ToString() =>
        string.Create(CultureInfo.InvariantCulture,
            $"a table of {times.Length} rows from t = {times[0]} to {times[^1]}");

    /// <summary>
    /// In a very dense table, rounding makes a staircase whose derivatives are noise. Leaving out more and more rows
    /// then costs no accuracy, which shows such a table. Returns its sparsest curve that is still that accurate, or
    /// null for other tables.
    /// </summary>
    private static TableSignal? Thinned(double[] times, double[] values)
    {
        TableSignal? sparsest = null;
        double allowed = CoarsestRounding * (values.Max() - values.Min());
        for (int stride = LeastThinning / 8; times.Length / stride >= 8; stride *= 2)
        {
            int count = (times.Length - 1) / stride;
            int[] kept = [.. Enumerable.Range(0, count + 1).Select(i => (int)((long)i * (times.Length - 1) / count))];
            var curve = new TableSignal([.. kept.Select(row => times[row])], [.. kept.Select(row => values[row])], 2);
            double deviation = times.Select((time, row) => Math.Abs(curve.ValueAt(time) - values[row])).Max();
            if (!(deviation <= allowed))
            {
                break;
            }

            allowed = Math.Min(allowed, 2 * deviation);
            sparsest = stride >= LeastThinning ? curve : null;
        }

        return sparsest;
    }

    /// <summary>Hermite interpolation on [0, 1] between two Taylor series, by divided differences.</summary>
    private static void Join(double[] left, double[] right, double length, Span<double> polynomial)
    {
        int half = left.Length;
        Span<double> differences = stackalloc double[polynomial.Length];
        double power = 1;
        for (int order = 0; order < polynomial.Length; order++, power *= length)
        {
            for (int last = polynomial.Length - 1; last >= order; last--)
            {
                differences[last] = last < half ? left[order] * power
                    : last - order >= half ? right[order] * power
                    : differences[last] - differences[last - 1];
            }

            polynomial[order] = differences[order];
        }

        // The upper half is still in powers of (x − 1).
        for (int pass = polynomial.Length - 2; pass >= half; pass--)
        {
            for (int k = pass; k < polynomial.Length - 1; k++)
            {
                polynomial[k] -= polynomial[k + 1];
            }
        }
    }

    /// <summary>
    /// How long the curve runs on past an end row, and its series at rest: soon enough to stay near the table's range.
    /// </summary>
    private (double Length, double[] AtRest) RunOut(double[] series, int direction)
    {
        double range = values.Max() - values.Min();
        double length = (times[^1] - times[0]) / 4;
        for (int k = 1; k < series.Length; k++)
        {
            length = series[k] == 0 ? length : Math.Min(length, Math.Pow(0.5 * range / Math.Abs(series[k]), 1.0 / k));
        }

        double[] rest = new double[series.Length];
        rest[0] = series.Select((term, k) => term * Math.Pow(direction * length / 2, k)).Sum();
        return (length, rest);
    }
}
