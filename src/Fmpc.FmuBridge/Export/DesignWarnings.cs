using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Scenarios;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Export;

/// <summary>What is doubtful about a design, and can be said before it runs.</summary>
internal static class DesignWarnings
{
    public static string[] Of(Scenario scenario, ScenarioBinding binding, FunnelDesign design) =>
        [.. design.Warnings, .. binding.Forecasts.SelectMany(forecast => OfForecast(scenario, binding, forecast)),
            .. Short(scenario, binding, design)];

    private static IEnumerable<string> OfForecast(
        Scenario scenario, ScenarioBinding binding, (FmuVariable Variable, Signal Signal) forecast)
    {
        string name = forecast.Variable.Name;
        if (binding.Plant?.Find(name) is { Causality: Causality.Input }
            && binding.Signals.All(pair => pair.Variable.Name != name))
        {
            yield return scenario.Source.Describe($"model.signals.{name}",
                "only the controller is told this. In a run the plant's input keeps its start value, unless plant.signals gives it one too.");
        }
    }

    /// <summary>A table that ends before the run does has been refused. These end within the last horizon.</summary>
    private static IEnumerable<string> Short(Scenario scenario, ScenarioBinding binding, FunnelDesign design)
    {
        double needed = scenario.Simulation.Stop + design.Horizon + (binding.Options.DeadTime?.Max() ?? 0);
        IEnumerable<(string Key, Signal Signal)> foreseen =
        [
            .. binding.Forecasts.Select(pair => ($"model.signals.{pair.Variable.Name}", pair.Signal)),
            .. binding.Inputs.Zip(binding.Options.InputPrice ?? [], (input, price) =>
                ($"controller.input_price.{input.Name}", price)),
        ];
        foreach ((string key, Signal signal) in foreseen.DistinctBy(entry => entry.Signal))
        {
            if (scenario.Tables.TryGetValue(signal, out TableColumn? table) && table.Period is null
                && table.End < needed)
            {
                yield return scenario.Source.Describe(
                    key, Invariant($"{Path.GetFileName(table.File)} ends at t = {table.End:G9}, ")
                    + Invariant($"but by the end of the run the controller looks ahead to t = {needed:G9}. It takes the table to level off there."));
            }
        }
    }
}
