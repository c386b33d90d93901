namespace Fmpc.Controller.Tasks;

/// <summary>A change of set point.</summary>
/// <param name="Time">When it comes.</param>
/// <param name="Side">Where the output comes from: −1 from below, +1 from above, 0 if there is no change.</param>
/// <param name="Distance">How far it has to go.</param>
internal readonly record struct Jump(double Time, double Side, double Distance);

/// <summary>
/// The jumps of one output's reference: the last, and those that are known to come. A known reference is read once a
/// shift, a little ahead; a live one is compared with its value at the check before.
/// </summary>
/// <param name="band">The output and its reference.</param>
/// <param name="boundary">ψ.</param>
/// <param name="startTime">The start.</param>
/// <param name="shift">A change that takes longer than about this is no jump.</param>
internal sealed class SetPoint(Band band, Signal boundary, double startTime, double shift)
{
    /// <summary>A jump below this share of the boundary is none.</summary>
    private const double Negligible = 0.1;

    private const int MostAhead = 64;

    private readonly Signal aim = band.Aim!;

    /// <summary>The last jump, and then those to come.</summary>
    private readonly Jump[] jumps = new Jump[1 + MostAhead];

    /// <summary>A live reference's time, value and slope at the last check.</summary>
    private readonly double[] last = [double.NaN, 0, 0];
    private int ahead;
    private long shiftsRead;

    /// <summary>The jumps of a known reference within a time from the start, as far as that is quick to read.</summary>
    public IEnumerable<Jump> Known(double duration) => aim is LiveSignal ? []
        : Enumerable.Range(0, (int)Math.Min(duration / shift, 100_000)).Select(k => Within(k, startTime))
            .Where(jump => jump.Side != 0);

    /// <summary>The last jump at or before a time that has been read.</summary>
    public Jump At(double time)
    {
        int index = ahead;
        while (index > 0 && jumps[index].Time > time)
        {
            index--;
        }

        return jumps[index];
    }

    /// <summary>Reads a known reference up to a time.</summary>
    public void Read(double until, double clockStart)
    {
        for (; aim is not LiveSignal && ahead < MostAhead && startTime + (shiftsRead * shift) <= until; shiftsRead++)
        {
            if (Within(shiftsRead, clockStart) is { Side: not 0 } jump)
            {
                jumps[++ahead] = jump;
            }
        }
    }

    /// <summary>Begins anew, with a change from where the output stands or with none.</summary>
    public void Start(double time, double error) =>
        jumps[0] = new(time, error > 0 ? 1 : error < 0 ? -1 : 0, Math.Abs(error));

    /// <summary>
    /// Takes up the jumps until a time. One that finds the output outside the boundary opens the side where it stands.
    /// </summary>
    public void Pass(double time, double error, double clockStart)
    {
        Jump arrived = aim is LiveSignal ? Hear(time, clockStart) : default;
        for (Read(time, clockStart); ahead > 0 && jumps[1].Time <= time; Read(time, clockStart))
        {
            arrived = jumps[1];
            jumps.AsSpan(2, --ahead).CopyTo(jumps.AsSpan(1));
        }

        if (arrived.Side != 0)
        {
            bool isOutside = Math.Abs(error) >= Width(time, clockStart);
            jumps[0] = isOutside ? new(arrived.Time, Math.Sign(error), Math.Abs(error)) : arrived;
        }
    }

    public void Exchange(StateArchive archive, string prefix)
    {
        archive.Exchange($"{prefix}jumps {band.Output}", jumps);
        archive.Exchange($"{prefix}last reference {band.Output}", last);
        ahead = archive.Exchange($"{prefix}jumps ahead {band.Output}", ahead);
        shiftsRead = archive.Exchange($"{prefix}shifts read {band.Output}", shiftsRead);
    }

    /// <summary>What a change has over the nearer of two others, if it lies outside both.</summary>
    public static double Excess(double change, double first, double second) =>
        double.IsNaN(change + first + second)
            ? 0
            : change - Math.Clamp(change, Math.Min(first, second), Math.Max(first, second));

    private double Width(double time, double clockStart) =>
        band.Scale * boundary.ValueAt(Math.Max(0, time - clockStart));

    /// <summary>Between two checks a continuous reference moves as one of its two slopes says, or between them.</summary>
    private Jump Hear(double time, double clockStart)
    {
        Span<double> now = stackalloc double[2];
        aim.Evaluate(time, now);
        double excess = Excess(now[0] - last[1], last[2] * (time - last[0]), now[1] * (time - last[0]));
        last[0] = time;
        now.CopyTo(last.AsSpan(1));
        return Math.Abs(excess) > Negligible * Width(time, clockStart)
            ? new(time, -Math.Sign(excess), Math.Abs(excess))
            : default;
    }

    /// <summary>
    /// The jump within one shift. It is told from a steep slope by the shifts two before and two after, since a step in
    /// a table may reach into the next.
    /// </summary>
    private Jump Within(long index, double clockStart)
    {
        double Value(long k) => aim.ValueAt(startTime + (k * shift));
        double from = startTime + (index * shift), before = Value(index), change = Value(index + 1) - before;
        double width = Width(from, clockStart);
        if (!(Math.Abs(change) > Negligible * width))
        {
            return default;
        }

        double later = Value(index + 3) - Value(index + 2);
        double excess =
            Excess(change, index < 2 ? later : Value(index - 1) - Value(index - 2), later), trend = change - excess;
        if (!(Math.Abs(excess) > Math.Max(Negligible * width, Math.Abs(trend) / 2) && double.IsFinite(excess)))
        {
            return default;
        }

        double low = from, high = startTime + ((index + 1) * shift);
        for (int i = 0; i < 50; i++)
        {
            double middle =
                (low + high) / 2, departure = aim.ValueAt(middle) - before - (trend * (middle - from) / shift);
            (low, high) = Math.Abs(departure) < Negligible / 2 * (width + Math.Abs(trend))
                ? (middle, high)
                : (low, middle);
        }

        return new(high, -Math.Sign(excess), Math.Abs(excess));
    }
}
