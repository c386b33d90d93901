using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Scenarios;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// A scenario's names, checked against its plant and its model. Every variable is a scalar or an array element that
/// both have. It is the plant's, with the plant's unit, unless only the model is at hand. No FMU is loaded.
/// </summary>
internal sealed partial class ScenarioBinding
{
    /// <summary>
    /// Of the inputs that are neither driven, foreseen nor measured, so many are left to the observer. The rest stay as
    /// they start.
    /// </summary>
    private const int MostEstimated = 16;

    private readonly Scenario scenario;

    private ScenarioBinding(
        Scenario scenario, ModelDescription model, ModelDescription? plant, LinearModel? linear = null)
    {
        this.scenario = scenario;
        Plant = plant is null ? null : Configure(plant, scenario.Plant, "plant");
        Model = Configure(model, scenario.Model, "model");
        ModelDescription named = Plant ?? Model;
        (FmuVariable Variable, Signal Signal)[] signals = Plant is null
            ? []
            : Spread(Plant, "plant.signals", scenario.Signals, VariableRole.Signal);
        (FmuVariable Variable, Signal Signal)[] forecasts =
            Spread(Model, "model.signals", scenario.Forecasts, VariableRole.Input);
        Forecasts = forecasts;
        Tracked = [.. scenario.ReferenceNames.Select(TrackedVariable)];
        (Outputs, Limit[] limits) = BindLimits();
        IEnumerable<string> free =
            NamesOf(named.Inputs).Except(NamesOf(signals.Concat(forecasts).Select(pair => pair.Variable)));
        Inputs = Bind("plant.inputs", scenario.Inputs ?? free, VariableRole.Input);
        ManualInputs =
            [.. Inputs.Select(input => Array.Find(signals, pair => Identity(pair.Variable) == Identity(input)).Signal)];
        Signals = [.. signals.Where(pair => !Inputs.Select(Identity).Contains(Identity(pair.Variable)))];

        // By default the controller sees the outputs that its model can explain, and what it must track.
        IEnumerable<FmuVariable> visible =
            named.Outputs.Where(output =>
                Model.Find(output.Name) is { IsArray: false } twin && twin.Fits(VariableRole.Reading));
        ILookup<bool, string> measured =
            (scenario.Measured ?? NamesOf(visible.Concat(Tracked)).Distinct()).ToLookup(IsInput);
        Measured = Bind("plant.measured", measured[false], VariableRole.Reading);
        MeasuredInputs = Bind("plant.measured", measured[true], VariableRole.Input);
        CheckTogether(named);
        CheckTimeUnit();
        this.scenario = linear is null ? scenario : WithDeadTimes(linear);
        Disturbances = FindDisturbances();
        Options = BindOptions(limits, forecasts);
        Live = FindLive();
        InputStart =
            [.. Inputs.Select(input => StartOf(named, Plant is null ? scenario.Model : scenario.Plant, input))];
        PlantDeadTime = scenario.PlantDeadTime(NamesOf(Inputs));
        CheckRanges();
    }

    /// <summary>The plant, with its arrays sized; null if only the model is at hand.</summary>
    public ModelDescription? Plant { get; }

    /// <summary>The model, with its arrays sized.</summary>
    public ModelDescription Model { get; }

    /// <summary>Whether the model is one from <c>model.linear</c>.</summary>
    public bool IsLinear => scenario.LinearModel is not null;

    /// <summary>What the controller drives.</summary>
    public IReadOnlyList<FmuVariable> Inputs { get; }

    /// <summary>The value of each of those in the plant, until the controller's first output reaches it.</summary>
    public IReadOnlyList<double> InputStart { get; private set; }

    /// <summary>How long the master delays each of them.</summary>
    public IReadOnlyList<double> PlantDeadTime { get; private set; }

    /// <summary>
    /// What the master gives each of them while the controller is switched off; null to go on with its output.
    /// </summary>
    public IReadOnlyList<Signal?> ManualInputs { get; }

    /// <summary>What must track, in the order of the references.</summary>
    public IReadOnlyList<FmuVariable> Tracked { get; }

    /// <summary>What the promises are about: what must track, and then the other variables that have limits.</summary>
    public IReadOnlyList<FmuVariable> Outputs { get; }

    /// <summary>The outputs and local variables that the controller sees.</summary>
    public IReadOnlyList<FmuVariable> Measured { get; }

    /// <summary>The inputs that the controller sees, whether it drives them or not.</summary>
    public IReadOnlyList<FmuVariable> MeasuredInputs { get; }

    /// <summary>The model's inputs that the controller does not drive, in the order of the options' disturbances.</summary>
    public IReadOnlyList<FmuVariable> Disturbances { get; }

    /// <summary>Those of them that are known ahead, as the model declares them.</summary>
    public IReadOnlyList<(FmuVariable Variable, Signal Signal)> Forecasts { get; }

    /// <summary>The plant's other inputs that the master drives.</summary>
    public IReadOnlyList<(FmuVariable Variable, Signal Signal)> Signals { get; }

    /// <summary>
    /// The scenario's options, with what it gives by name put in order. A <see cref="LiveSignal"/> in them only marks
    /// its place: each controller gets its own from <see cref="LiveSignals"/>.
    /// </summary>
    public FunnelMpcOptions Options { get; }

    /// <summary>Those places, in the order of <see cref="LiveInput.Rewire"/>.</summary>
    public IReadOnlyList<LiveInput> Live { get; }

    /// <summary>
    /// The scenario with its inputs and measured variables spelled out, so that it binds alike without the plant.
    /// </summary>
    public Scenario Explicit => scenario with
    {
        Inputs = NamesOf(Inputs),
        Measured = NamesOf(Measured.Concat(MeasuredInputs)),
        Options = scenario.Options with
        {
            InputRate = Options.InputRate,
            InputPrice = Options.InputPrice,
            DeadTime = Options.DeadTime
        },
    };

    /// <summary>Inside an exported controller, what the export found out about the model. Null elsewhere.</summary>
    public ModelHabits? Habits { get; set; }

    /// <summary>
    /// The model's setup at the scenario's start time. Change it by <c>with</c>, for other parameters, another start or
    /// a log.
    /// </summary>
    public ModelSetup ModelSetup => new(NamesOf(Inputs.Concat(Disturbances)), NamesOf(Outputs), NamesOf(Measured))
    {
        Parameters = scenario.Model.Parameters,
        Learned = NamesOf(Learned),
        StartTime = scenario.Simulation.Start,
        Duration = scenario.Simulation.Stop - scenario.Simulation.Start,
        Piece = Options.Step ?? Options.Shift,
        Habits = Habits,
    };

    /// <summary>Reads the descriptions of plant and model, and binds to both.</summary>
    /// <exception cref="FmpcException">An FMU cannot be read, the model cannot predict, or a name or parameter does not
    /// fit.</exception>
    public static ScenarioBinding Resolve(Scenario scenario)
    {
        ModelDescription plant = Read(scenario, scenario.Plant, "plant.fmu");
        if (scenario.LinearModel is string linear)
        {
            return ResolveLinear(scenario, linear, plant);
        }

        return Resolve(scenario,
            scenario.Model.Path == scenario.Plant.Path ? plant : Read(scenario, scenario.Model, "model.fmu"), plant);
    }

    /// <summary>Binds to descriptions already read. Inside an exported controller there is no plant.</summary>
    /// <exception cref="FmpcException">The model cannot predict, or a name or parameter does not fit.</exception>
    public static ScenarioBinding Resolve(Scenario scenario, ModelDescription model, ModelDescription? plant = null) =>
        FmuModel.Refusal(model) is string refusal
        ? throw scenario.Error(scenario.Model.Path == scenario.Plant.Path ? "plant.fmu" : "model.fmu", refusal)
        : new ScenarioBinding(scenario, model, plant);

    /// <summary>The same controller, bound to a plant that differs only in its values and dead times.</summary>
    public ScenarioBinding WithPlantOf(Scenario varied)
    {
        var copy = (ScenarioBinding)MemberwiseClone();
        copy.InputStart = [.. Inputs.Select(input => StartOf(Plant!, varied.Plant, input))];
        copy.PlantDeadTime = varied.PlantDeadTime(NamesOf(Inputs));
        return copy;
    }

    private static ModelDescription Read(Scenario scenario, FmuSettings settings, string key)
    {
        try
        {
            return ModelDescription.Read(settings.Path);
        }
        catch (FmpcException error)
        {
            throw scenario.Error(key, error.Message);
        }
    }

    private static string[] NamesOf(IEnumerable<FmuVariable> variables) =>
        [.. variables.Select(variable => variable.Name)];

    private static (uint, VariableType, int?) Identity(FmuVariable variable) =>
        (variable.Reference, variable.Type, variable.Element);

    private ModelDescription Configure(ModelDescription description, FmuSettings settings, string table) =>
        new StartValues(description, settings.Parameters, (name, message) =>
            scenario.Error($"{table}.parameters.{name}", message)).Description;

    private FmuVariable TrackedVariable(string name) =>
        Bind($"reference.{name}", [name], VariableRole.Reading) is [FmuVariable single]
        ? single
        : throw scenario.Error($"reference.{name}",
            $"'{name}' is an array. Give each element its own reference, as in \"{name}[1]\" = 0.");

    /// <summary>The scalars behind some names, each of which the model must have too.</summary>
    private FmuVariable[] Bind(string key, IEnumerable<string> names, VariableRole role)
    {
        FmuVariable[] variables = [.. names.SelectMany(name => Find(Plant ?? Model, key, name, role))];
        foreach (FmuVariable variable in variables)
        {
            if (Find(Model, key, variable.Name, role) is not [FmuVariable twin] || twin.Name != variable.Name)
            {
                throw scenario.Error(
                    key, $"'{variable.Name}' is an array in {Model.Source}, but not in the plant. Give both the same variables.");
            }

            CheckUnit(key, variable, twin);
        }

        return variables.CountBy(variable => variable.Name).FirstOrDefault(pair => pair.Value > 1).Key is string twice
            ? throw scenario.Error(key, $"'{twice}' is named twice. Remove one.")
            : variables;
    }

    private FmuVariable[] Find(ModelDescription description, string key, string name, VariableRole role) =>
        description.Require(name, role, message => scenario.Error(key, message));

    private (uint, VariableType, int?) IdentityInModel(FmuVariable variable) => Identity(Model.Find(variable.Name)!);

    private bool IsInput(string name) =>
        (Plant ?? Model) is var named
            && (named.Find(name) ?? named.ElementsOf(name).FirstOrDefault())?.Causality == Causality.Input;

    /// <summary>Each scalar behind the names of a table of signals, with its signal.</summary>
    private (FmuVariable, Signal)[] Spread(
        ModelDescription description, string key, IReadOnlyDictionary<string, Signal> signals, VariableRole role) =>
        [.. signals.SelectMany(pair =>
            Find(description, $"{key}.{pair.Key}", pair.Key, role).Select(variable => (variable, pair.Value)))];

    /// <summary>A limit on an array holds for each element.</summary>
    private (FmuVariable[] Outputs, Limit[] Limits) BindLimits()
    {
        List<FmuVariable> outputs = [.. Tracked];
        List<Limit> limits = [];
        foreach (Limit limit in scenario.Options.Limits ?? [])
        {
            string name = scenario.Options.OutputNames?.ElementAtOrDefault(limit.Output)
                ?? throw scenario.Error("limits",
                    $"a limit is on output {limit.Output}, which has no name in Options.OutputNames. Add it there.");
            foreach (FmuVariable variable in Bind(
                $"limits.{name}", [name], IsInput(name) ? VariableRole.Input : VariableRole.Reading))
            {
                if (!outputs.Exists(output => output.Name == variable.Name))
                {
                    outputs.Add(variable);
                }

                limits.Add(limit with { Output = outputs.FindIndex(output => output.Name == variable.Name) });
            }
        }

        return ([.. outputs], [.. limits]);
    }

    /// <summary>Where not all can be estimated, those that the scenario disturbs come first.</summary>
    private FmuVariable[] FindDisturbances()
    {
        var taken = Inputs.Select(IdentityInModel).ToHashSet();
        FmuVariable[] known = [.. MeasuredInputs.Concat(Forecasts.Select(pair => pair.Variable)).Where(IsNew)];
        return
        [
            .. known,
            .. Model.Inputs.Where(input =>
                input.Variability == Variability.Continuous && scenario.Model.StartOf(Model, input) is not null)
                .Where(IsNew).OrderBy(input => !scenario.Signals.ContainsKey(input.Name)).Take(MostEstimated),
        ];

        bool IsNew(FmuVariable input) => taken.Add(IdentityInModel(input));
    }

    private void CheckTogether(ModelDescription named)
    {
        if (scenario.Options.Enable is null
            && Inputs.Where((_, i) => ManualInputs[i] is not null).FirstOrDefault() is FmuVariable both)
        {
            throw scenario.Error($"plant.signals.{both.Name}",
                $"'{both.Name}' is driven by the controller and cannot have a signal too. "
                + "Remove one, or set controller.enable to switch between the two.");
        }

        if (Inputs.IntersectBy(Forecasts.Select(pair => Identity(pair.Variable)), IdentityInModel)
            .FirstOrDefault() is FmuVariable foreseen)
        {
            throw scenario.Error(
                $"model.signals.{foreseen.Name}",
                $"'{foreseen.Name}' is driven by the controller and cannot have a forecast too. Remove one.");
        }

        if (named.Inputs.Count == 0)
        {
            throw scenario.Error("plant.fmu",
                $"{named.Source} has no real input to drive. Declare one in the model and export it again.");
        }

        if (Inputs.Count == 0)
        {
            throw scenario.Error("plant.inputs",
                "every input has a signal, so none is left to drive. Name those to drive, as in "
                + $"inputs = [{SafeText.Toml(named.Inputs[0].Name)}].");
        }

        string[] seen = NamesOf(Measured.Concat(MeasuredInputs));
        if (scenario.Noise.Keys.Except(seen).FirstOrDefault() is { } unseen)
        {
            throw scenario.Error($"plant.noise.{unseen}",
                $"this is not one of the measured variables. {Names.Suggest(unseen, seen)}");
        }
    }

    /// <summary>The plant must take both ends of each range in <c>[uncertain]</c>.</summary>
    private void CheckRanges()
    {
        foreach ((string name, ValueRange range) in scenario.Uncertain.Where(_ => Plant is not null))
        {
            FmpcException Error(string message) => scenario.Error($"uncertain.{name}", message);
            if (!name.StartsWith(Scenario.DeadTimePrefix, StringComparison.Ordinal))
            {
                foreach (double end in new[] { range.Low, range.High })
                {
                    var value = new OrderedDictionary<string, ParameterValue> { [name] = new([end]) };
                    _ = new StartValues(Plant!, ParameterNames.Translate(Plant!, value), (_, message) =>
                        Error(message));
                }
            }
            else if (name[Scenario.DeadTimePrefix.Length..] is var input && !NamesOf(Inputs).Contains(input))
            {
                throw Error($"this is not one of the inputs that the controller drives. {Names.Suggest(input, NamesOf(Inputs))}");
            }
        }
    }
}
