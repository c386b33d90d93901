using System.CommandLine;
using Fmpc.Cli.Shell;
using Fmpc.FmuBridge;

namespace Fmpc.Cli.Commands;

/// <summary><c>fmpc export</c>: writes the controller as an FMU, or the wired loop as an SSP.</summary>
internal sealed class ExportCommand : ToolCommand
{
    private readonly Argument<string> file;
    private readonly Option<string> target;
    private readonly Option<string> version =
        new("--fmi") { Description = "The controller's FMI version. The default is 2.", HelpName = "2|3" };

    public ExportCommand()
        : base(
            "export",
            "Write the controller as an FMU, or plant and controller wired together as an SSP.",
            "export paper.toml --out controller.fmu",
            "export paper.toml --out controller.fmu --fmi 3",
            "export paper.toml --out loop.ssp")
    {
        file = AddScenario();
        target = AddOut("file", "The .fmu or .ssp file to write.");
        target.Required = true;
        Add(version.AcceptOnlyFromAmong("2", "3", "2.0", "3.0"));
    }

    public override int Run(ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        var scenario = Scenario.Load(parsed.GetRequiredValue(file));
        string path = parsed.GetRequiredValue(target);
        int fmi = parsed.GetValue(version) is ['3', ..] ? 3 : 2;
        ExportResult export = ControllerExport.Write(scenario, path, fmi);
        terminal.Line($"Wrote {Shown(path)}: FMI {fmi}.0, co-simulation and Model Exchange, for {string.Join(" and ", export.Platforms)}.");
        foreach (string note in export.Notes)
        {
            terminal.Line(note, Tone.Doubtful);
        }

        return ExitStatus.Success;
    }
}
