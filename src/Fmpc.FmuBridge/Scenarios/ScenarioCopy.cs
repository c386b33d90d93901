using System.Globalization;
using System.Text;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>
/// Writes what the controller needs of a scenario as files that refer to nothing outside their folder. The model takes
/// the plant's place, and the plant's signals become zero, since the controller is not told them. Equal settings give
/// equal bytes. The FMU's token is made from them and ties saved states to it, so a key that a scenario does not use
/// must leave no trace here.
/// </summary>
internal sealed class ScenarioCopy
{
    /// <summary>The file to give to <see cref="Scenario.Load"/>.</summary>
    public const string FileName = "scenario.toml";

    private readonly Scenario scenario;
    private readonly StringBuilder text = new();
    private readonly List<(string Name, byte[] Content)> files = [];

    private ScenarioCopy(Scenario scenario) => this.scenario = scenario;

    /// <summary>
    /// The scenario file and its tables. The caller puts the model beside them, at <paramref name="modelPath"/>.
    /// </summary>
    /// <exception cref="FmpcException">A signal is neither a formula nor one of the scenario's tables.</exception>
    public static IReadOnlyList<(string Name, byte[] Content)> Files(Scenario scenario, string modelPath)
    {
        var copy = new ScenarioCopy(scenario);
        copy.Write(modelPath);
        return [(FileName, Encoding.UTF8.GetBytes(copy.text.ToString())), .. copy.files];
    }

    private static Dictionary<string, object?> Table<T>(
        IEnumerable<KeyValuePair<string, T>> entries, Func<T, object?>? convert = null) =>
        entries.ToDictionary(entry => entry.Key, entry => convert is null ? entry.Value : convert(entry.Value));

    private static Dictionary<string, object?>? ByName(IReadOnlyDictionary<string, double>? values) =>
        values is null ? null : Table(values);

    private static Dictionary<string, object?> Sides(Limit limit) =>
        Table(new Dictionary<string, Signal?> { ["min"] = limit.Min, ["max"] = limit.Max }.Where(side =>
            side.Value is not null));

    private void Write(string modelPath)
    {
        FunnelMpcOptions options = scenario.Options;
        bool tracks = scenario.ReferenceNames.Count > 0;
        text.Append(CultureInfo.InvariantCulture, $"format = {ScenarioReader.Format}\n");
        Section(
            "plant",
            ("fmu", modelPath),
            ("inputs", scenario.Inputs),
            ("outputs", tracks ? scenario.ReferenceNames : null),
            ("measured", scenario.Measured),
            ("parameters", Table(scenario.Model.Parameters, value => value.Text ?? (object)value.Numbers)),
            ("signals", Table(scenario.Signals, _ => 0)),
            ("noise", Table(scenario.Noise)));
        if (scenario.Forecasts.Count > 0 || options.DeadTime is not null || scenario.Learn.Count > 0
            || scenario.LinearModel is not null)
        {
            Section(
                "model",
                ("linear", scenario.LinearModel is null ? null : modelPath),
                ("signals", Table(scenario.Forecasts)),
                ("dead_time", options.DeadTime),
                ("learn", scenario.Learn.Count == 0 ? null : Table(scenario.Learn, range =>
                    new[] { range.Low, range.High })));
        }

        Section("reference",
            [.. scenario.ReferenceNames.Zip(options.Reference, (name, signal) => (SafeText.Toml(name), signal))]);
        Section(
            "funnel",
            ("boundary", !tracks ? null : options.Boundaries is not { } each ? options.Boundary
                : scenario.ReferenceNames.Index()
                    .ToDictionary(output => output.Item, object? (output) => each.EntryFor(output.Index))),
            ("settle", options.Settle),
            ("scale", options.OutputScale),
            ("design", options.Design),
            ("alpha", options.Alpha),
            ("beta", options.Beta),
            ("gamma", options.Gamma),
            ("gains", options.Gains),
            ("auxiliary", options.AuxiliaryBoundaries),
            ("epsilon", options.Epsilon));
        if (options.Limits is { Count: > 0 } limits)
        {
            Section("limits",
                [.. limits.Select(limit => (SafeText.Toml(options.OutputNames![limit.Output]), Sides(limit)))]);
        }

        Section(
            "controller",
            ("shift", options.Shift),
            ("horizon", options.Horizon),
            ("step", options.Step),
            ("input_limit", options.InputLimit),
            ("input_min", options.InputMin ?? (object?)ByName(scenario.InputMinByName)),
            ("input_max", options.InputMax ?? (object?)ByName(scenario.InputMaxByName)),
            ("input_offset", options.InputOffset ?? (object?)ByName(scenario.InputOffsetByName)),
            ("input_rate", options.InputRate),
            ("input_price", options.InputPrice),
            ("enable", options.Enable is null ? null : true),
            ("input_weight", options.InputWeight),
            ("feedback", options.Feedback),
            ("observer", options.Observer),
            ("max_iterations", options.MaxIterations),
            ("coupling", scenario.Coupling),
            ("scheme", options.Scheme));
        Section("simulation", ("start", scenario.Simulation.Start), ("stop", scenario.Simulation.Stop),
            ("step", scenario.Simulation.Step));
    }

    private void Section(string name, params (string Key, object? Value)[] entries)
    {
        text.Append(CultureInfo.InvariantCulture, $"\n[{name}]\n");
        foreach ((string key, object? value) in entries.Where(entry => entry.Value is not null))
        {
            text.Append(CultureInfo.InvariantCulture, $"{key} = {Value(value!)}\n");
        }
    }

    private string Value(object value) => value switch
    {
        string word => SafeText.Toml(word),
        bool flag => flag ? "true" : "false",
        Enum choice => SafeText.Toml(choice.ToString().ToLowerInvariant()),
        int number => number.ToString(CultureInfo.InvariantCulture),
        double number when double.IsInfinity(number) => number > 0 ? "inf" : "-inf",
        double number => number.ToString(CultureInfo.InvariantCulture),
        LiveSignal => "{ input = true }",
        Signal signal => scenario.Tables.TryGetValue(signal, out TableColumn? rows) ? TableFile(rows) : Formula(signal),
        Dictionary<string, object?> table =>
            $"{{ {string.Join(", ", table.Select(entry => $"{SafeText.Toml(entry.Key)} = {Value(entry.Value!)}"))} }}",
        _ => $"[{string.Join(", ", ((System.Collections.IEnumerable)value).Cast<object>().Select(Value))}]",
    };

    private string Formula(Signal signal)
    {
        try
        {
            return SafeText.Toml(Signal.Parse(signal.ToString() ?? "").ToString()!);
        }
        catch (FmpcException)
        {
            throw scenario.Error(
                null,
                "A signal made in code can be exported only if it is a formula. Use Signal.Parse, or name a table in the file.");
        }
    }

    private string TableFile(TableColumn rows)
    {
        string name = $"table{files.Count + 1}.csv";
        IEnumerable<string> lines = rows.Times.Zip(rows.Values, (time, value) => $"{Value(time)},{Value(value)}\n");
        files.Add((name, Encoding.UTF8.GetBytes("time,value\n" + string.Concat(lines))));
        string manner =
            (rows.IsStepped ? ", steps = true" : "") + (rows.Period is { } period ? $", repeat = {Value(period)}" : "");
        return $"{{ table = \"{name}\", column = \"value\"{manner} }}";
    }
}
