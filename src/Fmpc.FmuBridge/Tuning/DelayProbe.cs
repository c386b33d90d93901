using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Identification;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>
/// Finds a dead time inside a plant, which its equations at one instant do not show. The answer of a lag seems to begin
/// the later the longer one looks, and that behind backlash or friction the later the smaller the step. After a dead
/// time it begins at the same time in every case.
/// </summary>
internal static class DelayProbe
{
    private const int Samples = 512;

    /// <summary>The share of the answer at which it counts as begun.</summary>
    private const double Faint = 1e-6;

    /// <summary>The dead time of each of the inputs that has one, to two digits.</summary>
    public static IReadOnlyList<(string Input, double Time)> Find(Choice choice, Budget budget) =>
        [.. choice.Inputs.Select(input => (input.Name, Time: DelayOf(choice, input, budget)))
            .Where(delay => delay.Time > 0)];

    /// <summary>What was found.</summary>
    public static string Found(IReadOnlyList<(string Input, double Time)> delays) => "The plant has a dead time: "
        + string.Join(
            " and ",
            delays.Select(delay => FormattableString.Invariant($"'{delay.Input}' acts {delay.Time} s late"))) + ".";

    /// <summary>What to write in a scenario.</summary>
    public static string Advice(IReadOnlyList<(string Input, double Time)> delays)
    {
        string table = string.Join(
            ", ", delays.Select(delay => FormattableString.Invariant($"{SafeText.Toml(delay.Input)} = {delay.Time}")));
        return $"Under [model], write dead_time = {{ {table} }}, and give a model that lacks the delay.";
    }

    /// <summary>
    /// Whether the answer begins at a fixed time of the run, and so the sooner after a step the later that comes.
    /// </summary>
    public static bool WaitsForAnEvent(Choice choice, CandidateInput input, Budget budget) =>
        !input.IsRangeFound && Leap(choice, input) is double rough
        && Onset(choice, input, 1, 2 * rough, budget, from: Samples / 4).Time < 0.75
            * Onset(choice, input, 1, 2 * rough, budget)
            .Time;

    /// <summary>
    /// Whether the input lies beyond its limiter at first, because that moves while the plant starts up. Such a late
    /// answer is neither a dead time nor a wait for an event.
    /// </summary>
    public static bool StartsLimited(Choice choice, CandidateInput input) =>
        input.IsRangeFound && Leap(choice, input) is not null;

    private static double DelayOf(Choice choice, CandidateInput input, Budget budget)
    {
        if (input.IsRangeFound || Leap(choice, input) is not double rough)
        {
            return 0;
        }

        (double begins, double resolution) = Onset(choice, input, 1, 2 * rough, budget);
        double tolerance = (0.03 * begins) + (2 * resolution);
        bool isSteady = begins > Math.Max(rough / 2, 2 * resolution)
            && Math.Abs(Onset(choice, input, 1, 8 * rough, budget).Time - begins) <= 3 * tolerance
            && Math.Abs(Onset(choice, input, 0.25, 2 * rough, budget, from: Samples / 4).Time - begins) <= tolerance;
        return isSteady ? Rounding.ToDigits(begins, 2) : 0;
    }

    /// <summary>
    /// About when the answer leaps out of nothing, if it does. Out of rounding, that of a chain of lags rises gently.
    /// </summary>
    private static double? Leap(Choice choice, CandidateInput input)
    {
        StepAnswer[] answers =
            [.. choice.Tracked.Select(output => choice.Test.Answer(input, output)).Where(answer => answer.Responds)];
        double rough = answers.Select(answer => answer.Onset).DefaultIfEmpty().Min();
        return rough >= 4 * choice.Test.FinestStep
            && answers.Any(answer => answer.PeakUntil(rough / 2) <= Faint * answer.PeakUntil(2 * rough))
            ? rough
            : null;
    }

    /// <summary>The time from a step to the last sample at which no output has answered; NaN if none ever does.</summary>
    private static (double Time, double Resolution) Onset(
        Choice choice, CandidateInput input, double share, double duration, Budget budget, int from = 1)
    {
        double step = share * input.Towards(choice.Test.At[input.Index], input.Scale / 8);
        Sampling sampling = choice.Test.SamplingFor(duration, Samples);
        sampling = sampling with { Count = sampling.Count + from };
        double[][]? held = choice.Bench.Hold(choice.Test.At, sampling, budget);
        double[][]? run = held is null
            ? null
            : choice.Bench.Step(choice.Test.At, input, step, sampling, held, budget, from);
        int? first = choice.Tracked.Select(output => run?[output]).OfType<double[]>().Select(FirstClear).Min();
        return ((first - 1) * sampling.Step ?? double.NaN, sampling.Step);
    }

    private static int? FirstClear(double[] answer) =>
        answer.Peak() is double peak and > 0 ? Array.FindIndex(answer, value => Math.Abs(value) > Faint * peak) : null;
}
