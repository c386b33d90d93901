using System.CommandLine;
using Fmpc.Cli.Inspection;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge.Tuning;

namespace Fmpc.Cli.Commands;

/// <summary><c>fmpc inspect</c>: what an FMU has and can do, and whether the method applies to it.</summary>
internal sealed class InspectCommand : PlantCommand
{
    private readonly Option<bool> json;

    public InspectCommand()
        : base(
            "inspect",
            "Show an FMU's variables, capabilities, relative degree, input gain and zeros, and whether the method applies.",
            usualSeconds: 30,
            "inspect plant.fmu",
            "inspect plant.fmu --input voltage --output speed --json",
            "inspect plant.fmu --set mass=2.5") => json = AddFlag("--json", "Write JSON instead of text.");

    protected override int Run(
        PlantSurvey survey, ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        PlantInspection? found = null;
        try
        {
            found =
                Search(parsed, terminal, (budget, report) => PlantInspection.Of(survey, budget, report), cancellation);
        }
        catch (FmpcException refusal)
        {
            // What the FMU declares is worth showing even if it cannot be run.
            Show(refusal.Message);
            throw;
        }

        Show(null);
        if (found.IsCutShort)
        {
            terminal.Warning("The time ran out before each input was analysed alone. Allow more with --time.");
        }

        return ExitStatus.Success;

        void Show(string? refusal)
        {
            if (parsed.GetValue(json))
            {
                terminal.Json(InspectionJson.Of(survey, found, refusal));
            }
            else
            {
                InspectionText.Write(terminal, survey, found);
            }
        }
    }
}
