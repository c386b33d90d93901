using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Scenarios;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>The parameters in <c>model.learn</c>.</summary>
internal sealed partial class ScenarioBinding
{
    /// <summary>
    /// The model's parameters that the controller estimates, in the order of the options. An array stands for its
    /// elements.
    /// </summary>
    public IEnumerable<FmuVariable> Learned => (Options.Learn ?? []).Select(parameter => Model.Find(parameter.Name)!);

    private LearnedParameter[]? BindLearned()
    {
        if (scenario.Learn.Count > 0 && IsLinear)
        {
            throw scenario.Error("model.learn",
                "a linear model has no parameters to learn. Remove this key, or predict with an FMU.");
        }

        if (scenario.Learn.Count > 0 && Model.ModelExchange is null)
        {
            throw scenario.Error("model.learn",
                "learning runs the model again from an earlier state with other parameters, "
                + $"which needs Model Exchange. Export {Model.Source} with it, or set the parameters in model.parameters.");
        }

        return scenario.Learn.Count == 0
            ? null
            : [.. scenario.Learn.SelectMany(pair => BindLearned(pair.Key, pair.Value))];
    }

    private IEnumerable<LearnedParameter> BindLearned(string name, ValueRange range)
    {
        FmpcException Error(string message) => scenario.Error($"model.learn.{name}", message);
        OrderedDictionary<string, ParameterValue> At(double end) =>
            ParameterNames.Translate(Model, new Dictionary<string, ParameterValue> { [name] = new([end]) });

        // The model must take both ends.
        _ = new StartValues(Model, At(range.Low), (_, message) => Error(message));
        _ = new StartValues(Model, At(range.High), (_, message) => Error(message));
        foreach (FmuVariable scalar in At(range.Low).Keys.SelectMany(key => Model.Find(key)!.Scalars))
        {
            if (scalar is not { Causality: Causality.Parameter, IsReal: true })
            {
                throw Error($"'{scalar.Name}' is not a real parameter of {Model.Source}. Only those can be learned; the observer finds states and inputs.");
            }

            yield return new(scalar.Name, scenario.Model.StartOf(Model, scalar) ?? double.NaN, range.Low, range.High);
        }
    }
}
