namespace Fmpc.FmuBridge.Tuning;

/// <summary>What an output does in the long run after a step of an input.</summary>
internal enum AnswerShape
{
    Silent,

    /// <summary>It takes a new value, or swings about one.</summary>
    Holds,

    /// <summary>It comes back, so it cannot hold another value.</summary>
    Fades,

    /// <summary>It was still moving when the experiment ended, or when it left the linear range.</summary>
    Runs,
}

/// <summary>
/// One output's answer to a step of one input, for each unit of that input. It counts only over the longest stretch of
/// time in which half the step gives half the answer. That leaves out a solver's noise before it, and a plant that has
/// tipped over after it.
/// </summary>
internal sealed class StepAnswer
{
    private const int FewestSamples = 10;

    private readonly (double Time, double Value)[] points = [];

    /// <param name="times">Rising times after the step.</param>
    /// <param name="whole">The change that the step has made by then.</param>
    /// <param name="half">The same for half the step.</param>
    /// <param name="rounding">The change that rounding could make.</param>
    /// <param name="step">The size of the step.</param>
    public StepAnswer(IReadOnlyList<double> times, IReadOnlyList<double> whole, IReadOnlyList<double> half,
        IReadOnlyList<double> rounding, double step)
    {
        (int first, int count) = LinearStretch(whole, half, rounding);
        if (count < FewestSamples)
        {
            return;
        }

        Onset = times[first];
        IsOver = first + count < times.Count - FewestSamples;
        double end = times[first + count - 1] * (IsOver && times[first + count - 1] > 3 * Onset ? 0.7 : 1);
        points =
            [.. times.Zip(whole, (time, value) => (Time: time, Value: value / step)).Where(point => point.Time <= end)];
        if (points.Select(point => point.Time).FirstOrDefault(RunsAwayAt) is double away and > 0)
        {
            Growth = 2 * Math.Log(2) * PowerAt(away) / away;
            IsOver = true;
            points = [.. points.Where(point => point.Time <= away)];
        }

        Peak = PeakUntil(End);
        Jumps = first <= 1 && Math.Abs(points[1].Value) > 1e-4 * Peak
            && Math.Abs(points[3].Value) < 1.3 * Math.Abs(points[1].Value);
        HasLag = !Jumps || points.Skip(1).Any(point => Math.Abs(point.Value - points[1].Value) > 0.05 * Peak);

        double[] late = Since(End / 2), swinging = Since(End / 8);
        bool isFlat = late.Max() - late.Min() < 0.05 * Peak;
        int turns = Enumerable.Range(2, Math.Max(0, swinging.Length - 2))
            .Count(k => (swinging[k] - swinging[k - 1]) * (swinging[k - 1] - swinging[k - 2]) < 0);
        bool swings = !isFlat && turns >= 6 && Peak < 1.2 * PeakUntil(End / 2);
        Final = swings ? CentreOf(swinging) : points[^1].Value;
        Shape = !isFlat && !swings ? AnswerShape.Runs : Math.Abs(Final) > 0.15 * Peak
            ? AnswerShape.Holds
            : AnswerShape.Fades;
        bool isSteady = turns == 0 && Math.Abs(PowerAt(End) - PowerAt(End / 2)) < 1;
        LastPower = Shape == AnswerShape.Runs && Growth == 0 && isSteady ? Whole(PowerAt(End)) : 0;
        OwnTime = Shape switch
        {
            AnswerShape.Holds => points.First(point => point.Value / Final >= 0.4).Time,
            AnswerShape.Fades => points.First(point => Math.Abs(point.Value) >= 0.7 * Peak).Time,
            _ => Growth > 0 ? 1 / Growth : LastBend(),
        };
        SettlingTime = !isFlat
            ? 3 * OwnTime ?? 0
            : points.LastOrDefault(point => Math.Abs(point.Value - Final) > 0.05 * Peak).Time;
    }

    public AnswerShape Shape { get; }

    public bool Responds => Shape != AnswerShape.Silent;

    /// <summary>Whether a part of the answer comes at once.</summary>
    public bool Jumps { get; }

    /// <summary>Whether a part of the answer takes time.</summary>
    public bool HasLag { get; }

    /// <summary>Whether all of it comes at one moment, as behind a sampler.</summary>
    public bool IsLeap => Since(Onset).Skip(1).All(value => Math.Abs(value - Final) <= 0.05 * Peak);

    /// <summary>Whether later times can show nothing more.</summary>
    public bool IsOver { get; }

    /// <summary>The rate at which it grows exponentially, or 0.</summary>
    public double Growth { get; }

    /// <summary>The first time at which it is clear.</summary>
    public double Onset { get; }

    /// <summary>The last time at which it is known.</summary>
    public double End => points.Length > 0 ? points[^1].Time : 0;

    public double Peak { get; }

    public double Final { get; }

    /// <summary>
    /// The time in which the plant does much of its answer by itself. Null for integrators, which have none.
    /// </summary>
    public double? OwnTime { get; }

    /// <summary>The time after which its lags have died away.</summary>
    public double SettlingTime { get; }

    /// <summary>The power of the time with which it begins, which is the relative degree.</summary>
    public int FirstPower => Whole(PowerAt(Math.Min(8 * Onset, End)));

    /// <summary>The power of the time with which it goes on, which is the number of integrators.</summary>
    public int LastPower { get; }

    /// <summary>The answer at a time. Past <see cref="End"/>, one that runs goes on as a power of the time.</summary>
    public double At(double time) => !Responds ? 0
        : time < End ? Known(time)
        : Shape == AnswerShape.Runs
            ? Final * Math.Pow(time / End, Math.Min(4, PowerAt(End) is > 0.3 and double power ? power : 0.3))
        : Final;

    /// <summary>The largest size of the answer up to a time.</summary>
    public double PeakUntil(double time) =>
        points.TakeWhile(point => point.Time <= time).Select(point => Math.Abs(point.Value)).DefaultIfEmpty().Max();

    public override string ToString() => FormattableString.Invariant(
        $"{(Jumps ? "jumps and " : "")}{Shape.ToString().ToLowerInvariant()}, {Final:G2} a unit after {Rounding.Seconds(End)}");

    private static (int First, int Count) LinearStretch(
        IReadOnlyList<double> whole, IReadOnlyList<double> half, IReadOnlyList<double> rounding)
    {
        (int First, int Count) best = default;
        int first = 0;
        double peak = 0;
        for (int k = 0; k < whole.Count; k++)
        {
            peak = Math.Max(peak, Math.Abs(whole[k]));
            if (!(peak > rounding[k] && Math.Abs(whole[k] - (2 * half[k])) <= 0.2 * peak))
            {
                first = k + 1;
                peak = 0;
            }
            else if (k + 1 - first > best.Count)
            {
                best = (first, k + 1 - first);
            }
        }

        return best;
    }

    private static int Whole(double power) => power > 0 ? (int)Math.Round(Math.Min(power, 10)) : 0;

    /// <summary>A mean with a window, so that a part of a swing at either end does not count.</summary>
    private static double CentreOf(double[] values) =>
        values.Select((value, k) => value * Math.Pow(Math.Sin(Math.PI * (k + 0.5) / values.Length), 2)).Average() * 2;

    private double[] Since(double time) => [.. points.Where(point => point.Time >= time).Select(point => point.Value)];

    private double Known(double time)
    {
        int next = Array.FindIndex(points, point => point.Time >= time);
        (double Time, double Value) before = next > 0 ? points[next - 1] : default;
        return next < 0 ? points[^1].Value
            : double.Lerp(before.Value, points[next].Value, (time - before.Time) / (points[next].Time - before.Time));
    }

    /// <summary>The power of the time with which the answer has grown over the octave before.</summary>
    private double PowerAt(double time) => Math.Log2(Known(time) / Known(time / 2));

    /// <summary>An exponential doubles that power with each octave. A chain of lags only loses it.</summary>
    private bool RunsAwayAt(double time) =>
        time > 16 * Onset && PowerAt(time) is > 5 and double last && PowerAt(time / 2) is double middle
        && last > 1.4 * middle && middle > PowerAt(time / 4) + 0.3
        && Math.Abs(Known(time / 4)) >= 0.9 * PeakUntil(time / 4);

    private double? LastBend()
    {
        double last = PowerAt(End);
        return points.Where(point => point.Time > 8 * Onset && !(Math.Abs(PowerAt(point.Time) - last) < 0.5))
            .Select(point => (double?)point.Time / 2).LastOrDefault();
    }
}
