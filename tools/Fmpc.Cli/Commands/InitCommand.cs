using System.CommandLine;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Identification;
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
            "Choose a task for a plant FMU, try it in closed loop, and write it as a commented scenario.",
            usualSeconds: 50,
            "init plant.fmu",
            "init plant.fmu --input voltage --output speed --out speed.toml",
            "init plant.fmu --set mass=2.5 --force")
    {
        file =
            AddOut("file", "The scenario to write. The default is the FMU's name with .toml, in the current folder.");
        force = AddFlag("--force", "Overwrite the scenario, and a linear model beside it, if they exist.");
    }

    protected override int Run(
        PlantSurvey survey, ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        string fmu =
            Path.GetFullPath(survey.Package.Archive.Path), name = Path.GetFileNameWithoutExtension(fmu) + ".toml";
        string path = parsed.GetValue(file) ?? name;
        path = Path.GetFullPath(
            Directory.Exists(path) || Path.EndsInDirectorySeparator(path) ? Path.Combine(path, name) : path);
        string modelPath = Path.ChangeExtension(path, LinearModelFile.Extension);
        RefuseToOverwrite(needsModel: !survey.CanPredict);
        (FoundTask? task, IReadOnlyList<string> obstacles) =
            Search(parsed, terminal, (budget, report) => new TaskFinder(survey, budget, report).Find(), cancellation);
        string happened = string.Concat(obstacles.Select(line => $"\n  {SafeText.Line(line)}"));
        if (task is null)
        {
            terminal.Line(
                $"Found no task for {SafeText.Line(survey.Description.Source)}, and wrote nothing.{happened}",
                Tone.Bad);
            return ExitStatus.Failed;
        }

        (ScenarioDraft draft, Identified? model, Trial trial) = task.Tried;
        string channel = task.Choice.Title + (trial.Plant is not { } plant ? ""
            : $", of relative degree {plant.RelativeDegree}{(model is null ? "" : " in the linear model")}");
        string verdict = trial.Completed
            ? Invariant(
                $"In a trial run the error used at most {Math.Ceiling(100 * trial.MaxErrorRatio):0} % of the funnel.")
            : "No trial run held its funnel, so no task was found; this one came nearest. Try another output or working point.";
        string[] notes =
        [
            $"Funnel MPC for {survey.Description.ModelName}: {channel}.",
            $"{verdict} {task.Tried.MasterAdvice}".TrimEnd(),
        ];

        // The trials take a while, and the files may have appeared meanwhile.
        RefuseToOverwrite(needsModel: model is not null);
        if (model is not null)
        {
            LinearModelFile.Write(model.Model, modelPath);
        }

        AtomicFile.WriteText(
            path, draft.ToToml(PathFrom(path, fmu), model is null ? null : Path.GetFileName(modelPath),
                survey.Parameters, notes));
        terminal.Line($"Chose {SafeText.Line(channel)}.");
        Explain(terminal, survey, task, modelPath);
        if (obstacles.Count > 0)
        {
            terminal.Line($"{(trial.Completed ? "A likelier choice did not hold" : "What happened")}:{happened}");
        }

        terminal.Line(verdict, trial.Completed ? Tone.Good : Tone.Bad);
        terminal.Line($"Wrote {Shown(path)}. Its reference and funnel are examples: put in your own.\nNext: fmpc run {Quoted(path)}");
        return trial.Completed ? ExitStatus.Success : ExitStatus.Failed;

        void RefuseToOverwrite(bool needsModel)
        {
            if (path.EndsWith(".fmu", StringComparison.OrdinalIgnoreCase) || path == fmu)
            {
                throw new FmpcException($"{Shown(path)} is the name of an FMU. Give --out the name of a .toml file.");
            }

            if (!parsed.GetValue(force)
                && Array.Find<string>(needsModel ? [path, modelPath] : [path], File.Exists) is string existing)
            {
                throw new FmpcException(
                    $"{Shown(existing)} exists. Name another file with --out, or overwrite it with --force.");
            }
        }
    }

    private static void Explain(Terminal terminal, PlantSurvey survey, FoundTask task, string modelPath)
    {
        if (survey.DescribeChoice(task.Choice.InputVariables, task.Choice.Outputs) is string choice)
        {
            terminal.Line(choice);
        }

        foreach (CandidateInput input in task.Choice.Inputs.Where(input => input.IsRangeFound))
        {
            terminal.Line(input.Window);
        }

        if (task.Tried.Draft.WaitsForSurge)
        {
            terminal.Line("At first the output leaves its start whatever the input does, so the funnel begins wide.");
        }

        if (task.Tried.Model is { } model)
        {
            double? fit = model.Model.Outputs.Min(output => output.Fit);
            terminal.Line(Invariant(
                $"{task.WhyLinear} So the controller predicts with a linear model, identified by experiments and written to ")
                + Invariant($"{Shown(modelPath)}. It fits {100 * fit:0} % of unused data, and is ")
                + (fit < 0.8 ? "only rough." : "good near this working point."));
        }

        if (task.Delays.Count > 0)
        {
            terminal.Line((task.Tried.Model is null
                ? DelayProbe.Found(task.Delays) : "That model has the dead time, but an FMU may serve too.")
                + $" {DelayProbe.Advice(task.Delays)}");
        }

        if (task.Tried.MasterAdvice is string advice)
        {
            terminal.Warning("The task held with the plant in short steps, which 'fmpc run' takes, but was not seen to "
                + $"hold with one step a shift. {advice}");
        }

        string? cutShort = task.Choice.Test.IsCutShort
            ? $"The plant was tried for only {Rounding.Seconds(task.Choice.Test.Reach)}, and may have slower lags. See --time."
            : null;
        foreach (string warning in (task.Tried.Model?.Warnings ?? []).Append(cutShort)
            .Append(task.Tried.Trial.Plant?.Warning is string zeros && task.Tried.Model is not null
                ? $"Of the linear model: {zeros}" : task.Tried.Trial.Plant?.Warning)
            .OfType<string>())
        {
            terminal.Warning(warning);
        }
    }

    /// <summary>
    /// The FMU's path in the scenario: relative while they lie near each other, so that they can be moved together.
    /// </summary>
    private static string PathFrom(string scenario, string fmu)
    {
        string relative =
            Path.GetRelativePath(Path.GetDirectoryName(scenario)!, fmu).Replace(Path.DirectorySeparatorChar, '/');
        return relative.StartsWith("../../../", StringComparison.Ordinal)
            ? fmu.Replace(Path.DirectorySeparatorChar, '/')
            : relative;
    }
}
