using System.Globalization;

namespace Fmpc.Controller.Signals;

/// <summary>
/// A table with jumps, or one that repeats: curves or constants, each of which holds from its time until the next one's.
/// Immutable and thread-safe.
/// </summary>
internal sealed class PiecewiseSignal : Signal
{
    /// <summary>The rows of the periods before and after that shape the curve where it closes.</summary>
    private const int Overlap = 16;

    private readonly double[] starts;

    /// <summary>Null where a piece is the constant in <see cref="levels"/>.</summary>
    private readonly Signal?[] curves;
    private readonly double[] levels;
    private readonly double origin;
    private readonly double? period;

    private PiecewiseSignal(double[] starts, Signal?[] curves, double[] levels, double origin, double? period)
    {
        this.starts = starts;
        this.curves = curves;
        this.levels = levels;
        this.origin = origin;
        this.period = period;
    }

    public static Signal Create(double[] times, double[] values, bool isStepped, double? period)
    {
        Check(times, values, period);
        double origin = times[0];
        if (isStepped)
        {
            return new PiecewiseSignal(times, new Signal?[times.Length], values, origin, period);
        }

        if (period is { } length)
        {
            (times, values) = Wrapped(times, values, length);
        }

        int[] firsts = [.. Enumerable.Range(0, times.Length).Where(row => row == 0 || times[row] == times[row - 1])];
        Signal?[] curves = [.. firsts.Zip(firsts.Skip(1).Append(times.Length), (first, end) =>
            end - first > 1 ? TableSignal.Create(times[first..end], values[first..end]) : null)];
        return curves is [Signal only] && period is null
            ? only
            : new PiecewiseSignal(
                [.. firsts.Select(row => times[row])], curves, [.. firsts.Select(row => values[row])], origin, period);
    }

    public override Signal WithSmoothness(int order) =>
        new PiecewiseSignal(starts, [.. curves.Select(curve => curve?.WithSmoothness(order))], levels, origin, period);

    public override void Evaluate(double time, Span<double> derivatives)
    {
        if (period is { } length)
        {
            time -= length * Math.Floor((time - origin) / length);
        }

        int found = starts.AsSpan().BinarySearch(time);
        int piece = Math.Max(0, found >= 0 ? found : ~found - 1);
        while (piece + 1 < starts.Length && starts[piece + 1] == time)
        {
            piece++;
        }

        if (curves[piece] is { } curve)
        {
            curve.Evaluate(time, derivatives);
            return;
        }

        derivatives.Clear();
        derivatives[..Math.Min(1, derivatives.Length)].Fill(levels[piece]);
    }

    public override string ToString() => period is { } length
        ? string.Create(CultureInfo.InvariantCulture, $"a table that repeats every {length}")
        : string.Create(CultureInfo.InvariantCulture, $"a table with {starts.Length - 1} jump(s)");

    private static void Check(double[] times, double[] values, double? period)
    {
        if (times.Length != values.Length || times.Length < 2)
        {
            throw new FmpcException(
                $"A table needs two rows or more, each with a time and a value, not {times.Length} times and {values.Length} values.");
        }

        for (int row = 0; row < times.Length; row++)
        {
            bool isLate = (row < 1 || times[row] >= times[row - 1]) && (row < 2 || times[row] > times[row - 2]);
            if (!double.IsFinite(times[row]) || !double.IsFinite(values[row]) || !isLate)
            {
                throw new FmpcException(
                    $"Row {row + 1} of the table must hold finite numbers, and a later time than the row before it. "
                    + "Only at a jump may a time come twice.");
            }
        }

        if (period is { } length
            && !(length > 0 && double.IsFinite(length) && length >= (times[^1] - times[0]) * (1 - 1e-12)))
        {
            throw new FmpcException(FormattableString.Invariant(
                $"The table spans {times[^1] - times[0]} s, so it cannot repeat every {length} s. Give a period at least that long."));
        }
    }

    /// <summary>The rows, with the last ones of the period before and the first ones of the next around them.</summary>
    private static (double[] Times, double[] Values) Wrapped(double[] times, double[] values, double period)
    {
        int count = times.Length;
        var rows = new List<(double Time, double Value)>();
        for (int i = -Overlap; i < count + Overlap; i++)
        {
            int turn = (int)Math.Floor((double)i / count), row = i - (turn * count);
            double time = times[row] + (turn * period);
            bool isSeam = row == 0 && rows.Count > 0 && time - rows[^1].Time <= 1e-9 * period;
            if (!isSeam || values[row] != rows[^1].Value)
            {
                rows.Add((isSeam ? rows[^1].Time : rows.Count > 0 ? Math.Max(time, rows[^1].Time) : time, values[row]));
            }
        }

        return ([.. rows.Select(row => row.Time)], [.. rows.Select(row => row.Value)]);
    }
}
