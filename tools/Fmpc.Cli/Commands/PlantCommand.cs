using System.CommandLine;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Tuning;

namespace Fmpc.Cli.Commands;

/// <summary>A command that starts from a bare FMU, with the options that choose its inputs, outputs and parameters.</summary>
internal abstract class PlantCommand : ToolCommand
{
    private readonly Argument<string> fmu;
    private readonly Option<string[]> inputs = new("--input") { HelpName = "name", Description = "An input to drive. Repeat it for several." };
    private readonly Option<string[]> outputs =
        new("--output") { HelpName = "name", Description = "An output or local variable to track. Repeat it for several." };
    private readonly Option<string[]> values =
        new("--set") { HelpName = "name=value", Description = "A parameter or start value; a list for an array. Repeatable." };

    protected PlantCommand(string name, string description, params string[] examples)
        : base(name, description, examples)
    {
        fmu = AddFile("plant", "The plant's FMU (.fmu).");
        fmu.Validators.Add(result =>
        {
            if (result.Tokens is [{ Value: string path }] && path.EndsWith(".toml", StringComparison.OrdinalIgnoreCase))
            {
                result.AddError($"{path} is a scenario, and this command needs the plant's FMU. For a scenario, try: fmpc design {Quoted(path)}");
            }
        });
        Add(inputs);
        Add(outputs);
        Add(values);
    }

    public sealed override int Run(ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        using FmuPackage package = FmuPackage.Open(parsed.GetRequiredValue(fmu));
        var parameters = new OrderedDictionary<string, ParameterValue>();
        foreach (string assignment in parsed.GetValue(values) ?? [])
        {
            if (assignment.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } name, string text])
            {
                throw new FmpcException($"--set {assignment}: write a name, '=' and a value, as in --set mass=2.5.");
            }

            parameters[name] = Parse(text, package.Description.Find(name));
        }

        var survey = new PlantSurvey(
            package, ParameterNames.Translate(package.Description, parameters), Names(inputs), Names(outputs), cancellation);
        return Run(survey, parsed, terminal, cancellation);

        // "a,b" names two variables, unless that is itself a name, as "A[1,2]" is.
        string[] Names(Option<string[]> option) => [.. (parsed.GetValue(option) ?? []).SelectMany(name =>
            name.Contains('[') || package.Description.Find(name) != null ? [name] : name.Split(',', StringSplitOptions.TrimEntries))];
    }

    protected abstract int Run(PlantSurvey survey, ParseResult parsed, Terminal terminal, CancellationToken cancellation);

    private static ParameterValue Parse(string text, FmuVariable? variable)
    {
        double?[] numbers = [.. text.Split([',', ' ', ';', '[', ']'], StringSplitOptions.RemoveEmptyEntries).Select(XmlValues.ParseNumber)];
        return variable is { IsNumeric: false } || numbers.Length == 0 || numbers.Contains(null)
            ? new ParameterValue([], text)
            : new ParameterValue([.. numbers.Select(number => number!.Value)]);
    }
}
