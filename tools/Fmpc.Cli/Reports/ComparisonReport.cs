using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Simulation;
using static Fmpc.Cli.Reports.RunWording;

namespace Fmpc.Cli.Reports;

/// <summary>One scheme's part in a comparison: its run, or why it could not start.</summary>
internal sealed record SchemeRun(Scheme Scheme, RunResult? Result, string? Refusal = null)
{
    public string Name => Scheme.ToString().ToLowerInvariant();
}

/// <summary>The page that sets the schemes side by side. The first run is the paper's scheme, and has a result.</summary>
internal static class ComparisonReport
{
    public static IEnumerable<string[]> Table(IEnumerable<SchemeRun> runs) =>
    [
        ["Scheme", "Result", "Funnel used", "Cost", "Peak input", "Failed solves", "Median solve"],
        .. runs.Select(string[] (run) => run.Result is not { } result ? [run.Name, "Did not start"] :
        [
            run.Name, result.Headline().Text, Percent(result.MaxErrorRatio), Number(result.Cost),
            result.PeakInputText(),
            $"{result.FailedSolves} of {result.Solves}", Duration(result.SolveTimes.Median),
        ]),
    ];

    /// <summary>A sentence for each scheme that did not hold.</summary>
    public static IEnumerable<string> Remarks(IEnumerable<SchemeRun> runs) =>
        runs.Where(run => run.Result?.Verdict != RunVerdict.Held)
            .Select(run => $"{run.Name}: {run.Result?.Explanation ?? run.Refusal}");

    public static void Write(IReadOnlyList<SchemeRun> runs, string path)
    {
        RunResult first = runs[0].Result!;
        var page = new Page($"Comparison for {Path.GetFileName(first.Scenario.Path)}");
        var charts = new RunCharts(
            runs.Select(run => run.Result).OfType<RunResult>().MaxBy(run => (run.EndTime, run.PeakInput))!);
        int held = runs.Count(run => run.Result?.Verdict == RunVerdict.Held);
        page.Verdict(
            held == runs.Count ? Tone.Good : held > 0 ? Tone.Doubtful : Tone.Bad,
            $"{held} of {runs.Count} schemes held the funnel with no failed solve",
            Remarks(runs).Prepend(
                "Each ran on the same plant and solver, with the same reference, funnel, horizon and input bounds."));
        page.Table(Table(runs));
        page.Paragraph("Each scheme minimises a cost of its own, so a lower cost does not mean a better scheme.");

        bool several = first.Traces.Errors.Count > 1;
        page.Section("Error in its funnel",
            $"The {(several ? "norm of the " : "")}error, inside the shaded funnel that bounds it, and below as a share of that funnel.");
        if (first.Promises.Count(result => result.Promise.Rank == PromiseRank.Funnel) == 1)
        {
            Draw(charts.Funnel(), traces => (several ? traces.ErrorNorm : traces.Errors[0]).Points, Pen.Line);
        }

        Draw(charts.Share(), traces => RunCharts.Percent(traces.ErrorRatio), Pen.Line);
        page.Section("Input and its bounds", "What each scheme applied to the plant.");
        for (int index = 0; index < first.Traces.Inputs.Count; index++)
        {
            Draw(charts.Input(index), traces => traces.Inputs[index].Points, Pen.Steps);
        }

        page.Section("The schemes", "They differ in what they keep inside a funnel.");
        page.Table(
        [
            ["Scheme", "What it does"],
            ["funnel",
                "Bounds one combination of the error and its derivatives. Proven for any relative degree, with no further constraint."],
            ["original", "Bounds the error alone. Proven for relative degree one only."],
            ["constrained",
                "Bounds a chain of auxiliary errors, with constraints one shift ahead. Reconstructed from its description."],
        ]);
        page.Save(path);

        void Draw(Chart chart, Func<RunTraces, IReadOnlyList<TracePoint>> points, Pen pen)
        {
            foreach (SchemeRun run in runs.Where(run => run.Result is not null))
            {
                chart.Add(run.Name, points(run.Result!.Traces), Chart.Colour((int)run.Scheme), pen);
            }

            page.Chart(chart.MarkFailures([.. runs.SelectMany(run => run.Result?.Traces.Failures.Points ?? [])]));
        }
    }
}
