namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// One output's answer to a step of one input, octave by octave of time. Between a plant's time constants it is flat or
/// a whole power of t. Where it is neither, it bends, and there is something to identify.
/// </summary>
internal sealed class StepCurve
{
    private const double Flat = 0.02, Straight = 0.1, Faint = 1e-4, Steep = 500;

    private readonly List<(double Time, double Size)> sizes = [];
    private readonly List<(double From, double Size)> bends = [];
    private double peak;
    private double? power;
    private double growth;

    /// <summary>Whether the output has moved by clearly more than rounding.</summary>
    public bool Responds => peak > 0;

    /// <summary>
    /// Whether later times can show nothing more: the curve runs away, or swings faster than it is sampled.
    /// </summary>
    public bool IsOver { get; private set; }

    /// <summary>The time by which it is seen to grow exponentially, if it does.</summary>
    public double? RunsAwayAt { get; private set; }

    /// <summary>The end of the last octave in which it bends.</summary>
    public double? Slow => bends.Count == 0 ? null : 2 * bends[^1].From;

    /// <summary>Whether it is flat in the last octave.</summary>
    public bool IsFlat => power == 0;

    /// <summary>Whether it has stayed flat for long enough to rule out an integrator.</summary>
    public bool HasSettled => IsFlat && !IsOver && sizes[^1].Time >= 4 * Slow;

    /// <summary>The start of the first octave in which it bends by more than a trace of what follows until a time.</summary>
    public double? Fast(double horizon) =>
        bends.Where(bend => bend.Size >= Faint * PeakUntil(horizon)).Select(bend => (double?)bend.From).Min();

    /// <summary>
    /// A time by which a dead time has ended, or 0 if there is none. After one, the curve leaps within an octave, by
    /// more than any chain of lags would make it.
    /// </summary>
    public double Leap { get; private set; }

    /// <summary>Takes the samples of a run from one on, up to the last. Both are powers of two.</summary>
    public void Add(double[] response, double step, int first, double resolution)
    {
        double[] late = response[(response.Length / 2)..];
        IsOver |= !response.All(double.IsFinite)
            || (Responds && first > 1
                && Math.Sqrt(late.Changes().Changes().MeanSquare()) > 0.1 * Math.Max(peak, late.Peak()));
        sizes.AddRange(sizes.Count == 0 && !IsOver ? [(step, Math.Abs(response[1]))] : []);
        for (int k = first; !IsOver && 2 * k < response.Length; k *= 2)
        {
            double[] octave = response[k..((2 * k) + 1)];
            foreach ((int i, double value) in octave.Index())
            {
                double time = (k + i) * step;
                Leap = Leap == 0 && Math.Abs(value) > Steep * Math.Max(PeakUntil(time / 2), resolution) ? time : Leap;
                sizes.Add((time, Math.Abs(value)));
            }

            if (Responds || octave.Peak() > 100 * resolution)
            {
                Judge(octave, k * step, resolution);
            }
        }
    }

    private double PeakUntil(double time) =>
        sizes.Where(point => point.Time <= time).Select(point => point.Size).Peak();

    private void Judge(double[] octave, double from, double resolution)
    {
        // A curve that only just rises out of the rounding says nothing yet. One that leaps out of it ends a dead time.
        bool isEmerging = !Responds && Math.Abs(octave[0]) <= 100 * resolution && octave.Peak() < 1e4 * resolution;
        peak = Math.Max(peak, octave.Peak());
        double slope = Math.Log2(octave[^1] / octave[0]), whole = Math.Round(slope);
        double? now = octave.Max() - octave.Min() <= Flat * peak ? 0 : whole > 0 && Math.Abs(slope - whole) <= Straight
            ? whole
            : null;
        if (!isEmerging && (now is null || (power is not null && now != power)))
        {
            bends.Add((from, octave.Peak()));
        }

        // An exponential doubles its slope with each octave, which nothing else does twice in a row.
        double before = Math.Log2(Math.Abs(octave[0]) / PeakUntil(from / 2));
        bool steepens = double.IsFinite(slope) && before > 1 && slope > 1.25 * before;
        growth = steepens ? growth + 1 : 0;
        if (growth >= 2 && slope > 3.5)
        {
            RunsAwayAt = 2 * from;
            IsOver = true;
        }

        power = now;
    }
}
