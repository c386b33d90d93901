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
        RunVerdict.Aborted => ("The run ended early", Tone.Bad),
        _ => ("The run was cancelled", Tone.Doubtful),
    };

    /// <summary>What puts a run in doubt whatever its verdict: the plant's zero dynamics, and inputs outside their declared range.</summary>
    public static IEnumerable<string> Warnings(this RunResult run) =>
        run.Inputs.Zip(run.Traces.Inputs, OutOfRange).Prepend(run.Plant.Warning).OfType<string>();

    /// <summary>What to try after a run that did not hold, or null.</summary>
    public static string? Advice(this RunResult run)
    {
        if (run.Verdict is not (RunVerdict.SolveFailed or RunVerdict.LeftFunnel))
        {
            return null;
        }

        FunnelMpcOptions options = run.Scenario.Options;
        string bound = options.InputLimit is null
            ? "wider controller.input_min and input_max"
            : "a larger controller.input_limit ('fmpc design' finds the smallest that works)";
        string design = options.Design == DesignRule.Theorem ? ", funnel.design = \"tight\"" : "";
        string feedback = options.Feedback ? "a shorter simulation.step" : "controller.feedback = true with a short simulation.step";
        SolveStatus? cause = run.FirstFailure is { } first && !(run.FunnelLeftAt < first.Time) ? first.Status : null;
        return cause switch
        {
            SolveStatus.ModelFailed =>
                "Try bounds (controller.input_min and input_max) that keep the model where it is valid, or a shorter controller.horizon.",
            SolveStatus.BadMeasurement => "Look in the plant for what makes a measured variable infinite or undefined.",
            _ when run.Plant.ZeroDynamics == ZeroDynamics.Unstable => "Try another output, or a much longer controller.horizon.",
            SolveStatus.Infeasible => $"Try {bound}, a longer controller.horizon{design}, a wider funnel.boundary or a gentler reference.",
            _ => "The plant or the reference did what the controller did not foresee, such as a disturbance, a model error or a jump. "
                + $"Try a shorter controller.shift, a wider funnel.boundary, a smooth reference, or {feedback}.",
        };
    }

    /// <summary>A number to four digits, with no exponent in the everyday range.</summary>
    public static string Number(double value) =>
        value.ToString(Math.Abs(value) is >= 1000 and < 1e7 ? "0" : "G4", CultureInfo.InvariantCulture).Replace('E', 'e');

    public static string Numbers(IEnumerable<double> values) => values.Any() ? string.Join(", ", values.Select(Number)) : "none";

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

    public static string PeakInputText(this RunResult run) => $"{Number(run.PeakInput)} {run.Traces.Inputs.SharedUnit()}".TrimEnd();

    private static string? OutOfRange(FmuVariable input, Trace trace)
    {
        double[] values = [.. trace.Points.Select(point => point.Value).DefaultIfEmpty(double.NaN)];
        return values.Min() < input.Min ? Beyond(values.Min(), "min", input.Min.Value)
            : values.Max() > input.Max ? Beyond(values.Max(), "max", input.Max.Value)
            : null;

        string Beyond(double value, string end, double bound) => $"The input '{input.Name}' reached {Number(value)}, but the plant declares "
            + $"a {end}imum of {Number(bound)}. Set controller.input_{end} to keep to that.";
    }
}
