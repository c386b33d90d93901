using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Scenarios;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Hosting;

/// <summary>
/// One instance of the controller FMU, for either FMI version and either interface. This part holds its life cycle and
/// its state. The caller asks <see cref="Require"/> before each call. A call that throws <see cref="FmpcException"/>
/// was refused and leaves the instance usable. Once running, setting, getting and stepping allocate nothing. Not
/// thread-safe; instances share nothing.
/// </summary>
internal sealed partial class ControllerInstance : IDisposable
{
    private readonly ControllerInterface table;
    private readonly ControllerVariable[] variables;
    private readonly FmuKind kind;
    private readonly ModelSource source;
    private readonly ScenarioBinding binding;

    /// <summary>Inputs and parameters by position. The other entries keep their start values.</summary>
    private readonly double[] values;

    private RunState run = new();
    private HostedController? controller;

    /// <exception cref="FmpcException">The resources are missing or belong to another FMU, or the model cannot be
    /// unpacked.</exception>
    public ControllerInstance(int fmiVersion, FmuKind kind, string? token, byte[] resourceLocation, MasterLog log)
    {
        string resources = ResourceLocation.Find(resourceLocation);
        (table, this.kind, Log) = (ControllerInterface.Load(resources), kind, log);
        if (!Guid.TryParse(token, out Guid given) || given != table.Token || fmiVersion != table.FmiVersion)
        {
            throw new FmpcException(
                $"The master asks for the FMI {fmiVersion} FMU '{token}', but {resources} belongs to the " +
                $"FMI {table.FmiVersion} FMU '{table.Token:B}'. Unpack the FMU again, to a folder of its own.");
        }

        variables = [.. table.Variables];
        values = [.. variables.Select(variable => variable.Start)];
        (firstControl, shiftPosition) =
            (table.RangeOf(Role.Control).Start.Value, table.RangeOf(Role.Shift).Start.Value);
        firstLearned = table.RangeOf(Role.Learned).Start.Value;
        couplingPosition = table.RangeOf(Role.Coupling).Start.Value;
        Scenario scenario = Scenario.Load(Path.Combine(resources, ScenarioCopy.FileName));
        feedbackStep = scenario.Options.Feedback && kind == FmuKind.ModelExchange ? scenario.Simulation.Step : null;
        source = new ModelSource(scenario);
        try
        {
            binding = ScenarioBinding.Resolve(scenario, source.Description);
            binding.Habits = ModelHabits.Load(resources);
        }
        catch
        {
            source.Dispose();
            throw;
        }
    }

    public MasterLog Log { get; }

    public int FmiVersion => table.FmiVersion;

    /// <exception cref="FmpcException">The call is not legal now.</exception>
    public void Require(Legal legal)
    {
        if (legal.ExchangeOnly && kind != FmuKind.ModelExchange)
        {
            throw new FmpcException("This function belongs to Model Exchange, but the instance is for co-simulation.");
        }

        if ((legal.Modes & run.Mode) == 0)
        {
            throw new FmpcException($"This call is not allowed in the mode {run.Mode}, only in: {legal.Modes}.");
        }
    }

    public void SetupExperiment(double startTime, double? stopTime)
    {
        if (!double.IsFinite(startTime) || stopTime is double.NaN)
        {
            throw new FmpcException(
                Invariant($"The start and stop times must be numbers, not {startTime} and {stopTime}."));
        }

        (run.StartTime, run.Time, run.StopTime) = (startTime, startTime, stopTime ?? double.PositiveInfinity);
    }

    public void EnterInitialization() => run.Mode = Mode.Initialization;

    public void Terminate() => run.Mode = Mode.Terminated;

    /// <summary>After a call that broke off: only a reset or a saved state leads on.</summary>
    public void Fail()
    {
        run.Mode = Mode.Failed;
        Replace(null);
    }

    public void Reset()
    {
        Replace(null);
        (run, refusal, isDesignStale) = (new(), null, true);
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = variables[i].Start;
        }

        Log.Reset();
    }

    public SavedState SaveState()
    {
        RequireState();
        return new(table.Token, kind, run, [.. values], controller?.Save());
    }

    /// <exception cref="FmpcException">This instance cannot take the state.</exception>
    public SavedState Accept(SavedState state)
    {
        RequireState();
        if (state.Token != table.Token || state.Kind != kind)
        {
            throw new FmpcException(
                $"The FMU state was saved by {state.Token:B} in {state.Kind}, but this is {table.Token:B} in {kind}.");
        }

        return state.Values.Length == values.Length && (state.Controller?.FirstValues ?? values).Length == values.Length
            ? state
            : throw SavedState.Damaged();
    }

    public void RestoreState(SavedState state)
    {
        if (Accept(state).Controller is not SavedController saved)
        {
            Replace(null);
        }
        else if (controller?.IsMadeFrom(saved.StartTime, saved.FirstValues) == true)
        {
            controller.Restore(saved);
        }
        else
        {
            var rebuilt = new HostedController(table, binding, source, Log, saved.StartTime, saved.FirstValues);
            try
            {
                rebuilt.Restore(saved);
            }
            catch
            {
                rebuilt.Dispose();
                throw;
            }

            Replace(rebuilt);
        }

        state.Values.CopyTo(values, 0);
        (run, refusal, isDesignStale) = (state.Run, null, true);
    }

    public void Dispose()
    {
        Replace(null);
        source.Dispose();
    }

    private void Replace(HostedController? next)
    {
        (HostedController? old, controller) = (controller, next);
        old?.Dispose();
    }

    private void RequireState()
    {
        if (!table.HasState)
        {
            throw new FmpcException(
                "This controller has no FMU state, because its model cannot serialise its own. Export the model with FMU state.");
        }
    }
}
