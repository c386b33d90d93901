using Fmpc.Controller;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>What is wrong with a scenario's values only beside one another, or beside the length of its run.</summary>
internal sealed class ScenarioChecks
{
    private const int Samples = 1000;

    private readonly Scenario scenario;
    private readonly TomlReader toml;
    private readonly SimulationSettings run;

    private ScenarioChecks(Scenario scenario, TomlReader toml)
    {
        this.scenario = scenario;
        this.toml = toml;
        run = scenario.Simulation;
    }

    private IEnumerable<double> Times =>
        Enumerable.Range(0, Samples + 1).Select(i => run.Start + ((run.Stop - run.Start) * i / Samples));

    public static void Run(Scenario scenario, TomlReader toml)
    {
        var checks = new ScenarioChecks(scenario, toml);
        foreach ((string name, _) in scenario.Signals.Where(input =>
            !double.IsFinite(input.Value.ValueAt(checks.run.Start))))
        {
            toml.Problem($"plant.signals.{name}",
                "it has no finite value at the start time. Use one that is defined over the whole run.");
        }

        // A value that could not be read has a stand-in, which would only draw further complaints.
        if (!toml.HasProblems)
        {
            checks.CheckTimes();
            checks.CheckSignals();
        }
    }

    private void CheckTimes()
    {
        FunnelMpcOptions options = scenario.Options;
        IEnumerable<(string Key, double Value)> times =
        [
            ("funnel.settle", options.Settle ?? 0), .. scenario.Plant.DeadTime?.Entries
                ?? [], .. scenario.Model.DeadTime?.Entries ?? [],
        ];
        foreach ((string key, double time) in times.Where(entry => entry.Value > run.Stop - run.Start))
        {
            toml.Problem(
                key, Invariant($"{time} s is longer than the whole run, which lasts {run.Stop - run.Start} s. ")
                + "Times are in seconds: check the unit, or set a later simulation.stop.");
        }

        if (options.Settle < options.Shift)
        {
            toml.Problem("funnel.settle",
                Invariant($"{options.Settle} s is shorter than the shift of {options.Shift} s, ")
                + "so the controller could not act in time. Times are in seconds: check the unit, or shorten controller.shift.");
        }

        foreach ((string name, _) in scenario.Uncertain.Where(entry =>
            entry.Key.StartsWith(Scenario.DeadTimePrefix, StringComparison.Ordinal) && entry.Value.Low < 0))
        {
            toml.Problem($"uncertain.{name}", "a dead time cannot be negative. Begin the range at 0 or above.");
        }
    }

    private void CheckSignals()
    {
        FunnelMpcOptions options = scenario.Options;
        var forecasts = new PerInput<Signal>("model.signals", null, scenario.Forecasts);
        var prices = new PerInput<Signal>("controller.input_price", options.InputPrice, scenario.InputPriceByName);
        foreach ((string key, Signal signal) in forecasts.Entries.Concat(prices.Entries))
        {
            CheckIsDefined(key, signal);
        }

        CheckIsDefined("controller.enable", options.Enable);
        foreach ((string name, Signal boundary) in scenario.ReferenceNames.Zip(options.Boundaries ?? []))
        {
            if (scenario.InRun(boundary)?.ValueAt(0) is { } width and not > 0)
            {
                toml.Problem($"funnel.boundary.{name}",
                    Invariant($"it is {width} at the start. A boundary is the error allowed: make it positive."));
            }
        }

        foreach (Limit limit in options.Limits ?? [])
        {
            string key = $"limits.{options.OutputNames![limit.Output]}";
            CheckIsDefined($"{key}.min", limit.Min);
            CheckIsDefined($"{key}.max", limit.Max);
            if (scenario.InRun(limit.Min) is { } min && scenario.InRun(limit.Max) is { } max
                && FirstTime(time => min.ValueAt(time) >= max.ValueAt(time)) is { } closed)
            {
                toml.Problem(
                    key, Invariant($"at t = {closed:G6} its min, {min.ValueAt(closed):G6}, is not below its max, ")
                    + Invariant($"{max.ValueAt(closed):G6}. Swap or widen them."));
            }
        }
    }

    private void CheckIsDefined(string key, Signal? signal)
    {
        if (scenario.InRun(signal) is { } known && FirstTime(time => !double.IsFinite(known.ValueAt(time))) is { } gap)
        {
            toml.Problem(
                key, Invariant($"it has no finite value at t = {gap:G6}. Use one that is defined over the whole run."));
        }
    }

    private double? FirstTime(Func<double, bool> test) => Times.Where(test).Cast<double?>().FirstOrDefault();
}
