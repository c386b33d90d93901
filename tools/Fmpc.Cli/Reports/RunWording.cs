using System.Globalization;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Simulation;

namespace Fmpc.Cli.Reports;

/// <summary>What is said about a run, alike in the terminal and in the report.</summary>
internal static class RunWording
{
    public static (string Text, Tone Tone) Headline(this RunVerdict verdict) => verdict switch
    {
        RunVerdict.Held => ("The funnel held", Tone.Good),
        RunVerdict.NotChecked => ("The funnel could not be checked", Tone.Doubtful),
        RunVerdict.SolveFailed => ("A solve failed", Tone.Doubtful),
        RunVerdict.LeftFunnel => ("The funnel was left", Tone.Bad),
        RunVerdict.LeftLimit => ("A limit was passed", Tone.Bad),
        RunVerdict.Aborted => ("The run ended early", Tone.Bad),
        _ => ("The run was cancelled", Tone.Doubtful),
    };

    /// <summary>The verdict's headline, which speaks of the funnel only if that is the one promise.</summary>
    public static (string Text, Tone Tone) Headline(this RunResult run) => (run.Verdict, run.HasOneFunnelOnly()) switch
    {
        (RunVerdict.Held, false) => ("Every promise held", Tone.Good),
        (RunVerdict.NotChecked, false) => ("The promises could not be checked", Tone.Doubtful),
        _ => run.Verdict.Headline(),
    };

    public static bool HasOneFunnelOnly(this RunResult run) => run.Promises is [{ Promise.Rank: PromiseRank.Funnel }];

    /// <summary>As in "funnel on y" or "limit on current".</summary>
    public static string Title(this Promise promise) =>
        $"{(promise.Rank == PromiseRank.Limit ? "limit" : "funnel")} on {promise.Name}";

    /// <summary>Whether the theorem covers a promise, and why not.</summary>
    public static string Coverage(this Promise promise) =>
        promise.WhyUnproven is { } doubt
            ? $"only a run checks it: {doubt}"
            : "the theorem covers it, given an exact model and enough input";

    public static string Outcome(this PromiseResult result) =>
        result.BrokenAt is { } time ? $"broken at t = {Number(time)}" : $"kept, {Percent(result.MaxShare)} used";

    /// <summary>How far the controller looks ahead, and in what pieces.</summary>
    public static string HorizonText(this FunnelDesign design, string unit) =>
        $"{Number(design.Horizon)}{unit}, in pieces "
        + (design.IsGraded ? $"that grow from {Number(design.Step)}{unit}" : $"of {Number(design.Step)}{unit}");

    /// <summary>
    /// What puts a run in doubt whatever its verdict: the plant's zero dynamics, and inputs outside their declared
    /// range.
    /// </summary>
    public static IEnumerable<string> Warnings(this RunResult run) =>
        run.Inputs.Zip(run.Traces.Inputs, OutOfRange).Prepend(run.Plant.Warning).OfType<string>();

    /// <summary>A number to four digits, with no exponent in the everyday range.</summary>
    public static string Number(double value) =>
        value.ToString(Math.Abs(value) is >= 1000 and < 1e7 ? "0" : "G4", CultureInfo.InvariantCulture)
            .Replace('E', 'e');

    public static string Numbers(IEnumerable<double> values) =>
        values.Any() ? string.Join(", ", values.Select(Number)) : "none";

    public static string Percent(double share) => Number(Math.Round(100 * share, 1)) + " %";

    public static string Duration(double microseconds) => microseconds switch
    {
        < 1e3 => Number(Math.Round(microseconds, microseconds < 100 ? 1 : 0)) + " µs",
        < 1e6 => Number(Math.Round(microseconds / 1e3, 2)) + " ms",
        _ => Number(microseconds / 1e6) + " s",
    };

    /// <summary>The unit that all the signals have, if there is one.</summary>
    public static string? SharedUnit(this IEnumerable<Trace> traces) =>
        traces.Select(trace => trace.Unit).Distinct().ToArray() is [{ Length: > 0 } unit] ? unit : null;

    public static string PeakInputText(this RunResult run) =>
        $"{Number(run.PeakInput)} {run.Traces.Inputs.SharedUnit()}".TrimEnd();

    private static string? OutOfRange(FmuVariable input, Trace trace)
    {
        double[] values = [.. trace.Points.Select(point => point.Value).DefaultIfEmpty(double.NaN)];
        return values.Min() < input.Min ? Beyond(values.Min(), "min", input.Min.Value)
            : values.Max() > input.Max ? Beyond(values.Max(), "max", input.Max.Value)
            : null;

        string Beyond(double value, string end, double bound) =>
            $"The input '{input.Name}' reached {Number(value)}, but the plant declares "
            + $"a {end}imum of {Number(bound)}. Set controller.input_{end} to keep to that.";
    }
}
