namespace Fmpc.FmuBridge.Identification;

/// <summary>The values of one column of a log, each with its time. Times never fall, and there is at least one.</summary>
internal sealed record LogColumn(string Name, string? Unit, double[] Times, double[] Values)
{
    public bool Varies => Values.Any(value => value != Values[0]);

    /// <summary>
    /// Whether it rests between jumps, as a test signal does. A coarse sensor rests too, but then creeps on by one
    /// digit.
    /// </summary>
    public bool IsStepped { get; } = MovesInSteps(Values);

    /// <summary>The usual time between two rows. A run of rows evens out jitter.</summary>
    public double UsualStep
    {
        get
        {
            double[] times = [.. Times.Distinct()];
            int run = Math.Clamp(times.Length / 20, 1, 10);
            double[] steps = [.. times.Skip(run).Zip(times, (later, earlier) => (later - earlier) / run).Order()];
            return steps.Length == 0 ? double.PositiveInfinity : steps[steps.Length / 2];
        }
    }

    /// <summary>The column without single values that lie far off all others, such as a logger's −999.</summary>
    public LogColumn WithoutSpikes()
    {
        double[] sorted = [.. Values.Order()];
        double width = sorted[^((sorted.Length / 20) + 1)] - sorted[sorted.Length / 20];
        bool IsSpike(int k)
        {
            double[] near = [.. Values[Math.Max(k - 5, 0)..Math.Min(k + 6, Values.Length)].Order()];
            return Math.Abs(Values[k] - near[near.Length / 2]) > 2 * width;
        }

        int[] kept = [.. Enumerable.Range(0, Values.Length).Where(k =>
            width == 0 || Math.Abs(Values[k] - sorted[sorted.Length / 2]) <= 2 * width || !IsSpike(k))];
        return new LogColumn(Name, Unit, [.. kept.Select(k => Times[k])], [.. kept.Select(k => Values[k])]);
    }

    /// <summary>The mean over a span, with each value held until the next row.</summary>
    public double HeldMean(double from, double until)
    {
        // The ends are drawn in, so that the rounding of times lets no trace of a neighbour in.
        double margin = 1e-6 * (until - from), sum = 0;
        int first = Math.Max(LastUntil(from + margin), 0);
        for (int k = first + 1; k < Times.Length && Times[k] < until - margin; k++)
        {
            sum += (Values[k] - Values[k - 1]) * (until - Times[k]);
        }

        return Values[first] + (sum / (until - from));
    }

    /// <summary>The value on the straight line between the rows around a time. NaN if neither is within reach.</summary>
    public double At(double time, double reach)
    {
        int before = Math.Max(LastUntil(time), 0), after = Math.Min(before + 1, Times.Length - 1);
        double span = Times[after] - Times[before];
        int nearer = Math.Abs(time - Times[before]) <= Math.Abs(Times[after] - time) ? before : after;
        return span > 0 && span <= 2 * reach && time >= Times[before]
            ? double.Lerp(Values[before], Values[after], (time - Times[before]) / span)
            : Math.Abs(time - Times[nearer]) <= reach / 1000 ? Values[nearer]
            : double.NaN;
    }

    private static bool MovesInSteps(double[] values)
    {
        double[] jumps = [.. values.Changes().Where(change => change != 0).Select(Math.Abs)];
        return jumps.Length > 0 && jumps.Length < 0.7 * values.Length
            && jumps.Average() > (values.Max() - values.Min()) / 8;
    }

    /// <summary>The last row that is not after a time, or −1.</summary>
    private int LastUntil(double time)
    {
        int row = Array.BinarySearch(Times, time);
        for (row = row < 0 ? ~row : row; row < Times.Length && Times[row] <= time;)
        {
            row++;
        }

        return row - 1;
    }
}
