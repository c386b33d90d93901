using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>Turns a scenario file into a <see cref="Scenario"/>. Each key of the format is named here.</summary>
internal sealed class ScenarioReader
{
    public const int Format = 1;
    public const int MaxMegabytes = 1;
    public const int MaxSteps = 50_000_000;
    private const int DefaultShifts = 250;

    private readonly ScenarioSource source;
    private readonly TomlReader toml;
    private readonly SignalReader signals;
    private readonly TomlNode plant, model, reference, funnel, controller, simulation;

    private ScenarioReader(string path)
    {
        TomlNode root = TomlNode.Parse(TextFile.Read(path, MaxMegabytes), path);
        source = new(path, root.Lines().ToLookup(entry => entry.Key, entry => entry.Value));
        toml = new(source);
        signals = new(toml, Resolve);
        if (toml.Integer(toml.Get(root, "format"), 1) > Format)
        {
            throw new FmpcException(source.Describe("format", $"this version reads format {Format}. Update fmpc to read the file."));
        }

        plant = toml.Section(root, "plant");
        model = toml.Section(root, "model");
        reference = toml.Section(root, "reference");
        funnel = toml.Section(root, "funnel");
        controller = toml.Section(root, "controller");
        simulation = toml.Section(root, "simulation");
    }

    public static Scenario Read(string path) => new ScenarioReader(path).Read();

    private Scenario Read()
    {
        var plantFmu = Settings(FmuPath(toml.Require(plant, "fmu", "\"Plant.fmu\"")) ?? "", plant);
        OrderedDictionary<string, Signal> references = toml.ByName(reference, signals.Reference, SignalReader.IsSource);
        string[] outputs = Outputs(references);
        string[]? inputs = NameList("inputs");
        OrderedDictionary<string, Signal> otherInputs =
            toml.ByName(toml.Get(plant, "signals"), signals.FormulaOrTable, SignalReader.IsSource);
        InputValues? min = PerInput("input_min", double.NegativeInfinity), max = PerInput("input_max", double.PositiveInfinity);
        InputValues? offset = PerInput("input_offset", 0);
        FunnelMpcOptions options = Options(outputs) with
        {
            Reference = [.. outputs.Where(references.ContainsKey).Select(name => references[name])],
            InputMin = min?.Listed,
            InputMax = max?.Listed,
            InputOffset = offset?.Listed,
        };
        if (!controller.Table!.ContainsKey("input_limit") && (min is null || max is null))
        {
            toml.Problem("controller.input_limit", "missing. Bound the input with input_limit = 20, or with both input_min and input_max.");
        }

        SimulationSettings run = Simulation(options);
        foreach ((string name, _) in otherInputs.Where(input => !double.IsFinite(input.Value.ValueAt(run.Start))))
        {
            toml.Problem($"plant.signals.{name}", "it has no finite value at the start time. Use one that is defined over the whole run.");
        }

        var scenario = new Scenario
        {
            Path = Path.GetFullPath(source.File),
            Source = source,
            Options = options with { Duration = run.Stop - run.Start },
            Plant = plantFmu,
            Model = Model(plantFmu),
            Inputs = inputs,
            ReferenceNames = outputs,
            Measured = NameList("measured"),
            Signals = otherInputs,
            Noise = toml.ByName(toml.Get(plant, "noise"), (_, node) => toml.NotNegative(node) ?? 0),
            LiveReferences = signals.Live,
            Tables = signals.Tables,
            InputMinByName = min?.Named,
            InputMaxByName = max?.Named,
            InputOffsetByName = offset?.Named,
            Coupling = toml.Integer(toml.Get(controller, "coupling"), 0, 2) ?? 0,
            Simulation = run,
        };
        toml.Finish();
        return scenario;
    }

    private FunnelMpcOptions Options(string[] outputs) => new()
    {
        Reference = [],
        Boundary = signals.Formula(toml.Require(funnel, "boundary", "\"0.1 + 2*exp(-t)\"")),
        Design = toml.Choice<DesignRule>(toml.Get(funnel, "design")),
        Alpha = toml.Positive(toml.Get(funnel, "alpha")),
        Beta = toml.Positive(toml.Get(funnel, "beta")),
        Gamma = toml.Positive(toml.Get(funnel, "gamma")),
        Gains = PositiveList(toml.Get(funnel, "gains")),
        OutputScale = Scale(outputs),
        AuxiliaryBoundaries = TomlReader.List(toml.Get(funnel, "auxiliary"), signals.Formula),
        Epsilon = PositiveList(toml.Get(funnel, "epsilon")),
        Shift = toml.Positive(toml.Require(controller, "shift", "0.04")) ?? double.NaN,
        Horizon = toml.Positive(toml.Get(controller, "horizon")),
        Step = toml.Positive(toml.Get(controller, "step")),
        InputLimit = toml.Positive(toml.Get(controller, "input_limit")),
        InputWeight = toml.NotNegative(toml.Get(controller, "input_weight")),
        Feedback = toml.Boolean(toml.Get(controller, "feedback")) ?? false,
        Observer = toml.Boolean(toml.Get(controller, "observer")),
        MaxIterations = toml.Integer(toml.Get(controller, "max_iterations"), 1),
        Scheme = toml.Choice<Scheme>(toml.Get(controller, "scheme")),
    };

    /// <summary>The plant's parameters carry over to the model unless that is another FMU, which need not have them.</summary>
    private FmuSettings Model(FmuSettings plantFmu)
    {
        string path = FmuPath(toml.Get(model, "fmu")) ?? plantFmu.Path;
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
        double stop = toml.Number(toml.Get(simulation, "stop")) ?? signals.TablesEnd ?? start + (DefaultShifts * options.Shift);
        double step = toml.Positive(toml.Get(simulation, "step")) ?? Math.Min(options.Shift, options.Step ?? options.Shift);
        double steps = (stop - start) / step;
        if (stop <= start)
        {
            Problem("stop", $"the run would end at {stop}, which is not after its start at {start}. Set a later stop.");
        }
        else if (step > options.Shift * (1 + 1e-9))
        {
            Problem("step", $"the master's step {step} is longer than the shift {options.Shift}. Make it the shift or less.");
        }
        else if (steps > MaxSteps)
        {
            Problem("stop", $"the run has {steps:G3} steps; the limit is {MaxSteps:N0}. Set an earlier stop or a longer step.");
        }
        else if (step < 1e-12 * Math.Abs(start))
        {
            Problem("start", $"at a time as large as {start}, a step of {step} is lost in rounding. Start nearer to 0.");
        }

        signals.CheckTablesCover(start, stop);
        return new(start, stop, step, toml.Integer(toml.Get(simulation, "seed"), 0) ?? 1);

        void Problem(string key, FormattableString message) => toml.Problem($"simulation.{key}", Invariant(message));
    }

    private string[] Outputs(OrderedDictionary<string, Signal> references)
    {
        // A whole array stands for those of its elements that have a reference.
        string[] outputs = NameList("outputs")?
            .SelectMany(name => references.Keys.Where(key => key.StartsWith(name + "[", StringComparison.Ordinal)).DefaultIfEmpty(name))
            .Distinct().ToArray() ?? [.. references.Keys];
        if (outputs.Length == 0)
        {
            toml.Problem("reference", "missing. Under [reference], say what each output must follow, as in y = \"cos(t)\".");
        }

        CheckAreOutputs(reference.Key, references.Keys, outputs);
        foreach (string name in outputs.Except(references.Keys))
        {
            toml.Problem($"reference.{name}", "missing. Each of plant.outputs needs a reference: a formula of t, a number or a table.");
        }

        return outputs;
    }

    private double[]? Scale(string[] outputs)
    {
        TomlNode? node = toml.Get(funnel, "scale");
        if (node?.Table is null)
        {
            return PositiveList(node);
        }

        OrderedDictionary<string, double> scales = toml.ByName(node, (_, entry) => toml.Positive(entry) ?? 1);
        CheckAreOutputs(node.Key, scales.Keys, outputs);
        return [.. outputs.Select(name => scales.GetValueOrDefault(name, 1))];
    }

    private void CheckAreOutputs(string key, IEnumerable<string> names, string[] outputs)
    {
        foreach (string name in names.Except(outputs).Take(10))
        {
            toml.Problem($"{key}.{name}", $"this is not one of the outputs that track. {Names.Suggest(name, outputs)}");
        }
    }

    private string[]? NameList(string key)
    {
        TomlNode? node =
            toml.Expect(toml.Get(plant, key), list => list.Value is not TomlNode[] { Length: 0 } || key == "measured", "one or more names");
        string[]? names = TomlReader.List(node, toml.Text)?.OfType<string>().ToArray();
        if (names?.CountBy(name => name).FirstOrDefault(entry => entry.Value > 1).Key is { } repeated)
        {
            toml.Problem(node!.Key, $"'{SafeText.Excerpt(repeated)}' is listed twice. Remove one of the two.");
        }

        return names;
    }

    private InputValues? PerInput(string key, double unbounded)
    {
        TomlNode? node = toml.Get(controller, key);
        return node is null ? null
            : node.Table is null ? new(TomlReader.List(node, Value), null)
            : new(null, toml.ByName(node, (_, entry) => Value(entry)));

        double Value(TomlNode entry) => toml.Number(entry, value => double.IsFinite(value) || value == unbounded, "a finite number") ?? 0;
    }

    private double[]? PositiveList(TomlNode? node) => TomlReader.List(node, item => toml.Positive(item) ?? 1);

    /// <summary>An FMU with a section's parameters, under the FMU's own names. One that cannot be read is reported when it is used.</summary>
    private FmuSettings Settings(string path, TomlNode section)
    {
        OrderedDictionary<string, ParameterValue> parameters = toml.ByName(
            toml.Get(section, "parameters"),
            (_, node) => node.Value is string text ? new ParameterValue([], text) : new ParameterValue([.. Numbers(node)]));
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
        _ => [toml.Number(node, value => !double.IsNaN(value), "a number, a list of numbers, true, false or text") ?? 0],
    };

    private string? FmuPath(TomlNode? node) =>
        node is not null && toml.Text(node) is { } path ? toml.Attempt(node, () => Resolve(path)) : null;

    /// <summary>The full path of a file that the scenario names. Either kind of slash parts folders, on every system.</summary>
    private string Resolve(string path)
    {
        if (path.Any(char.IsControl))
        {
            throw new FmpcException($"the path \"{SafeText.Excerpt(path)}\" holds a control character. Write folders with forward slashes.");
        }

        return Path.GetFullPath(path.Replace('\\', '/'), Path.GetDirectoryName(Path.GetFullPath(source.File))!);
    }

    private sealed record InputValues(double[]? Listed, OrderedDictionary<string, double>? Named);
}
