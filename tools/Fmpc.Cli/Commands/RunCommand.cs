using System.CommandLine;
using Fmpc.Cli.Reports;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using static Fmpc.Cli.Reports.RunWording;

namespace Fmpc.Cli.Commands;

/// <summary>
/// <c>fmpc run</c>: exports the controller, steps it against the plant, and says whether the promises held.
/// </summary>
internal sealed class RunCommand : ToolCommand
{
    private const int LogLinesShown = 5;
    private const int PromisesShown = 12;

    private readonly Argument<string> file;
    private readonly Option<string> folder;

    public RunCommand()
        : base("run", "Export the controller, simulate it with the plant, and write a report.",
            "run paper.toml", "run plant.toml --out results")
    {
        file = AddScenario();
        folder =
            AddOut("folder", "Where the controller, trajectory, summary and report go. The default is NAME-results.");
    }

    /// <summary>Runs a scenario and writes all its files, the report too, however the run ends.</summary>
    public static RunResult Simulate(
        Scenario scenario, string folder, string label, Action<string> warn, Terminal terminal,
        CancellationToken cancellation)
    {
        RunResult run = terminal.WithProgress(label, progress =>
            ClosedLoop.Run(scenario, folder, warn, progress, Report, cancellation));
        Report(run);
        return run;

        void Report(RunResult result) => RunReport.Write(result, Path.Combine(folder, RunReport.FileName));
    }

    public static int StatusOf(RunResult run) => run.Verdict switch
    {
        RunVerdict.Held => ExitStatus.Success,
        RunVerdict.Cancelled => ExitStatus.Cancelled,
        _ => ExitStatus.Failed,
    };

    public override int Run(ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        var scenario = Scenario.Load(parsed.GetRequiredValue(file));
        string results = parsed.GetValue(folder) ?? Path.GetFileNameWithoutExtension(scenario.Path) + "-results";
        terminal.Detail($"Plant: {scenario.Plant.Path}\nModel: {scenario.Model.Path}");
        RunResult run =
            Simulate(scenario, results, Path.GetFileName(scenario.Path), terminal.Warning, terminal, cancellation);
        ShowLog(run, terminal);
        terminal.Detail(string.Join('\n', run.Export.Notes.Except(run.DesignWarnings)
            .Prepend($"Exported for {string.Join(" and ", run.Export.Platforms)}.")));
        if (run.Verdict == RunVerdict.Aborted || run.FirstFailure?.Status == SolveStatus.ModelFailed)
        {
            terminal.PrintedFault();
        }

        foreach (string warning in run.Warnings())
        {
            terminal.Warning(warning);
        }

        (string headline, Tone tone) = run.Headline();
        terminal.Line(run.Verdict is RunVerdict.Held or RunVerdict.SolveFailed
            ? $"{headline}. {run.Explanation}" : run.Explanation, tone);
        terminal.Table(
        [
            .. run.Promises.OrderBy(result => result.BrokenAt is null).Take(PromisesShown)
                .Select(result => new[] { result.Promise.Title(), $"{result.Outcome()}; {result.Promise.Coverage()}" }),
            ["design", DesignText(run)],
            .. run.InputCost is { } cost ? new string[][] { ["input cost", Number(cost)] } : [],
            .. run.Learned.Select(pair => new[] { $"learned {pair.Key}", Number(pair.Value) }),
            ["peak input", run.PeakInputText()
                + (scenario.Options.InputLimit is { } limit ? $" (limit {Number(limit)})" : "")],
            ["solves", $"{run.Solves}, {run.FailedSolves} failed, median {Duration(run.SolveTimes.Median)}"],
            ["controller", Shown(Path.Combine(results, ClosedLoop.ControllerFile))],
            ["report", Shown(Path.Combine(results, RunReport.FileName))],
        ]);
        if (run.Advice() is { } advice)
        {
            terminal.Line(advice);
        }

        return StatusOf(run);
    }

    private static string DesignText(RunResult run) => run.Traces.Outputs.Count == 0
        ? $"horizon {run.Design.HorizonText(" s")}"
        : $"relative degree {run.Design.RelativeDegree}, gains {Numbers(run.Design.Gains)}, theta = {run.Design.ThetaFormula}";

    private static void ShowLog(RunResult run, Terminal terminal)
    {
        int shown = terminal.IsVerbose ? run.Log.Count : run.Verdict == RunVerdict.Held ? 0 : LogLinesShown;
        foreach (string line in run.Log.Take(shown))
        {
            terminal.Log(line);
        }

        if (shown > 0 && run.Log.Count > shown)
        {
            terminal.Log($"({run.Log.Count - shown} more lines are in the report.)");
        }
    }
}
