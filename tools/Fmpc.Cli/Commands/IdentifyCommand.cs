using System.CommandLine;
using Fmpc.Cli.Reports;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Scenarios;

namespace Fmpc.Cli.Commands;

/// <summary>
/// <c>fmpc identify</c>: a linear model from experiments on an FMU or from a log, with its fit on data that it did not
/// use.
/// </summary>
internal sealed class IdentifyCommand : ToolCommand
{
    private const double UsualSeconds = 60;

    private readonly Argument<string> source;
    private readonly Option<string[]> inputs = Repeated("--input", "name", "An input that a controller may drive.");
    private readonly Option<string[]> disturbances =
        Repeated("--disturbance", "name", "An input that can only be measured.");
    private readonly Option<string[]> outputs = Repeated("--output", "name", "An output to model.");
    private readonly Option<string[]> values =
        Repeated("--set", "name=value", "For an FMU: a parameter or start value.");
    private readonly Option<string[]> ranges =
        Repeated("--range", "name=low:high", "For an FMU: the values between which to move an input.");
    private readonly Option<string> dates =
        new("--dates") { Description = "For a log: how to read a date like 01/02/2025." };
    private readonly Option<double?> seconds =
        new("--time") { HelpName = "seconds", Description = $"How long it may take. The default is {UsualSeconds}." };
    private readonly Option<string> file;
    private readonly Option<bool> force;

    public IdentifyCommand()
        : base(
            "identify",
            "Write a linear model of a plant, from experiments on its FMU or from a logged CSV file, and show how well it fits.",
            "identify plant.fmu",
            "identify plant.fmu --input valve --output level --range valve=0.3:0.7",
            "identify log.csv --input heat --disturbance outside --output room")
    {
        source = AddFile("source", "The plant's FMU (.fmu), or a log of it (.csv).");
        dates.AcceptOnlyFromAmong("dmy", "mdy");
        Array.ForEach<Option>([inputs, disturbances, outputs, values, ranges, dates, seconds], Add);
        file = AddOut("file",
            $"The model to write. The default is the source's name with {LinearModelFile.Extension}, in the current folder.");
        force = AddFlag("--force", "Overwrite the model if it exists.");
    }

    public override int Run(ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        string from =
            parsed.GetRequiredValue(source), name = Path.GetFileNameWithoutExtension(from) + LinearModelFile.Extension;
        string path = parsed.GetValue(file) ?? name;
        path = Directory.Exists(path) || Path.EndsInDirectorySeparator(path) ? Path.Combine(path, name) : path;
        string report = Path.ChangeExtension(path, ".html");
        RefuseToOverwrite();
        TimeSpan time = (parsed.GetValue(seconds) ?? UsualSeconds) is > 0 and <= 1e7 and double allowed
            ? TimeSpan.FromSeconds(allowed)
            : throw new FmpcException("--time must be a positive number of seconds, as in --time 300.");
        Identified result = terminal.WithProgress("Identifying", progress =>
            Identify(from, parsed, new Budget(time, progress, cancellation)));

        // That takes a while, and the file may have appeared meanwhile.
        RefuseToOverwrite();
        if (result.IsSupported)
        {
            LinearModelFile.Write(result.Model, path);
        }

        IdentifyReport.Write(result, report);
        IdentifyReport.Show(result, terminal);
        terminal.Line(result.IsSupported
            ? $"Wrote {Shown(path)}, and the plots to {Shown(report)}.\nNext: under [model] in a scenario, write linear = \"{Path.GetFileName(path)}\""
            : $"No model is written. The plots are in {Shown(report)}.");
        return result.IsSupported ? ExitStatus.Success : ExitStatus.Failed;

        void RefuseToOverwrite()
        {
            if (!path.EndsWith(".json", StringComparison.OrdinalIgnoreCase)
                || Path.GetFullPath(path) == Path.GetFullPath(from))
            {
                throw new FmpcException($"{Shown(path)} is no name for the model. Give --out a new one that ends in {LinearModelFile.Extension}.");
            }

            if (File.Exists(path) && !parsed.GetValue(force))
            {
                throw new FmpcException(
                    $"{Shown(path)} exists. Name another file with --out, or overwrite it with --force.");
            }
        }
    }

    private static Option<string[]> Repeated(string name, string value, string description) =>
        new(name) { HelpName = value, Description = $"{description} Repeatable." };

    private static (string Name, (double Low, double High) Range) Range(string text) =>
        text.Split('=', 2, StringSplitOptions.TrimEntries) is [{ Length: > 0 } name, string ends]
        && ends.Split(':').Select(XmlValues.ParseNumber).ToArray() is [double low, double high]
        && double.IsFinite(high - low)
            ? (name, (low, high))
            : throw new FmpcException(
                $"--range {text}: write a name, '=' and two numbers parted by ':', as in --range valve=0.3:0.7.");

    private Identified Identify(string from, ParseResult parsed, Budget budget)
    {
        bool isFmu = from.EndsWith(".fmu", StringComparison.OrdinalIgnoreCase);
        if (from.EndsWith(".toml", StringComparison.OrdinalIgnoreCase)
            || from.EndsWith(".json", StringComparison.OrdinalIgnoreCase))
        {
            throw new FmpcException($"{from} is neither an FMU nor a log. Name the plant's .fmu, or a .csv file with its inputs and outputs over time.");
        }

        if (Array.Find<Option>(isFmu ? [dates] : [values, ranges], option =>
            parsed.GetResult(option) is not null) is { } misplaced)
        {
            throw new FmpcException($"{misplaced.Name} applies only to {(isFmu ? "a log" : "an FMU")}. Leave it out.");
        }

        using FmuPackage? package = isFmu ? FmuPackage.Open(from) : null;
        var request = new IdentifyRequest
        {
            Inputs = PlantCommand.Names(parsed.GetValue(inputs), package?.Description),
            Disturbances = PlantCommand.Names(parsed.GetValue(disturbances), package?.Description),
            Outputs = PlantCommand.Names(parsed.GetValue(outputs), package?.Description),
            Ranges =
                (parsed.GetValue(ranges) ?? []).Select(Range).Reverse().DistinctBy(range => range.Name).ToDictionary(),
            Dates = parsed.GetValue(dates) switch { "dmy" => DateOrder.Dmy, "mdy" => DateOrder.Mdy, _ => null },
        };
        return package is null
            ? Identifier.FromLog(from, request, budget)
            : Identifier.FromFmu(package,
                request with { Parameters = PlantCommand.Parameters(parsed.GetValue(values), package.Description) },
                budget);
    }
}
