using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>
/// What a run shows beside the tracked outputs and the inputs, all without noise: the other measured and limited
/// variables and the plant's signals under the plant's names, and then the forecasts, the prices, the switch and the
/// learned parameters.
/// </summary>
internal sealed class OtherColumns
{
    /// <summary>Plots of more would be of no use. The trajectory has them all.</summary>
    private const int MostPlotted = 48;

    private readonly List<Column> columns = [];
    private readonly HashSet<string> taken;
    private readonly double[] values;
    private readonly Trace?[] traces;

    public OtherColumns(Scenario scenario, ScenarioBinding binding)
    {
        taken = [.. binding.Tracked.Concat(binding.Inputs).Select(variable => variable.Name)];
        foreach ((int i, FmuVariable variable) in binding.Measured.Index())
        {
            AddPlants(variable, plant => plant.Measured[i]);
        }

        foreach ((int i, FmuVariable variable) in binding.Outputs.Index())
        {
            AddPlants(variable, plant => plant.Outputs[i]);
        }

        IEnumerable<(FmuVariable Variable, Signal Signal)> measuredLoads =
            binding.Live.Where(live => live.Kind == LiveKind.Disturbance).Select(live => (live.Variable!, live.Feed!));
        foreach ((FmuVariable variable, Signal signal) in measuredLoads.Concat(binding.Signals))
        {
            AddPlants(variable, plant => signal.ValueAt(plant.Time));
        }

        foreach ((FmuVariable variable, Signal forecast) in binding.Forecasts)
        {
            AddOwn($"forecast.{variable.Name}", variable.Unit, scenario.InRun(forecast));
        }

        foreach ((FmuVariable input, Signal price) in binding.Inputs.Zip(binding.Options.InputPrice ?? []))
        {
            AddOwn($"price.{input.Name}", null, scenario.InRun(price));
        }

        AddOwn("enable", null, scenario.InRun(scenario.Options.Enable));
        Learned = [.. binding.Learned.Select(_ => double.NaN)];
        columns.AddRange(binding.Learned.Select((variable, i) =>
            new Column($"learned.{variable.Name}", variable.Unit, _ => Learned[i])));
        values = new double[columns.Count];
        HashSet<string> limited = [.. binding.Outputs.Select(variable => variable.Name)];
        traces = [.. columns.Select((column, i) =>
            (i < MostPlotted || i >= binding.Measured.Count) && !limited.Contains(column.Name)
            ? new Trace(column.Name, column.Unit)
            : null)];
    }

    /// <summary>The controller's estimates, for the caller to keep up to date.</summary>
    public double[] Learned { get; }

    public IEnumerable<string> Names => columns.Select(column => column.Name);

    /// <summary>The columns for plots, without those that a promise shows.</summary>
    public IReadOnlyList<Trace> Traces => [.. traces.OfType<Trace>()];

    /// <summary>The values where the plant stands. They are added to the traces.</summary>
    public ReadOnlySpan<double> Sample(PlantUnit plant)
    {
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = columns[i].Read(plant);
            traces[i]?.Add(plant.Time, values[i]);
        }

        return values;
    }

    private void AddPlants(FmuVariable variable, Func<PlantUnit, double> read)
    {
        if (taken.Add(variable.Name))
        {
            columns.Add(new(variable.Name, variable.Unit, read));
        }
    }

    private void AddOwn(string name, string? unit, Signal? signal)
    {
        if (signal is not null)
        {
            columns.Add(new(name, unit, plant => signal.ValueAt(plant.Time)));
        }
    }

    private sealed record Column(string Name, string? Unit, Func<PlantUnit, double> Read);
}
