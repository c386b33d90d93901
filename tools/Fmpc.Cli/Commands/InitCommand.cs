using System.CommandLine;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Tuning;
using static System.FormattableString;

namespace Fmpc.Cli.Commands;

/// <summary><c>fmpc init</c>: writes a scenario for an FMU, after a trial run has shown that it holds.</summary>
internal sealed class InitCommand : PlantCommand
{
    private readonly Option<string> file;
    private readonly Option<bool> force;

    public InitCommand()
        : base(
            "init",
            "Write a commented scenario for a plant FMU, tuned by trial runs until it holds its funnel.",
            "init plant.fmu",
            "init plant.fmu --input voltage --output speed --out speed.toml",
            "init plant.fmu --set mass=2.5 --force")
    {
        file = AddOut("file", "The scenario to write. The default is the FMU's name with .toml, in the current folder.");
        force = AddFlag("--force", "Overwrite the scenario if it exists.");
    }

    protected override int Run(PlantSurvey survey, ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        string fmu = Path.GetFullPath(survey.Package.Archive.Path), name = Path.GetFileNameWithoutExtension(fmu) + ".toml";
        string path = parsed.GetValue(file) ?? name;
        path = Path.GetFullPath(Directory.Exists(path) || Path.EndsInDirectorySeparator(path) ? Path.Combine(path, name) : path);
        RefuseToOverwrite();
        TriedDraft result = terminal.WithTrials(watch => new ScenarioTuner(survey, watch).Tune(), cancellation);
        Channel channel = result.Draft.Channel;
        string? choice = survey.DescribeChoice(channel);
        string verdict = result.Trial.Completed
            ? Invariant($"In a trial run the error used at most {Math.Ceiling(100 * result.Trial.MaxErrorRatio):0} % of the funnel.")
            : "No trial run held its funnel; this one came nearest. Try a gentler reference, a wider funnel or another output.";
        string[] notes =
            [$"Funnel MPC for {survey.Description.ModelName}: {channel.Title}, relative degree {channel.Analysis.RelativeDegree}.", verdict];

        // The trials take a while, and the file may have appeared meanwhile.
        RefuseToOverwrite();
        AtomicFile.WriteText(path, result.Draft.ToToml(PathFrom(path, fmu), survey.Parameters, notes));
        terminal.Line($"Chose {channel.Title}, of relative degree {channel.Analysis.RelativeDegree}.{(choice is null ? "" : "\n" + choice)}");
        if (channel.Analysis.Warning is string warning)
        {
            terminal.Warning(warning);
        }

        terminal.Line(verdict, result.Trial.Completed ? Tone.Good : Tone.Bad);
        terminal.Line($"Wrote {Shown(path)}. Its reference and input limit are examples: put in your own.\nNext: fmpc run {Quoted(path)}");
        return result.Trial.Completed ? ExitStatus.Success : ExitStatus.Failed;

        void RefuseToOverwrite()
        {
            if (path.EndsWith(".fmu", StringComparison.OrdinalIgnoreCase) || path == fmu)
            {
                throw new FmpcException($"{Shown(path)} is the name of an FMU. Give --out the name of a .toml file.");
            }

            if (File.Exists(path) && !parsed.GetValue(force))
            {
                throw new FmpcException($"{Shown(path)} exists. Name another file with --out, or overwrite it with --force.");
            }
        }
    }

    /// <summary>The FMU's path in the scenario: relative while they lie near each other, so that they can be moved together.</summary>
    private static string PathFrom(string scenario, string fmu)
    {
        string relative = Path.GetRelativePath(Path.GetDirectoryName(scenario)!, fmu).Replace(Path.DirectorySeparatorChar, '/');
        return relative.StartsWith("../../../", StringComparison.Ordinal) ? fmu.Replace(Path.DirectorySeparatorChar, '/') : relative;
    }
}
