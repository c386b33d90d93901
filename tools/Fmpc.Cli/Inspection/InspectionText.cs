using System.Numerics;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Tuning;
using static System.FormattableString;

namespace Fmpc.Cli.Inspection;

/// <summary>An inspection for a person. Long lists are cut unless the terminal is verbose.</summary>
internal static class InspectionText
{
    private const int MostRows = 12;

    /// <summary>If the FMU could not be run, only what the FMU declares is written.</summary>
    public static void Write(Terminal terminal, PlantSurvey survey, PlantInspection? found)
    {
        ModelDescription fmu = survey.Description;
        terminal.Line($"{SafeText.Line(fmu.ModelName)}: FMI {fmu.FmiVersion}.0");
        terminal.Table([
            ["Exported by", fmu.GenerationTool ?? "(not said)"],
            ["Model Exchange", Capabilities(fmu.ModelExchange)],
            ["Co-simulation", Capabilities(fmu.CoSimulation)],
            ["Platforms", string.Join(", ", survey.Package.Archive.Platforms.DefaultIfEmpty("none"))],
            ["Size",
                $"{fmu.StateCount} state(s), {fmu.IndicatorCount} event indicator(s), {fmu.Variables.Count} variables"]]);
        Section(terminal, "Inputs", [.. fmu.Inputs.Select(Row)]);
        Section(terminal, "Outputs", [.. fmu.Outputs.Select(Row)]);
        Section(terminal, "States", [.. fmu.States.Select(Row)]);
        Section(terminal, "Parameters", [.. fmu.Parameters.Select(Row)]);
        if (found is null)
        {
            return;
        }

        (Channel channel, IReadOnlyList<Pair> pairs, IReadOnlyList<(string Input, double Time)> delays, _) = found;
        if (pairs.Count > 1)
        {
            Section(terminal, "Single inputs and outputs",
                [.. pairs.Select(pair => new[] { pair.Title, Summary(pair) })]);
        }

        PlantAnalysis plant = channel.Analysis;
        string input = string.Join(", ", plant.Input.Select(value => Invariant($"{value:G6}")));
        terminal.Line($"\n{SafeText.Line(channel.Title)}, at the start state and the input {input}");
        terminal.Table([
            ["Relative degree", string.Join(
                ", ", plant.OutputDegrees.Select(degree => degree is null ? "none" : $"{degree}")
                    .Take(channel.IsSuitable ? 1 : MostRows))],
            .. plant.InputGain.Select(
                (row, i) =>
                    new[] { i == 0 ? "Input gain" : "",
                        string.Join("  ", row.Select(gain => Invariant($"{gain:G4}"))) }),
            ["Zeros", plant.Poles != null && plant.Zeros is null ? "not defined" : Roots(plant.Zeros)],
            ["Poles", Roots(plant.Poles)]]);
        terminal.Line();
        if (survey.DescribeChoice(channel.Inputs, channel.Outputs) is string choice)
        {
            terminal.Line(choice);
        }

        bool unstable = plant.ZeroDynamics == ZeroDynamics.Unstable;
        if (delays.Count > 0)
        {
            terminal.Line($"{DelayProbe.Found(delays)} {DelayProbe.Advice(delays)} 'fmpc init' identifies such a model by itself.",
                Tone.Doubtful);
            terminal.Line("The theorem does not cover a dead time, so only a run checks the funnel.", Tone.Doubtful);
        }
        else if (found.AnswersLater)
        {
            terminal.Line("At the start the output does not respond, but in longer steps it does. The theorem does not "
                + "cover that, and 'fmpc init' tries it with a linear model.", Tone.Doubtful);
        }
        else if (!plant.IsControllable)
        {
            terminal.Line($"No controller can steer this. {plant.Explanation}", Tone.Bad);
        }
        else if (plant.WhyUnproven is string doubt)
        {
            terminal.Line(unstable ? $"The relative degree is {plant.RelativeDegree}." : plant.Explanation);
            terminal.Line($"It can be controlled, but the theorem does not cover a funnel here, so only a run checks it: {doubt}.", Tone.Doubtful);
        }
        else
        {
            terminal.Line($"{plant.Explanation} The theorem covers a funnel here.", Tone.Good);
        }

        foreach (string remark in found.Remarks)
        {
            terminal.Line(SafeText.Line(remark), Tone.Doubtful);
        }

        if (plant.Warning is string warning)
        {
            terminal.Line($"{(unstable ? "WARNING" : "Note")}: {warning}", unstable ? Tone.Bad : Tone.Doubtful);
        }
    }

    private static void Section(Terminal terminal, string title, string[][] rows)
    {
        int shown = terminal.IsVerbose || rows.Length <= MostRows + 2 ? rows.Length : MostRows;
        terminal.Line($"\n{title}{(rows.Length == 0 ? ": none" : "")}");
        terminal.Table(rows[..shown]);
        if (shown < rows.Length)
        {
            terminal.Line($"  and {rows.Length - shown} more (--verbose shows them)");
        }
    }

    private static string[] Row(FmuVariable variable) =>
    [
        variable.IsArray
            ? $"{variable.Name}[{string.Join(',', variable.Dimensions.Select(dimension => dimension.Length))}]"
            : variable.Name,
        variable.StartText ?? (variable.IsArray ? "" : Invariant($"{variable.Start:G6}")),
        variable.Unit ?? "",
        (variable.Min ?? variable.Max) is null ? "" : Invariant($"{variable.Min:G6}..{variable.Max:G6}"),
        variable.Description is { Length: > 70 } text ? text[..67] + "..." : variable.Description ?? "",
    ];

    private static string Capabilities(FmuInterface? declared) => declared is null ? "no" : string.Join(", ", new[]
    {
        "yes",
        declared.CanSerialize ? "FMU state (serialisable)" : declared.HasState ? "FMU state" : "no FMU state",
        declared.HasDirectionalDerivatives ? "directional derivatives" : null,
        declared.FixedStep is double step ? Invariant($"fixed step {step}") : null,
    }.OfType<string>());

    private static string Summary(Pair pair) => pair.Verdict switch
    {
        PlantVerdict.DirectFeedthrough => "direct feedthrough (r = 0)",
        PlantVerdict.NoResponse => "no response",
        _ => Invariant($"r = {pair.Degree}, gain {pair.Gain:G4}") + pair.ZeroDynamics switch
        {
            ZeroDynamics.Unstable => ", unstable zero dynamics",
            ZeroDynamics.Marginal => ", a zero on the imaginary axis",
            _ => "",
        },
    };

    /// <summary>The rightmost few, with each conjugate pair as one.</summary>
    private static string Roots(IReadOnlyList<Complex>? roots)
    {
        const int Most = 8;
        string[] texts = [.. (roots ?? []).Where(root => root.Imaginary >= 0).OrderByDescending(root => root.Real)
            .Select(root => root.Imaginary == 0
                ? Invariant($"{root.Real + 0.0:G4}")
                : Invariant($"{root.Real + 0.0:G4} ± {root.Imaginary:G4}j"))];
        return roots is null ? "unknown: a co-simulation hides its state"
            : string.Join(", ", texts.Take(Most).DefaultIfEmpty("none"))
                + (texts.Length > Most ? $" and {texts.Length - Most} more further left" : "");
    }
}
