using Fmpc.Controller;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// What a scenario with <c>model.linear</c> takes from that model and from the plant, where it does not say otherwise.
/// </summary>
internal sealed partial class ScenarioBinding
{
    private static ScenarioBinding ResolveLinear(Scenario scenario, string path, ModelDescription plant)
    {
        LinearModel linear;
        try
        {
            linear = LinearModelFile.Read(path);
        }
        catch (FmpcException error)
        {
            throw scenario.Error("model.linear", error.Message);
        }

        plant = plant.Configure(scenario.Plant.Parameters);
        FmuVariable? InPlant(ModelSignal signal, VariableRole role) =>
            plant.Find(signal.Name) is { IsArray: false } variable && variable.Fits(role) ? variable : null;

        // The model's inputs start where the plant's do.
        var starts = new OrderedDictionary<string, ParameterValue>(scenario.Model.Parameters);
        foreach (ModelSignal input in linear.Inputs)
        {
            if (InPlant(input, VariableRole.Input) is { } twin && scenario.Plant.StartOf(plant, twin) is double start)
            {
                starts.TryAdd(input.Name, new([start]));
            }
        }

        bool IsFed(ModelSignal input) => scenario.Forecasts.Keys.Concat(scenario.Signals.Keys)
            .Any(name => input.Name == name || input.Name.StartsWith(name + "[", StringComparison.Ordinal));
        string[] driven =
            [.. linear.Inputs.Where(input => !input.IsDisturbance && !IsFed(input)).Select(input => input.Name)];
        IEnumerable<string> measured =
            Telling(linear, [.. scenario.ReferenceNames, .. scenario.Options.OutputNames ?? []])
            .Where(output => InPlant(output, VariableRole.Reading) is not null)
            .Concat(linear.Inputs.Where(input => input.IsDisturbance && InPlant(input, VariableRole.Input) is not null))
            .Select(signal => signal.Name);
        Scenario completed = scenario with
        {
            Model = scenario.Model with { Parameters = starts },
            Inputs = scenario.Inputs ?? driven,
            Measured = scenario.Measured ?? [.. measured],
        };
        return new ScenarioBinding(completed, LinearOdeModel.Describe(linear, path), plant, linear);
    }

    /// <summary>
    /// The promised outputs, and the others that show their states. One with states of its own tells nothing about
    /// them.
    /// </summary>
    private static IEnumerable<ModelSignal> Telling(LinearModel linear, string[] promised)
    {
        int[] rows =
            [.. Enumerable.Range(0, linear.Outputs.Count).Where(i => promised.Contains(linear.Outputs[i].Name))];
        int states = linear.Part([], rows).StateCount;
        return linear.Outputs.Where((_, i) => rows.Contains(i) || linear.Part([], [.. rows, i]).StateCount == states);
    }

    /// <summary>
    /// The scenario with the model's dead times for those driven inputs that have one there, and none in
    /// <c>model.dead_time</c>.
    /// </summary>
    private Scenario WithDeadTimes(LinearModel linear)
    {
        Dictionary<string, double> named =
            linear.Inputs.Where(input => input.DeadTime > 0 && NamesOf(Inputs).Contains(input.Name))
            .ToDictionary(input => input.Name, input => input.DeadTime);
        if (named.Count == 0 || scenario.Model.DeadTime?.Listed is not null)
        {
            return scenario;
        }

        foreach ((string name, double deadTime) in scenario.Model.DeadTime?.Named ?? new Dictionary<string, double>())
        {
            named[name] = deadTime;
        }

        return scenario with { Model = scenario.Model with { DeadTime = new("model.dead_time", null, named) } };
    }
}
