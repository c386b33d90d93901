using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>The controller's options in the order of the bound variables, and the places among them that are live.</summary>
internal sealed partial class ScenarioBinding
{
    /// <summary>
    /// The narrowest half-width of an output's bands at the two ends of the run, in its own unit; 0 if none has two
    /// sides.
    /// </summary>
    public double WidthOf(int output)
    {
        SimulationSettings run = scenario.Simulation;
        Signal? boundary = output < Tracked.Count
            ? scenario.InRun(Options.Boundaries?[output] ?? Options.Boundary)
            : null;
        double[] widths = [.. new[] { run.Start, run.Stop }.SelectMany(time =>
            (Options.Limits ?? []).Where(limit => limit.Output == output)
            .Select(limit => (scenario.InRun(limit.Max)?.ValueAt(time) - scenario.InRun(limit.Min)?.ValueAt(time)) / 2)
            .Append(boundary?.ValueAt(time - run.Start)
                * (boundary is null ? 1 : Options.OutputScale?.EntryFor(output) ?? 1))).OfType<double>()];
        return widths.DefaultIfEmpty().Min();
    }

    /// <summary>The value that an input of the model has until something drives it.</summary>
    public double ModelStartOf(FmuVariable input) => StartOf(Model, scenario.Model, input);

    private static double StartOf(ModelDescription description, FmuSettings settings, FmuVariable input) =>
        settings.StartOf(description, description.Find(input.Name)!) ?? 0;

    private FunnelMpcOptions BindOptions(Limit[] limits, (FmuVariable Variable, Signal Signal)[] forecasts)
    {
        FunnelMpcOptions options = scenario.OptionsFor(NamesOf(Inputs), NamesOf(Measured));
        Signal?[] applied =
            [.. Inputs.Select(input => options.Enable is not null || IsMeasured(input) ? new LiveSignal() : null)];
        return options with
        {
            Boundaries = options.Boundaries is [Signal one] ? [.. Tracked.Select(_ => one)] : options.Boundaries,
            Limits = limits.Length == 0 ? null : limits,
            OutputNames = NamesOf(Outputs),
            InputStart = options.InputStart ?? [.. Inputs.Select(ModelStartOf)],
            Disturbances = Disturbances.Count == 0 ? null : [.. Disturbances.Select(input => new Disturbance(
                Array.Find(forecasts, pair => Identity(pair.Variable) == IdentityInModel(input)).Signal
                    ?? Signal.Constant(ModelStartOf(input)),
                IsMeasured(input) ? new LiveSignal() : null))],
            Learn = BindLearned(),
            Enable = options.Enable is null ? null : new LiveSignal(),
            AppliedInput = applied.Any(signal => signal is not null) ? applied : null,
        };

        bool IsMeasured(FmuVariable input) =>
            MeasuredInputs.Any(measured => IdentityInModel(measured) == IdentityInModel(input));
    }

    private List<LiveInput> FindLive()
    {
        List<LiveInput> found = [];
        LiveInput.Rewire(Options, (kind, index, signal) =>
        {
            found.Add(Describe(kind, index, scenario.InRun(signal)));
            return signal;
        });
        return found;
    }

    private LiveInput Describe(LiveKind kind, int index, Signal? feed)
    {
        FmuVariable? variable = kind switch
        {
            LiveKind.Reference => Tracked[index],
            LiveKind.Boundary => Options.Boundaries is null ? null : Tracked[index],
            LiveKind.LimitMin or LiveKind.LimitMax => Outputs[Options.Limits![index].Output],
            LiveKind.Price or LiveKind.Applied => Inputs[index],
            LiveKind.Forecast or LiveKind.Disturbance => Disturbances[index],
            _ => null,
        };
        string? about = variable?.Name;
        (string name, string key) = kind switch
        {
            LiveKind.Reference => ($"reference.{about}", $"reference.{about}"),
            LiveKind.Boundary =>
                about is null ? ("boundary", "funnel.boundary") : ($"boundary.{about}", $"funnel.boundary.{about}"),
            LiveKind.Auxiliary => ($"auxiliary.{index + 2}", "funnel.auxiliary"),
            LiveKind.LimitMin => ($"limit.{about}.min", $"limits.{about}.min"),
            LiveKind.LimitMax => ($"limit.{about}.max", $"limits.{about}.max"),
            LiveKind.Price => ($"price.{about}", $"controller.input_price.{about}"),
            LiveKind.Forecast => ($"forecast.{about}", $"model.signals.{about}"),
            LiveKind.Disturbance => (about!, "plant.measured"),
            LiveKind.Enable => ("enable", "controller.enable"),
            _ => ($"applied.{about}", "plant.measured"),
        };
        return new(kind, index, name, key, variable, kind switch
        {
            LiveKind.Enable => scenario.InRun(scenario.Options.Enable),
            LiveKind.Disturbance when Plant is not null =>
                Signals.FirstOrDefault(pair => Identity(pair.Variable) == Identity(variable!)).Signal
                ?? Signal.Constant(StartOf(Plant, scenario.Plant, variable!)),
            _ => feed,
        });
    }
}
