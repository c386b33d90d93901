using System.CommandLine;
using Fmpc.Cli.Reports;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge;

namespace Fmpc.Cli.Commands;

/// <summary>
/// <c>fmpc compare</c>: runs a scenario under each scheme, each into a folder of its own, and reports them side by
/// side.
/// </summary>
internal sealed class CompareCommand : ToolCommand
{
    private readonly Argument<string> file;
    private readonly Option<string> folder;

    public CompareCommand()
        : base("compare", "Run a scenario under the three funnel MPC schemes, and compare them in one report.",
            "compare paper.toml")
    {
        file = AddScenario();
        folder = AddOut("folder", "Where the report and each scheme's results go. The default is NAME-comparison.");
    }

    public override int Run(ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        var scenario = Scenario.Load(parsed.GetRequiredValue(file));
        string results = parsed.GetValue(folder) ?? Path.GetFileNameWithoutExtension(scenario.Path) + "-comparison";
        List<SchemeRun> runs = [];
        foreach (Scheme scheme in Enum.GetValues<Scheme>()
            .TakeWhile(_ => runs.Count == 0 || !cancellation.IsCancellationRequested))
        {
            var run = new SchemeRun(scheme, null);
            try
            {
                Scenario variant = scenario with { Options = scenario.Options with { Scheme = scheme } };
                Action<string> warn = runs.Count == 0 ? terminal.Warning : terminal.Detail;
                runs.Add(run with
                {
                    Result = RunCommand.Simulate(variant, Path.Combine(results, run.Name), run.Name,
                    warn, terminal, cancellation)
                });
                terminal.Detail(
                    string.Join('\n', runs[^1].Result!.Log.Prepend($"{run.Name}: {runs[^1].Result!.Explanation}")));
            }
            catch (FmpcException refusal) when (runs.Count > 0)
            {
                runs.Add(run with { Refusal = refusal.Message });
            }
        }

        string report = Path.Combine(results, RunReport.FileName);
        ComparisonReport.Write(runs, report);
        terminal.Table(ComparisonReport.Table(runs));
        terminal.Line(string.Join('\n', ["", .. ComparisonReport.Remarks(runs), $"Report: {Shown(report)}"]));
        return cancellation.IsCancellationRequested ? ExitStatus.Cancelled
            : runs.Max(run => run.Result is null ? ExitStatus.BadInput : RunCommand.StatusOf(run.Result));
    }
}
