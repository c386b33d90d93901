using System.CommandLine;
using System.Diagnostics;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Tuning;

namespace Fmpc.Cli.Commands;

/// <summary>A command that starts from a bare FMU, with the options that choose its inputs, outputs and parameters.</summary>
internal abstract class PlantCommand : ToolCommand
{
    private const double SecondsOfSilence = 3;

    private readonly Argument<string> fmu;
    private readonly Option<string[]> inputs =
        new("--input") { HelpName = "name", Description = "An input to drive. Repeat it for several." };
    private readonly Option<string[]> outputs =
        new("--output")
        {
            HelpName = "name",
            Description = "An output or local variable to track. Repeat it for several."
        };
    private readonly Option<string[]> values =
        new("--set")
        {
            HelpName = "name=value",
            Description = "A parameter or start value; a list for an array. Repeatable."
        };
    private readonly Option<double?> seconds = new("--time") { HelpName = "seconds" };
    private readonly double usualSeconds;

    protected PlantCommand(string name, string description, double usualSeconds, params string[] examples)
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
        this.usualSeconds = usualSeconds;
        seconds.Description = $"How long it may take. The default is {usualSeconds}.";
        Add(seconds);
    }

    public sealed override int Run(ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        using FmuPackage package = FmuPackage.Open(parsed.GetRequiredValue(fmu));
        ModelDescription description = package.Description;
        var survey = new PlantSurvey(
            package,
            Parameters(parsed.GetValue(values), description),
            Names(parsed.GetValue(inputs), description),
            Names(parsed.GetValue(outputs), description));
        return Run(survey, parsed, terminal, cancellation);
    }

    /// <summary>The values of <c>--set</c>, under the FMU's own names.</summary>
    internal static IReadOnlyDictionary<string, ParameterValue> Parameters(
        string[]? assignments, ModelDescription description)
    {
        var parameters = new OrderedDictionary<string, ParameterValue>();
        foreach (string assignment in assignments ?? [])
        {
            if (assignment.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } name, string text])
            {
                throw new FmpcException($"--set {assignment}: write a name, '=' and a value, as in --set mass=2.5.");
            }

            parameters[name] = Parse(text, description.Find(name));
        }

        return ParameterNames.Translate(description, parameters);
    }

    /// <summary>"a,b" names two variables, unless that is itself a name, as "A[1,2]" is.</summary>
    internal static string[] Names(string[]? words, ModelDescription? description) =>
        [.. (words ?? []).SelectMany(name =>
        name.Contains('[') || description?.Find(name) != null
            ? [name]
            : name.Split(',', StringSplitOptions.TrimEntries))];

    /// <summary>The value of <c>--time</c>.</summary>
    internal static TimeSpan Allowed(double seconds) => seconds is > 0 and <= 1e7
        ? TimeSpan.FromSeconds(seconds)
        : throw new FmpcException("--time must be a positive number of seconds, as in --time 300.");

    /// <summary>
    /// Searches under a progress bar. One that takes long also says now and then what it does, since a log shows no bar.
    /// </summary>
    protected T Search<T>(ParseResult parsed, Terminal terminal, Func<Budget, Action<string>, T> search,
        CancellationToken cancellation)
    {
        TimeSpan time = Allowed(parsed.GetValue(seconds) ?? usualSeconds);
        var silence = Stopwatch.StartNew();
        return terminal.IsVerbose ? Run(null) : terminal.WithProgress("Trying the plant", Run);

        T Run(IProgress<double>? progress) => search(new Budget(time, progress, cancellation), Report);

        void Report(string line)
        {
            if (terminal.IsVerbose || silence.Elapsed.TotalSeconds > SecondsOfSilence)
            {
                terminal.Log(line);
                silence.Restart();
            }
        }
    }

    protected abstract int Run(
        PlantSurvey survey, ParseResult parsed, Terminal terminal, CancellationToken cancellation);

    private static ParameterValue Parse(string text, FmuVariable? variable)
    {
        double?[] numbers = [.. text.Split([',', ' ', ';', '[', ']'], StringSplitOptions.RemoveEmptyEntries)
            .Select(XmlValues.ParseNumber)];
        return variable is { IsNumeric: false } || numbers.Length == 0 || numbers.Contains(null)
            ? new ParameterValue([], text)
            : new ParameterValue([.. numbers.Select(number => number!.Value)]);
    }
}
