using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Scenarios;

namespace Fmpc.FmuBridge;

/// <summary>A scenario file, read and checked as far as that is possible without loading its FMUs. Immutable.</summary>
public sealed record Scenario
{
    internal const string DeadTimePrefix = "dead_time.";

    internal Scenario()
    {
    }

    /// <summary>The full path of the file that was read.</summary>
    public required string Path { get; init; }

    /// <summary>
    /// The controller's settings. Its references are in the order of the outputs. Change them by <c>with</c>, before an
    /// export or a run.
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

    /// <summary>What the controller knows ahead of the model's other inputs.</summary>
    internal IReadOnlyDictionary<string, Signal> Forecasts { get; init; } = new Dictionary<string, Signal>();

    /// <summary>
    /// What a simulated run feeds each <see cref="LiveSignal"/> among the options and forecasts, if the file says.
    /// </summary>
    internal IReadOnlyDictionary<Signal, Signal> Feeds { get; init; } = new Dictionary<Signal, Signal>();

    /// <summary>The full path of <c>model.linear</c>, which is then the path of <see cref="Model"/> too; or null.</summary>
    internal string? LinearModel { get; init; }

    /// <summary>The model's parameters that are to be estimated while running, each with its range.</summary>
    internal IReadOnlyDictionary<string, ValueRange> Learn { get; init; } = new Dictionary<string, ValueRange>();

    /// <summary>
    /// The ranges of the plant's parameters and start values, and, under <see cref="DeadTimePrefix"/> and an input's
    /// name, of its dead times. The controller is not told them.
    /// </summary>
    internal IReadOnlyDictionary<string, ValueRange> Uncertain { get; init; } = new Dictionary<string, ValueRange>();

    /// <summary>The default of the FMU's <c>coupling</c> parameter, and the order in which a simulated run steps.</summary>
    internal int Coupling { get; init; }

    /// <summary>The master's settings.</summary>
    internal SimulationSettings Simulation { get; init; } = new(0, 10, 0.1, 1);

    /// <summary>
    /// The lower bounds, if the file gives them by input name. <see cref="OptionsFor"/> puts them in order.
    /// </summary>
    internal IReadOnlyDictionary<string, double>? InputMinByName { get; init; }

    /// <summary>The upper bounds, if the file gives them by input name.</summary>
    internal IReadOnlyDictionary<string, double>? InputMaxByName { get; init; }

    /// <summary>The offsets, if the file gives them by input name.</summary>
    internal IReadOnlyDictionary<string, double>? InputOffsetByName { get; init; }

    /// <summary>The rates, if the file gives them by input name.</summary>
    internal IReadOnlyDictionary<string, double>? InputRateByName { get; init; }

    /// <summary>The prices, if the file gives them by input name.</summary>
    internal IReadOnlyDictionary<string, Signal>? InputPriceByName { get; init; }

    /// <summary>The rows behind each signal that came from a table.</summary>
    internal IReadOnlyDictionary<Signal, TableColumn> Tables { get; init; } = new Dictionary<Signal, TableColumn>();

    internal ScenarioSource Source { get; init; } = new("scenario", Array.Empty<int>().ToLookup(_ => ""));

    /// <summary>
    /// Reads a scenario file and the tables that it names. Its FMUs are not loaded, and need not exist yet.
    /// </summary>
    /// <exception cref="FmpcException">The file cannot be used. The message lists each problem with its line.</exception>
    public static Scenario Load(string path) => ScenarioReader.Read(path);

    /// <summary>An error that points to the file and, for a dotted key such as <c>plant.inputs</c>, to its line.</summary>
    internal FmpcException Error(string? key, string message) => new(Source.Describe(key, message));

    /// <summary>
    /// The controller's complaint about a setting, with the file, line and key put before it, unless they are there already.
    /// </summary>
    internal FmpcException Locate(FmpcException error) =>
        error.Message.StartsWith(Source.File, StringComparison.Ordinal)
        ? error
        : new(Source.Describe(KeyOf(error.Setting), error.Message), error.Setting, error);

    /// <summary>What a run takes a signal to be: itself, or what feeds a live input; null if nothing does.</summary>
    internal Signal? InRun(Signal? signal) => signal is LiveSignal ? Feeds.GetValueOrDefault(signal) : signal;

    /// <summary><see cref="Options"/>, completed by what the file gives for each input or measurement by name.</summary>
    /// <exception cref="FmpcException">A name is not among the inputs, or a list has the wrong length.</exception>
    internal FunnelMpcOptions OptionsFor(IReadOnlyList<string> inputs, IReadOnlyList<string> measured) => Options with
    {
        InputMin = Options.InputMin
            ?? InOrder(new("controller.input_min", null, InputMinByName), inputs, _ => double.NegativeInfinity),
        InputMax = Options.InputMax
            ?? InOrder(new("controller.input_max", null, InputMaxByName), inputs, _ => double.PositiveInfinity),
        InputOffset =
            Options.InputOffset ?? InOrder(new("controller.input_offset", null, InputOffsetByName), inputs, _ => 0.0),
        InputRate = InOrder(new("controller.input_rate", Options.InputRate, InputRateByName), inputs, _ =>
            double.PositiveInfinity),
        InputPrice = InOrder(new("controller.input_price", Options.InputPrice, InputPriceByName), inputs, _ =>
            Signal.Constant(0)),
        DeadTime = InOrder(Options.DeadTime is null ? Model.DeadTime
            ?? Plant.DeadTime : new("model.dead_time", Options.DeadTime, null),
            inputs, input => PlantDeadTime(inputs)[input]),
        MeasurementNoise = Options.MeasurementNoise
            ?? (measured.Any(Noise.ContainsKey) ? [.. measured.Select(name => Noise.GetValueOrDefault(name))] : null),
    };

    /// <summary>How long the master delays each input.</summary>
    /// <exception cref="FmpcException">A name is not among the inputs, or a list has the wrong length.</exception>
    internal double[] PlantDeadTime(IReadOnlyList<string> inputs) =>
        InOrder(Plant.DeadTime, inputs, _ => 0.0) ?? new double[inputs.Count];

    private string? KeyOf(string? setting) => setting == nameof(Options.DeadTime)
        ? (Model.DeadTime ?? Plant.DeadTime)?.Key ?? "model.dead_time"
        : ScenarioSource.KeyOf(setting);

    private T[]? InOrder<T>(PerInput<T>? given, IReadOnlyList<string> inputs, Func<int, T> fallback)
    {
        if (given?.Listed is { } listed)
        {
            return listed.Count == 1 || listed.Count == inputs.Count
                ? [.. inputs.Select((_, i) => listed.EntryFor(i))]
                : throw Error(given.Key,
                    $"there are {listed.Count} values, but the controller drives {Files.Names.List(inputs)}. "
                    + "Give one for each in that order, one for all, or a table by name.");
        }

        if (given?.Named?.Keys.Except(inputs).FirstOrDefault() is { } unknown)
        {
            throw Error(
                $"{given.Key}.{unknown}",
                $"this is not one of the inputs that the controller drives. {Files.Names.Suggest(unknown, inputs)}");
        }

        return given?.Named is { } named
            ? [.. inputs.Select((name, i) => named.TryGetValue(name, out T? value) ? value : fallback(i))]
            : null;
    }
}

/// <summary>An FMU file with the parameters and start values to set in it.</summary>
internal sealed record FmuSettings(string Path, IReadOnlyDictionary<string, ParameterValue> Parameters)
{
    /// <summary>How long the driven inputs take to reach it, if the file says.</summary>
    public PerInput<double>? DeadTime { get; init; }

    /// <summary>
    /// What is set for a scalar or an element of the FMU, under its own name, its array's or an alias; null if nothing
    /// is.
    /// </summary>
    public ParameterValue? ValueOf(ModelDescription description, FmuVariable scalar) =>
        Parameters.GetValueOrDefault(scalar.Name)
        ?? Parameters.FirstOrDefault(pair => description.Find(pair.Key) is { Element: null } other
            && other.Reference == scalar.Reference && other.Type == scalar.Type).Value;

    /// <summary>The number with which a scalar or an element of the FMU starts, if that is known.</summary>
    public double? StartOf(ModelDescription description, FmuVariable scalar) => ValueOf(description, scalar) switch
    {
        null => scalar.Start,
        { Text: string item } => scalar.Items?[item],
        { Numbers: var numbers } => numbers.EntryFor(scalar.Element ?? 0),
    };
}

/// <summary>A value from a <c>parameters</c> table: numbers (several for an array, 0 or 1 for a Boolean), or text.</summary>
internal sealed record ParameterValue(IReadOnlyList<double> Numbers, string? Text = null);

/// <summary>The <c>[simulation]</c> table, with defaults filled in.</summary>
internal sealed record SimulationSettings(double Start, double Stop, double Step, int Seed);
