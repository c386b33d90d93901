using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>
/// Turns a scenario file into a <see cref="Scenario"/>. Each key of the format is named here or in
/// <see cref="PromiseReader"/>.
/// </summary>
internal sealed class ScenarioReader
{
    public const int Format = 1;
    public const int MaxMegabytes = 1;
    public const int MaxSteps = 50_000_000;
    private const int DefaultShifts = 250;

    private readonly ScenarioSource source;
    private readonly TomlReader toml;
    private readonly SignalReader signals;
    private readonly PromiseReader promises;
    private readonly TomlNode plant, model, controller, simulation, uncertain;

    private ScenarioReader(string path, TomlNode root, TableShelf shelf)
    {
        source = new(path, root.Lines().ToLookup(entry => entry.Key, entry => entry.Value));
        toml = new(source);
        signals = new(toml, Resolve, shelf);
        if (toml.Integer(toml.Get(root, "format"), 1) > Format)
        {
            throw new FmpcException(
                source.Describe("format", $"this version reads format {Format}. Update fmpc to read the file."));
        }

        plant = toml.Section(root, "plant");
        model = toml.Section(root, "model");
        promises = new(toml, signals, root);
        controller = toml.Section(root, "controller");
        simulation = toml.Section(root, "simulation");
        uncertain = toml.Section(root, "uncertain");
        shelf.Origin ??= Date();
    }

    public static Scenario Read(string path)
    {
        TomlNode root = TomlNode.Parse(TextFile.Read(path, MaxMegabytes), path);
        var shelf = new TableShelf();
        var reader = new ScenarioReader(path, root, shelf);
        Scenario scenario = reader.Read();

        // Where t = 0 lies among the tables' dates is known only when all of them have been seen.
        if (shelf.Origin is null && shelf.SuggestedOrigin is { } origin)
        {
            shelf.Origin = origin;
            reader = new(path, root, shelf);
            scenario = reader.Read();
        }

        reader.toml.Finish();
        return scenario;
    }

    private Scenario Read()
    {
        var plantFmu = Settings(FmuPath(toml.Require(plant, "fmu", "\"Plant.fmu\"")) ?? "", plant);
        string? linear = FmuPath(toml.Get(model, "linear"));
        FmuSettings modelFmu = Model(plantFmu, linear);
        PerInput<double>? min =
            Bounds("input_min", double.NegativeInfinity), max = Bounds("input_max", double.PositiveInfinity);
        PerInput<double>? offset = Bounds("input_offset", 0);
        PerInput<double>? rate = PerInput(controller, "input_rate", (_, node) => Rate(node));
        PerInput<Signal>? price = PerInput(controller, "input_price", signals.Any, SignalReader.IsSource);
        FunnelMpcOptions options = promises.AddTo(Options(), NameList("outputs")) with
        {
            InputMin = min?.Listed,
            InputMax = max?.Listed,
            InputOffset = offset?.Listed,
            InputRate = rate?.Listed,
            InputPrice = price?.Listed,
        };
        if (!controller.Table!.ContainsKey("input_limit") && (min is null || max is null))
        {
            toml.Problem("controller.input_limit",
                "missing. Bound the input with input_limit = 20, or with both input_min and input_max.");
        }

        var otherInputs = toml.ByName(toml.Get(plant, "signals"), PlantSignal, SignalReader.IsSource);
        var forecasts = toml.ByName(toml.Get(model, "signals"), signals.Any, SignalReader.IsSource);
        SimulationSettings run = Simulation(options);
        var scenario = new Scenario
        {
            Path = Path.GetFullPath(source.File),
            Source = source,
            Options = options with { Duration = run.Stop - run.Start },
            Plant = plantFmu with { DeadTime = DeadTime(plant) },
            Model = modelFmu with { DeadTime = DeadTime(model) },
            Inputs = NameList("inputs"),
            ReferenceNames = promises.Tracked,
            Measured = NameList("measured"),
            Signals = otherInputs,
            Forecasts = forecasts,
            Noise = toml.ByName(toml.Get(plant, "noise"), (_, node) => toml.NotNegative(node) ?? 0),
            Feeds = signals.Feeds,
            Tables = signals.Tables,
            InputMinByName = min?.Named,
            InputMaxByName = max?.Named,
            InputOffsetByName = offset?.Named,
            InputRateByName = rate?.Named,
            InputPriceByName = price?.Named,
            LinearModel = linear,
            Learn = toml.ByName(toml.Get(model, "learn"), Range),
            Uncertain = toml.ByName(uncertain, Range),
            Coupling = toml.Integer(toml.Get(controller, "coupling"), 0, 2) ?? 0,
            Simulation = run,
        };
        if (model.Table!.ContainsKey("linear") && model.Table.ContainsKey("fmu"))
        {
            toml.Problem("model.linear", "a linear model stands in place of model.fmu. Remove one of the two.");
        }

        ScenarioChecks.Run(scenario, toml);
        return scenario;
    }

    private FunnelMpcOptions Options() => new()
    {
        Shift = toml.Seconds(toml.Require(controller, "shift", "0.04"), toml.Positive) ?? double.NaN,
        Horizon = toml.Seconds(toml.Get(controller, "horizon"), toml.Positive),
        Step = toml.Seconds(toml.Get(controller, "step"), toml.Positive),
        InputLimit = toml.Positive(toml.Get(controller, "input_limit")),
        InputWeight = toml.NotNegative(toml.Get(controller, "input_weight")),
        Feedback = toml.Boolean(toml.Get(controller, "feedback")) ?? false,
        Observer = toml.Boolean(toml.Get(controller, "observer")),
        MaxIterations = toml.Integer(toml.Get(controller, "max_iterations"), 1),
        Scheme = toml.Choice<Scheme>(toml.Get(controller, "scheme")),
        Enable = Enable(toml.Get(controller, "enable")),
    };

    /// <summary>What a simulated run feeds the FMU's input <c>enable</c>; null if there is to be none.</summary>
    private Signal? Enable(TomlNode? node) => node?.Value switch
    {
        _ when node is null => null,
        bool isWanted => isWanted ? Signal.Constant(1) : null,
        _ => signals.InRun(signals.Any("enable", node)) ?? Signal.Constant(1),
    };

    private Signal PlantSignal(string name, TomlNode node)
    {
        if (node.Table?.GetValueOrDefault("input")?.Value is not bool)
        {
            return signals.FormulaOrTable(name, node);
        }

        // It is an input of the plant already, so only what feeds it matters.
        Signal? feed = signals.InRun(signals.Any(name, node));
        if (feed is null)
        {
            toml.Problem(node.Key,
                "give the signal that a run feeds the plant. To let the controller see it, name it in plant.measured.");
        }

        return feed ?? Signal.Constant(0);
    }

    private Stamp? Date()
    {
        TomlNode? node =
            toml.Expect(toml.Get(simulation, "date"), date => date.Value is string text && Stamp.IsPlain(text),
            "a date in quotes, like \"2024-01-15 06:00\"");
        return node?.Value is string written ? Stamp.Parse(written, DateOrder.Dmy) : null;
    }

    /// <summary>
    /// The plant's parameters carry over to the model unless that is another file, which need not have them.
    /// </summary>
    private FmuSettings Model(FmuSettings plantFmu, string? linear)
    {
        string path = FmuPath(toml.Get(model, "fmu")) ?? linear ?? plantFmu.Path;
        OrderedDictionary<string, ParameterValue> parameters = path == plantFmu.Path ? new(plantFmu.Parameters) : [];
        foreach ((string name, ParameterValue value) in Settings(path, model).Parameters)
        {
            parameters[name] = value;
        }

        return new(path, parameters);
    }

    private SimulationSettings Simulation(FunnelMpcOptions options)
    {
        double start = toml.Number(toml.Get(simulation, "start")) ?? 0;
        double stop = toml.Seconds(toml.Get(simulation, "stop"), toml.Number) ?? signals.TablesEnd(start)
            ?? start + Math.Max(DefaultShifts * options.Shift, 4 * options.Settle ?? 0);
        double step =
            toml.Positive(toml.Get(simulation, "step")) ?? Math.Min(options.Shift, options.Step ?? options.Shift);
        double steps = (stop - start) / step;
        if (stop <= start)
        {
            Problem("stop", $"the run would end at {stop}, which is not after its start at {start}. Set a later stop.");
        }
        else if (step > options.Shift * (1 + 1e-9))
        {
            Problem("step",
                $"the master's step {step} is longer than the shift {options.Shift}. Make it the shift or less.");
        }
        else if (steps > MaxSteps)
        {
            Problem("stop",
                $"the run has {steps:G3} steps; the limit is {MaxSteps:N0}. Set an earlier stop or a longer step.");
        }
        else if (step < 1e-12 * Math.Abs(start))
        {
            Problem(
                "start", $"at a time as large as {start}, a step of {step} is lost in rounding. Start nearer to 0.");
        }

        signals.CheckTablesCover(start, stop);
        return new(start, stop, step, toml.Integer(toml.Get(simulation, "seed"), 0) ?? 1);

        void Problem(string key, FormattableString message) => toml.Problem($"simulation.{key}", Invariant(message));
    }

    private string[]? NameList(string key)
    {
        TomlNode? node =
            toml.Expect(toml.Get(plant, key), list =>
                list.Value is not TomlNode[] { Length: 0 } || key == "measured", "one or more names");
        string[]? names = TomlReader.List(node, toml.Text)?.OfType<string>().ToArray();
        if (names?.CountBy(name => name).FirstOrDefault(entry => entry.Value > 1).Key is { } repeated)
        {
            toml.Problem(node!.Key, $"'{SafeText.Excerpt(repeated)}' is listed twice. Remove one of the two.");
        }

        return names;
    }

    private PerInput<T>? PerInput<T>(
        TomlNode section, string key, Func<string, TomlNode, T> read, Func<TomlNode, bool>? isValue = null)
    {
        TomlNode? node = toml.Get(section, key);
        return node is null ? null
            : node.Table is null || (isValue is not null && SignalReader.NamesItsSource(node))
                ? new(node.Key, TomlReader.List(node, item => read(key, item)), null)
                : new(node.Key, null, toml.ByName(node, read, isValue));
    }

    private PerInput<double>? Bounds(string key, double unbounded) =>
        PerInput(controller, key, (_, node) =>
            toml.Number(node, value => double.IsFinite(value) || value == unbounded, "a finite number") ?? 0);

    private PerInput<double>? DeadTime(TomlNode section) =>
        PerInput(section, "dead_time", (_, node) => toml.Seconds(node, toml.NotNegative) ?? 0);

    private double Rate(TomlNode node) =>
        toml.Number(node, value =>
            value > 0, "a positive number: the most that the input may rise or fall in a second") ?? 1;

    private ValueRange Range(string name, TomlNode node)
    {
        double[] ends = [.. (node.Value as TomlNode[] ?? []).Select(end => end.Value as double? ?? double.NaN)];
        if (ends is [double low, double high] && low <= high && double.IsFinite(high - low))
        {
            return new(low, high);
        }

        toml.Problem(node.Key, "must be a range of two finite numbers, the lower one first, as in [3, 5].");
        return default;
    }

    /// <summary>
    /// An FMU with a section's parameters, under the FMU's own names. One that cannot be read is reported when it is
    /// used.
    /// </summary>
    private FmuSettings Settings(string path, TomlNode section)
    {
        OrderedDictionary<string, ParameterValue> parameters = toml.ByName(
            toml.Get(section, "parameters"),
            (_, node) =>
                node.Value is string text ? new ParameterValue([], text) : new ParameterValue([.. Numbers(node)]));
        try
        {
            return new(path, parameters.Count > 0 && File.Exists(path)
                ? ParameterNames.Translate(ModelDescription.Read(path), parameters)
                : parameters);
        }
        catch (FmpcException)
        {
            return new(path, parameters);
        }
    }

    /// <summary>The numbers of a value, row by row for a matrix.</summary>
    private IEnumerable<double> Numbers(TomlNode node) => node.Value switch
    {
        TomlNode[] items => items.SelectMany(Numbers),
        bool boolean => [boolean ? 1 : 0],
        _ => [toml.Number(node, value =>
            !double.IsNaN(value), "a number, a list of numbers, true, false or text") ?? 0],
    };

    private string? FmuPath(TomlNode? node) =>
        node is not null && toml.Text(node) is { } path ? toml.Attempt(node, () => Resolve(path)) : null;

    /// <summary>
    /// The full path of a file that the scenario names. Either kind of slash parts folders, on every system.
    /// </summary>
    private string Resolve(string path)
    {
        if (path.Any(char.IsControl))
        {
            throw new FmpcException($"the path \"{SafeText.Excerpt(path)}\" holds a control character. Write folders with forward slashes.");
        }

        return Path.GetFullPath(path.Replace('\\', '/'), Path.GetDirectoryName(Path.GetFullPath(source.File))!);
    }
}
