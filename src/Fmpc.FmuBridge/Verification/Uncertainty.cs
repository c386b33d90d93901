using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Scenarios;

namespace Fmpc.FmuBridge.Verification;

/// <summary>
/// A scenario's <c>[uncertain]</c>, bound to its plant. It turns a draw into the scenario of that one plant.
/// </summary>
internal sealed class Uncertainty
{
    public const int MostRanges = 100;

    private readonly Scenario scenario;
    private readonly ScenarioBinding binding;

    /// <exception cref="FmpcException">Nothing varies, or too much does.</exception>
    public Uncertainty(Scenario scenario, ScenarioBinding binding)
    {
        this.scenario = scenario;
        this.binding = binding;
        if (scenario.Uncertain.Count > MostRanges)
        {
            throw scenario.Error("uncertain",
                $"there are {scenario.Uncertain.Count} ranges; the limit is {MostRanges}. Keep those that matter.");
        }

        Ranges = [.. scenario.Uncertain.Select(entry => RangeOf(entry.Key, entry.Value))];
        if (!Ranges.Any(range => range.Varies) && !scenario.Noise.Values.Any(deviation => deviation > 0))
        {
            FmuVariable? some = Plant.Variables.FirstOrDefault(variable =>
                variable is { Causality: Causality.Parameter, IsReal: true, Start: > 0 });
            string example = some is null ? "mass = [3, 5]"
                : FormattableString.Invariant(
                    $"{TomlText.Key(some.Name)} = [{0.8 * some.Start:G3}, {1.2 * some.Start:G3}]");
            throw scenario.Error("uncertain", "nothing varies, so all runs would be the same. "
                + $"Give ranges under [uncertain], as in {example}, or noise in plant.noise.");
        }
    }

    public IReadOnlyList<UncertainRange> Ranges { get; }

    private ModelDescription Plant => binding.Plant!;

    /// <summary>The scenario with a draw's plant and noise.</summary>
    public Scenario Apply(Draw draw)
    {
        OrderedDictionary<string, ParameterValue> drawn = [];
        OrderedDictionary<string, double> deadTimes =
            new(binding.Inputs.Select((input, i) => KeyValuePair.Create(input.Name, binding.PlantDeadTime[i])));
        foreach ((UncertainRange range, double value) in Ranges.Zip(draw.Values))
        {
            if (InputOf(range.Name) is { } input)
            {
                deadTimes[input] = value;
            }
            else
            {
                drawn[range.Name] = new([value]);
            }
        }

        drawn = ParameterNames.Translate(Plant, drawn);
        bool delays = Ranges.Any(range => InputOf(range.Name) is not null);
        return scenario with
        {
            Plant = scenario.Plant with
            {
                Parameters = new OrderedDictionary<string, ParameterValue>(
                    scenario.Plant.Parameters.Where(given => !drawn.ContainsKey(given.Key)).Concat(drawn)),
                DeadTime = delays ? new("plant.dead_time", null, deadTimes) : scenario.Plant.DeadTime,
            },
            Simulation = scenario.Simulation with { Seed = draw.Seed },
        };
    }

    /// <summary>
    /// The keys that a file must set to give that scenario. The model's are set too, since it would take over the
    /// plant's.
    /// </summary>
    public IEnumerable<(string Section, string Key, object Value)> KeysOf(Draw draw)
    {
        Scenario varied = Apply(draw);
        if (Ranges.Any(range => InputOf(range.Name) is null))
        {
            yield return ("plant", "parameters", Table(varied.Plant.Parameters));
            if (scenario.Model.Path == scenario.Plant.Path && scenario.LinearModel is null)
            {
                yield return ("model", "parameters", Table(scenario.Model.Parameters.Concat(
                    varied.Plant.Parameters.Keys.Except(scenario.Model.Parameters.Keys)
                        .Select(name => KeyValuePair.Create(name, InModel(name))))));
            }
        }

        if (varied.Plant.DeadTime != scenario.Plant.DeadTime)
        {
            yield return ("plant", "dead_time",
                varied.Plant.DeadTime!.Named!.Select(pair => KeyValuePair.Create(pair.Key, (object)pair.Value)));
            yield return ("model", "dead_time", TomlText.OneOrList(binding.Options.DeadTime ?? [0]));
        }

        yield return ("simulation", "seed", (double)draw.Seed);
    }

    private static string? InputOf(string name) =>
        name.StartsWith(Scenario.DeadTimePrefix, StringComparison.Ordinal)
            ? name[Scenario.DeadTimePrefix.Length..]
            : null;

    private static IEnumerable<KeyValuePair<string, object>> Table(
        IEnumerable<KeyValuePair<string, ParameterValue>> parameters) =>
        parameters.Select(pair =>
            KeyValuePair.Create(pair.Key, pair.Value.Text ?? TomlText.OneOrList(pair.Value.Numbers)));

    /// <summary>What a variable is in the model. One without a start value starts at 0.</summary>
    private ParameterValue InModel(string name) =>
        new([.. binding.Model.Find(name)!.Scalars.Select(scalar =>
            scenario.Model.StartOf(binding.Model, scalar) ?? 0)]);

    private UncertainRange RangeOf(string name, ValueRange ends)
    {
        FmuVariable? variable = InputOf(name) is null
            ? Plant.Find(name) ?? Plant.ElementsOf(name).FirstOrDefault()
            : null;
        if (variable?.Causality == Causality.StructuralParameter)
        {
            throw scenario.Error($"uncertain.{name}",
                "a structural parameter changes the plant's variables. Verify each of its values on its own.");
        }

        return new(name, ends.Low,
            ends.High)
        { IsWhole = variable?.IsReal == false, Unit = InputOf(name) is null ? variable?.Unit : "s" };
    }
}
