using Fmpc.Controller;
using Fmpc.FmuBridge.Scenarios;

namespace Fmpc.FmuBridge;

/// <summary>A scenario file, read and checked as far as that is possible without loading its FMUs. Immutable.</summary>
public sealed record Scenario
{
    internal Scenario()
    {
    }

    /// <summary>The full path of the file that was read.</summary>
    public required string Path { get; init; }

    /// <summary>
    /// The controller's settings. Its references are in the order of the outputs. Change them by <c>with</c>, before an export or a run.
    /// </summary>
    public required FunnelMpcOptions Options { get; init; }

    /// <summary>The plant that the master steps.</summary>
    internal FmuSettings Plant { get; init; } = new("", new Dictionary<string, ParameterValue>());

    /// <summary>What the controller predicts with: the plant's FMU and parameters, overridden by <c>[model]</c>.</summary>
    internal FmuSettings Model { get; init; } = new("", new Dictionary<string, ParameterValue>());

    /// <summary>The inputs to drive; null for all real inputs that have no signal.</summary>
    internal IReadOnlyList<string>? Inputs { get; init; }

    /// <summary>The outputs that must track: <c>plant.outputs</c>, or else the keys of <c>[reference]</c>.</summary>
    internal IReadOnlyList<string> ReferenceNames { get; init; } = [];

    /// <summary>What the controller sees; null for the plant's real outputs.</summary>
    internal IReadOnlyList<string>? Measured { get; init; }

    /// <summary>The plant's other inputs.</summary>
    internal IReadOnlyDictionary<string, Signal> Signals { get; init; } = new Dictionary<string, Signal>();

    /// <summary>Standard deviations of the noise on measured variables.</summary>
    internal IReadOnlyDictionary<string, double> Noise { get; init; } = new Dictionary<string, double>();

    /// <summary>The outputs whose reference is an input of the FMU, each with what a simulated run feeds it, if the file says.</summary>
    internal IReadOnlyDictionary<string, Signal?> LiveReferences { get; init; } = new Dictionary<string, Signal?>();

    /// <summary>The default of the FMU's <c>coupling</c> parameter, and the order in which a simulated run steps.</summary>
    internal int Coupling { get; init; }

    /// <summary>The master's settings.</summary>
    internal SimulationSettings Simulation { get; init; } = new(0, 10, 0.1, 1);

    /// <summary>The lower bounds, if the file gives them by input name. <see cref="OptionsFor"/> puts them in order.</summary>
    internal IReadOnlyDictionary<string, double>? InputMinByName { get; init; }

    /// <summary>The upper bounds, if the file gives them by input name.</summary>
    internal IReadOnlyDictionary<string, double>? InputMaxByName { get; init; }

    /// <summary>The offsets, if the file gives them by input name.</summary>
    internal IReadOnlyDictionary<string, double>? InputOffsetByName { get; init; }

    /// <summary>The rows behind each signal that came from a table.</summary>
    internal IReadOnlyDictionary<Signal, TableColumn> Tables { get; init; } = new Dictionary<Signal, TableColumn>();

    internal ScenarioSource Source { get; init; } = new("scenario", Array.Empty<int>().ToLookup(_ => ""));

    /// <summary>Reads a scenario file and the tables that it names. Its FMUs are not loaded, and need not exist yet.</summary>
    /// <exception cref="FmpcException">The file cannot be used. The message lists each problem with its line.</exception>
    public static Scenario Load(string path) => ScenarioReader.Read(path);

    /// <summary>An error that points to the file and, for a dotted key such as <c>plant.inputs</c>, to its line.</summary>
    internal FmpcException Error(string? key, string message) => new(Source.Describe(key, message));

    /// <summary>
    /// The controller's complaint about a setting, with the file, line and key put before it, unless they are there already.
    /// </summary>
    internal FmpcException Locate(FmpcException error) => error.Message.StartsWith(Source.File, StringComparison.Ordinal)
        ? error
        : new(Source.Describe(ScenarioSource.KeyOf(error.Setting), error.Message), error.Setting, error);

    /// <summary><see cref="Options"/>, completed by what the file gives by name: bounds, offsets and noise.</summary>
    /// <exception cref="FmpcException">A name is not among the inputs or the measured variables.</exception>
    internal FunnelMpcOptions OptionsFor(IReadOnlyList<string> inputs, IReadOnlyList<string> measured) => Options with
    {
        InputMin = Options.InputMin ?? InOrder("controller.input_min", InputMinByName, inputs, double.NegativeInfinity),
        InputMax = Options.InputMax ?? InOrder("controller.input_max", InputMaxByName, inputs, double.PositiveInfinity),
        InputOffset = Options.InputOffset ?? InOrder("controller.input_offset", InputOffsetByName, inputs, 0),
        MeasurementNoise = Options.MeasurementNoise ?? InOrder("plant.noise", Noise.Count > 0 ? Noise : null, measured, 0),
    };

    private double[]? InOrder(string key, IReadOnlyDictionary<string, double>? values, IReadOnlyList<string> names, double fallback)
    {
        if (values?.Keys.Except(names).FirstOrDefault() is { } unknown)
        {
            string kind = key == "plant.noise" ? "measured variables" : "inputs that the controller drives";
            throw Error($"{key}.{unknown}", $"this is not one of the {kind}. {Files.Names.Suggest(unknown, names)}");
        }

        return values is null ? null : [.. names.Select(name => values.GetValueOrDefault(name, fallback))];
    }
}

/// <summary>An FMU file with the parameters and start values to set in it.</summary>
internal sealed record FmuSettings(string Path, IReadOnlyDictionary<string, ParameterValue> Parameters);

/// <summary>A value from a <c>parameters</c> table: numbers (several for an array, 0 or 1 for a Boolean), or text.</summary>
internal sealed record ParameterValue(IReadOnlyList<double> Numbers, string? Text = null);

/// <summary>The <c>[simulation]</c> table, with defaults filled in.</summary>
internal sealed record SimulationSettings(double Start, double Stop, double Step, int Seed);
