using Fmpc.Controller.Tasks;

namespace Fmpc.Controller;

/// <summary>How a promise stands at one time.</summary>
/// <param name="Share">How much of it is used: 1 on a side, and NaN if a variable is not a number. A limit with one
/// side counts from the farthest that its variable has been from that side.</param>
/// <param name="IsBroken">Whether it is broken.</param>
/// <param name="Error">For a funnel, the norm of the scaled errors, without those that may still be on their way to a
/// set point.</param>
/// <param name="Boundary">For a funnel, ψ.</param>
public readonly record struct PromiseReading(double Share, bool IsBroken, double Error, double Boundary);

/// <summary>
/// Checks outputs against the promises that options make, with the changes of set point and the manual mode that those allow.
/// It needs no controller, so it can judge one. Not thread-safe. A check allocates nothing.
/// </summary>
public sealed class PromiseMonitor
{
    private readonly Promise[] promises;
    private readonly PromiseReading[] readings;
    private readonly SetPoint[] setPoints;
    private readonly Signal? enable;
    private readonly double settle;

    /// <summary>For each promise, the largest distance so far to a side that has no opposite.</summary>
    private readonly double[] farthest;

    /// <summary>For each tracked output, its error if that breaks its funnel, or else 0.</summary>
    private readonly double[] excursions;
    private bool hasStarted;
    private double checkedAt;

    /// <summary>Prepares for the first check.</summary>
    /// <param name="options">The references, boundaries and limits, as they are to be judged.</param>
    /// <param name="startTime">When the funnel's clock starts.</param>
    /// <exception cref="FmpcException">The options make no promise, or a wrong one.</exception>
    public PromiseMonitor(FunnelMpcOptions options, double startTime)
        : this(Promise.AllOf(options ?? throw new ArgumentNullException(nameof(options))), options, startTime)
    {
    }

    internal PromiseMonitor(Promise[] promises, FunnelMpcOptions options, double startTime)
    {
        this.promises = promises;
        enable = options.Enable;
        settle = options.Settle ?? 0;
        ClockStart = checkedAt = startTime;
        readings = new PromiseReading[promises.Length];
        farthest = new double[promises.Length];
        excursions = new double[options.Reference.Count];
        setPoints = [.. promises.Where(promise => settle > 0 && promise.Boundary is not null)
            .SelectMany(promise =>
                promise.Bands.Select(band => new SetPoint(band, promise.Boundary!, startTime, options.Shift)))];
    }

    /// <summary>The funnels, in the order of their outputs, and then the limits.</summary>
    public IReadOnlyList<Promise> Promises => promises;

    /// <summary>How each promise stood at the last check.</summary>
    public ReadOnlySpan<PromiseReading> Readings => readings;

    /// <summary>Whether the controller was on at the last check. While it is off, no promise is in force.</summary>
    public bool IsOn { get; private set; } = true;

    /// <summary>When the funnel's clock started: at the start, or when the controller was last switched on.</summary>
    internal double ClockStart { get; private set; }

    internal double Settle => settle;

    /// <summary>Checks all of the model's outputs at a time, which must not be earlier than the last.</summary>
    public void Check(double time, ReadOnlySpan<double> outputs)
    {
        bool wasOn = IsOn;
        IsOn = enable is null || enable.ValueAt(time) > 0.5;
        bool starts = IsOn && !(wasOn && hasStarted);
        ClockStart = IsOn && !wasOn ? time : ClockStart;
        checkedAt = time;
        hasStarted = true;
        for (int i = 0; i < promises.Length; i++)
        {
            if (setPoints.Length > 0 && promises[i].Boundary is not null)
            {
                FollowSetPoints(i, time, outputs, starts);
            }

            readings[i] = Judge(i, time, outputs, remember: true);
            NoteExcursions(i, time, outputs);
        }
    }

    /// <summary>
    /// What one variable of a promise was allowed at the last check. A side that is missing or open is infinite.
    /// </summary>
    /// <param name="promise">The position among <see cref="Promises"/>.</param>
    /// <param name="variable">The position among its <see cref="Promise.Outputs"/>.</param>
    public (double Lower, double Upper) Sides(int promise, int variable)
    {
        Band band = promises[promise].Bands[variable];
        if (!IsOn || band.Aim is null)
        {
            return IsOn ? LimitSides(band, checkedAt) : (double.NegativeInfinity, double.PositiveInfinity);
        }

        double aim = band.Aim.ValueAt(checkedAt), width = band.Scale * readings[promise].Boundary,
            open = OpenSide(band, checkedAt);
        return (open < 0 ? double.NegativeInfinity : aim - width, open > 0 ? double.PositiveInfinity : aim + width);
    }

    /// <summary>The last change of an output's set point at or before a time, which may lie ahead.</summary>
    internal Jump JumpAt(Band band, double time) =>
        setPoints.Length > 0 && band.Aim is not null ? setPoints[band.Output].At(time) : default;

    /// <summary>A tracked output's error at the last check if it broke its funnel, or else 0.</summary>
    internal double Excursion(Band band) => band.Aim is null ? 0 : excursions[band.Output];

    /// <summary>Finds the known jumps up to a time.</summary>
    internal void LookAhead(double until)
    {
        foreach (SetPoint setPoint in setPoints)
        {
            setPoint.Read(until, ClockStart);
        }
    }

    /// <summary>Whether outputs at a later time would break a promise.</summary>
    internal bool WouldBreak(double time, ReadOnlySpan<double> outputs)
    {
        bool breaks = false;
        for (int i = 0; i < promises.Length; i++)
        {
            breaks |= Judge(i, time, outputs, remember: false).IsBroken;
        }

        return breaks;
    }

    internal void Exchange(StateArchive archive, string prefix)
    {
        archive.ExchangeOrClear(prefix + "farthest", farthest);
        archive.ExchangeOrClear(prefix + "excursions", excursions);
        IsOn = archive.ExchangeOr(prefix + "on", IsOn, true);
        ClockStart = archive.ExchangeOr(prefix + "clock start", ClockStart, ClockStart);
        Array.ForEach(setPoints, setPoint => setPoint.Exchange(archive, prefix));
    }

    private static (double Lower, double Upper) LimitSides(Band band, double time) =>
        (band.Min?.ValueAt(time) ?? double.NegativeInfinity, band.Max?.ValueAt(time) ?? double.PositiveInfinity);

    /// <summary>Whether an output has more than its part of a boundary that several share.</summary>
    private static bool IsFar(double error, Band band, int sharing, double boundary) =>
        Math.Abs(error) * Math.Sqrt(sharing) >= 0.99 * band.Scale * boundary;

    private double OpenSide(Band band, double time) =>
        JumpAt(band, time) is var jump && time < jump.Time + settle ? jump.Side : 0;

    /// <summary>A start outside a funnel is a change of set point for each of its outputs that is far off.</summary>
    private void FollowSetPoints(int index, double time, ReadOnlySpan<double> outputs, bool starts)
    {
        Band[] bands = promises[index].Bands;
        double boundary = promises[index].Boundary!.ValueAt(time - ClockStart), squares = 0;
        foreach (Band band in bands)
        {
            double error = outputs[band.Output] - band.Aim!.ValueAt(time);
            squares += Math.Pow(error / (band.Scale * boundary), 2);
            setPoints[band.Output].Pass(time, error, ClockStart);
        }

        foreach (Band band in starts ? bands : [])
        {
            double error = outputs[band.Output] - band.Aim!.ValueAt(time);
            setPoints[band.Output].Start(time, squares >= 1 && IsFar(error, band, bands.Length, boundary) ? error : 0);
        }
    }

    private void NoteExcursions(int index, double time, ReadOnlySpan<double> outputs)
    {
        Band[] bands = promises[index].Boundary is null ? [] : promises[index].Bands;
        foreach (Band band in bands)
        {
            double error = readings[index].IsBroken ? outputs[band.Output] - band.Aim!.ValueAt(time) : 0;
            bool counts =
                error != 0 && double.IsFinite(error) && IsFar(error, band, bands.Length, readings[index].Boundary);
            excursions[band.Output] = counts && error * OpenSide(band, time) <= 0 ? error : 0;
        }
    }

    private PromiseReading Judge(int index, double time, ReadOnlySpan<double> outputs, bool remember)
    {
        Promise promise = promises[index];
        if (promise.Boundary is null)
        {
            return IsOn ? JudgeLimit(promise.Bands[0], time, outputs, ref farthest[index], remember) : default;
        }

        double norm = 0, boundary = promise.Boundary.ValueAt(time - ClockStart);
        foreach (Band band in promise.Bands)
        {
            double error = (outputs[band.Output] - band.Aim!.ValueAt(time)) / band.Scale;
            error = error * OpenSide(band, time) is > 0 and < double.PositiveInfinity ? 0 : error;
            norm = norm == 0 ? Math.Abs(error) : double.Hypot(norm, error);
        }

        double share = !IsOn ? 0 : boundary <= 0 ? double.MaxValue : Math.Min(norm / boundary, double.MaxValue);
        return new(share, share >= 1, norm, boundary);
    }

    private static PromiseReading JudgeLimit(
        Band band, double time, ReadOnlySpan<double> outputs, ref double farthest, bool remember)
    {
        (double lower, double upper) = LimitSides(band, time);
        double value = outputs[band.Output], room = Math.Min(value - lower, upper - value), unit = (upper - lower) / 2;
        if (double.IsInfinity(unit) || unit <= 0)
        {
            farthest = remember && room > farthest && double.IsFinite(room) ? room : farthest;
            unit = farthest > 0 ? farthest : Math.Max(Math.Abs(value), 1);
        }

        // A variable that starts on its limit may be rounded to the other side of it.
        bool isBroken = room < -1e-14 * Math.Abs(value) || double.IsInfinity(value);
        return new(double.IsInfinity(value) ? double.MaxValue : Math.Clamp(1 - (room / unit), 0, double.MaxValue),
            isBroken, 0, 0);
    }
}
