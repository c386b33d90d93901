using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// A scenario's names, checked against its plant and its model. Every variable is a scalar or an array element that both have.
/// It is the plant's, with the plant's unit, unless only the model is at hand. No FMU is loaded.
/// </summary>
internal sealed class ScenarioBinding
{
    private readonly Scenario scenario;

    private ScenarioBinding(Scenario scenario, ModelDescription model, ModelDescription? plant)
    {
        this.scenario = scenario;
        Plant = plant is null ? null : Configure(plant, scenario.Plant, "plant");
        Model = Configure(model, scenario.Model, "model");
        ModelDescription named = Plant ?? Model;
        Signals = Plant is null
            ? []
            : [.. scenario.Signals.SelectMany(pair => Find(Plant, $"plant.signals.{pair.Key}", pair.Key, VariableRole.Signal)
                .Select(variable => (variable, pair.Value)))];
        Outputs = [.. scenario.ReferenceNames.Select(Tracked)];
        IEnumerable<string> free = NamesOf(named.Inputs).Except(NamesOf(Signals.Select(pair => pair.Variable)));
        Inputs = Bind("plant.inputs", scenario.Inputs ?? free, VariableRole.Input);

        // By default the controller sees the outputs that its model can explain, and what it must track.
        IEnumerable<FmuVariable> visible =
            named.Outputs.Where(output => Model.Find(output.Name) is { IsArray: false } twin && twin.Fits(VariableRole.Reading));
        Measured = Bind("plant.measured", scenario.Measured ?? NamesOf(visible.Concat(Outputs)).Distinct(), VariableRole.Reading);
        CheckTogether(named);
        Options = scenario.OptionsFor(NamesOf(Inputs), NamesOf(Measured));
    }

    /// <summary>The plant, with its arrays sized; null if only the model is at hand.</summary>
    public ModelDescription? Plant { get; }

    /// <summary>The model, with its arrays sized.</summary>
    public ModelDescription Model { get; }

    /// <summary>What the controller drives.</summary>
    public IReadOnlyList<FmuVariable> Inputs { get; }

    /// <summary>What must track, in the order of the references.</summary>
    public IReadOnlyList<FmuVariable> Outputs { get; }

    /// <summary>What the controller sees.</summary>
    public IReadOnlyList<FmuVariable> Measured { get; }

    /// <summary>The plant's other inputs that the master drives.</summary>
    public IReadOnlyList<(FmuVariable Variable, Signal Signal)> Signals { get; }

    /// <summary>The scenario's options, with what it gives by name (bounds, offsets, noise) put in order.</summary>
    public FunnelMpcOptions Options { get; }

    /// <summary>The scenario with its inputs and measured variables spelled out, so that it binds alike without the plant.</summary>
    public Scenario Explicit => scenario with { Inputs = NamesOf(Inputs), Measured = NamesOf(Measured) };

    /// <summary>The model's setup at the scenario's start time. Change it by <c>with</c>, for other parameters, another start or a log.</summary>
    public ModelSetup ModelSetup => new(NamesOf(Inputs), NamesOf(Outputs), NamesOf(Measured))
    {
        Parameters = scenario.Model.Parameters,
        StartTime = scenario.Simulation.Start,
    };

    /// <summary>Reads the descriptions of plant and model, and binds to both.</summary>
    /// <exception cref="FmpcException">An FMU cannot be read, the model cannot predict, or a name or parameter does not fit.</exception>
    public static ScenarioBinding Resolve(Scenario scenario)
    {
        ModelDescription plant = Read(scenario, scenario.Plant, "plant.fmu");
        return Resolve(scenario, scenario.Model.Path == scenario.Plant.Path ? plant : Read(scenario, scenario.Model, "model.fmu"), plant);
    }

    /// <summary>Binds to descriptions already read. Inside an exported controller there is no plant.</summary>
    /// <exception cref="FmpcException">The model cannot predict, or a name or parameter does not fit.</exception>
    public static ScenarioBinding Resolve(Scenario scenario, ModelDescription model, ModelDescription? plant = null) =>
        FmuModel.Refusal(model) is string refusal
        ? throw scenario.Error(scenario.Model.Path == scenario.Plant.Path ? "plant.fmu" : "model.fmu", refusal)
        : new ScenarioBinding(scenario, model, plant);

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

    private static string[] NamesOf(IEnumerable<FmuVariable> variables) => [.. variables.Select(variable => variable.Name)];

    private static (uint, VariableType, int?) Identity(FmuVariable variable) => (variable.Reference, variable.Type, variable.Element);

    /// <summary>
    /// Whether two units measure the same on different scales, as kN and N do. Units of different quantities are let through: a model
    /// may stand in for the plant with an acceleration where that has a force.
    /// </summary>
    private static bool DifferInScale(IReadOnlyDictionary<string, double>? left, IReadOnlyDictionary<string, double>? right)
    {
        return left?.Count > 0 && right?.Count > 0
            && left.Keys.Union(right.Keys).Except(["rad", "factor", "offset"]).All(part => Agree(part, 0))
            && !(Agree("factor", 1) && Agree("offset", 0));

        bool Agree(string part, double absent) => left!.GetValueOrDefault(part, absent) is var value
            && Math.Abs(value - right!.GetValueOrDefault(part, absent)) <= 1e-6 * Math.Abs(value);
    }

    private ModelDescription Configure(ModelDescription description, FmuSettings settings, string table) =>
        new StartValues(description, settings.Parameters, (name, message) => scenario.Error($"{table}.parameters.{name}", message)).Description;

    private FmuVariable Tracked(string name) => Bind($"reference.{name}", [name], VariableRole.Reading) is [FmuVariable single]
        ? single
        : throw scenario.Error($"reference.{name}", $"'{name}' is an array. Give each element its own reference, as in \"{name}[1]\" = 0.");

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

            if (Plant != null && variable.Unit != twin.Unit
                && DifferInScale(Plant.Units.GetValueOrDefault(variable.Unit ?? ""), Model.Units.GetValueOrDefault(twin.Unit ?? "")))
            {
                throw scenario.Error(key, $"'{variable.Name}' is in {variable.Unit} in the plant, but in {twin.Unit} in {Model.Source}, " +
                    "and values are not converted. Export both with the same unit.");
            }
        }

        return variables.CountBy(variable => variable.Name).FirstOrDefault(pair => pair.Value > 1).Key is string twice
            ? throw scenario.Error(key, $"'{twice}' is named twice. Remove one.")
            : variables;
    }

    private FmuVariable[] Find(ModelDescription description, string key, string name, VariableRole role) =>
        description.Require(name, role, message => scenario.Error(key, message));

    private void CheckTogether(ModelDescription named)
    {
        if (Inputs.IntersectBy(Signals.Select(pair => Identity(pair.Variable)), Identity).FirstOrDefault() is FmuVariable both)
        {
            throw scenario.Error(
                $"plant.signals.{both.Name}", $"'{both.Name}' is driven by the controller and cannot have a signal too. Remove one.");
        }

        if (named.Inputs.Count == 0)
        {
            throw scenario.Error("plant.fmu", $"{named.Source} has no real input to drive. Declare one in the model and export it again.");
        }

        if (Inputs.Count != Outputs.Count)
        {
            throw scenario.Error("plant.inputs", $"funnel MPC needs as many inputs as outputs, but there are {Inputs.Count} to drive " +
                $"({Names.List(NamesOf(Inputs))}) and {Outputs.Count} to track ({Names.List(NamesOf(Outputs))}). " +
                "Name equally many in plant.inputs and plant.outputs.");
        }
    }
}
