using Fmpc.Controller;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Hosting;

/// <summary>A <see cref="FunnelMpc"/> with its model and live signals, made from the FMU's variables at one moment.</summary>
internal sealed class HostedController : IDisposable
{
    private const string ModelSetting = "Model";

    private readonly IScenarioModel model;
    private readonly Range measurements;
    private readonly Range liveInputs;
    private readonly LiveSignals live;

    /// <exception cref="FmpcException">The model cannot be opened, or no design can be made.</exception>
    public HostedController(
        ControllerInterface table, ScenarioBinding binding, ModelSource source, MasterLog log, double startTime,
        double[] values)
    {
        StartTime = startTime;
        FirstValues = [.. values];
        measurements = table.RangeOf(Role.Measurement);
        liveInputs = measurements.End..table.RangeOf(Role.Live).End;
        live = new(binding, binding.Options, table.Variables.Max(variable => variable.Order));

        // A first value that is not a number leaves the start value in force.
        live.Set(startTime, [.. table.Variables.Take(liveInputs).Select(variable => variable.Start)]);
        live.Set(startTime, values.AsSpan(liveInputs));
        FunnelMpcOptions options = live.Options with
        {
            Shift = values[table.RangeOf(Role.Shift).Start],
            Horizon = Given(Role.Horizon, ControllerVariable.NotGiven),
            InputLimit = Given(Role.InputLimit, ControllerVariable.NotGiven),
            InputWeight = Given(Role.InputWeight, ControllerVariable.WeightNotGiven),
        };

        // Only what the master has changed is set, since setting a parameter can cut its tie to those it is computed from.
        var parameters = new Dictionary<string, ParameterValue>(binding.ModelSetup.Parameters);
        foreach ((ControllerVariable variable, double value) in table.Variables.Zip(values))
        {
            if (variable.Role == Role.ModelParameter && value != variable.Start)
            {
                parameters[variable.Source] = new([value]);
            }
        }

        LearnedParameter Restarted(LearnedParameter learned) =>
            parameters.GetValueOrDefault(learned.Name)?.Numbers is [double start]
                ? learned with { Start = start }
                : learned;
        options = options with { Learn = options.Learn?.Select(Restarted).ToArray() };
        ModelSetup setup = binding.ModelSetup with { Parameters = parameters, StartTime = startTime };
        model = Open(source, setup with { Log = (_, text) => log.Info($"The model says: {text}") });
        try
        {
            Mpc = new FunnelMpc(model, options, startTime, values.AsSpan(measurements));
        }
        catch
        {
            model.Dispose();
            throw;
        }

        double? Given(Role role, double absent) =>
            values[table.RangeOf(role).Start] is var value && value != absent ? value : null;
    }

    public FunnelMpc Mpc { get; }

    public double StartTime { get; }

    /// <summary>The values of all variables when it was made.</summary>
    public double[] FirstValues { get; }

    /// <summary>
    /// Whether other inputs might have led to a design, as opposed to a fault of the parameters or the model.
    /// </summary>
    public static bool MayDependOnInputs(FmpcException refusal) =>
        refusal.Setting is not (ModelSetting or nameof(FunnelMpcOptions.Shift)
        or nameof(FunnelMpcOptions.Horizon) or nameof(FunnelMpcOptions.Step) or nameof(FunnelMpcOptions.InputLimit));

    public bool IsMadeFrom(double startTime, ReadOnlySpan<double> values) =>
        startTime == StartTime && values.SequenceEqual(FirstValues);

    /// <summary>
    /// Passes the inputs on to <see cref="FunnelMpc.Step(double, ReadOnlySpan{double}, double, double)"/>. Allocates nothing.
    /// </summary>
    public void Step(double measuredAt, double[] values, double actsFrom, double masterStep)
    {
        live.Set(measuredAt, values.AsSpan(liveInputs));
        Mpc.Step(measuredAt, values.AsSpan(measurements), actsFrom, masterStep);
    }

    public SavedController Save() => new(StartTime, FirstValues, [.. live.State], Mpc.SaveState());

    /// <summary>Returns to a state saved by a controller that was made from the same values.</summary>
    /// <exception cref="FmpcException">The state does not fit. Nothing has changed then.</exception>
    public void Restore(SavedController saved)
    {
        if (saved.Live.Length != live.State.Length)
        {
            throw SavedState.Damaged();
        }

        Mpc.RestoreState(saved.Mpc);
        live.Restore(saved.Live);
    }

    public void Dispose() => model.Dispose();

    private static IScenarioModel Open(ModelSource source, ModelSetup setup)
    {
        try
        {
            return source.Open(setup);
        }
        catch (FmpcException error)
        {
            throw new FmpcException(error.Message, ModelSetting, error);
        }
    }
}
