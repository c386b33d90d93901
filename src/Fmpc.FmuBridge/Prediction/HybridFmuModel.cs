using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// A Model Exchange FMU with events. Its mode changes only at an event, so each event makes one <see cref="DiscreteMode"/>, which
/// slots share. There are three ways back to a mode: its FMU state; failing that an event at the mode's own point, if the FMU then
/// looks as it did; failing that a new instance, on which the mode's last events are replayed.
/// </summary>
internal sealed class HybridFmuModel : OdeFmuModel, IHybridModel
{
    private const int MaxWatched = 256;
    private readonly List<DiscreteMode> pool = [];
    private readonly List<DiscreteMode?> slots = [];
    private readonly VariableGroup discrete;
    private readonly double[] indicatorValues, signature;
    private readonly bool usesState;
    private DiscreteMode current;

    public HybridFmuModel(FmuInstance instance, ModelSetup setup)
        : base(instance, setup)
    {
        discrete = instance.Select(instance.Description.Variables
            .Where(variable => variable is { Variability: Variability.Discrete, IsNumeric: true, IsAlias: false, Causality: not Causality.Input })
            .SelectMany(variable => variable.Scalars).Take(MaxWatched));
        (indicatorValues, signature) = (new double[instance.Description.IndicatorCount], new double[InitialState.Length + discrete.Variables.Count]);
        usesState = instance.Capabilities.HasState;
        current = Unused();
        double[] input = [.. Inputs.Variables.Select(variable => variable.Start ?? 0)], state = [.. InitialState];
        instance.Require(Inputs.Read(input), "does not give its inputs");
        if (!Happen(null, StartTime, state, input))
        {
            // An FMU state that is advertised but refused leaves the instance in its error mode.
            usesState = false;
            Restart(StartTime);
            instance.Require(Happen(null, StartTime, state, input), "fails in its first event");
        }
    }

    public int IndicatorCount => indicatorValues.Length;

    public double NextEventTime => current.NextEventTime;

    public bool Indicators(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> indicators) =>
        MoveTo(time, state, input) && Instance.GetIndicators(indicators) ? AreFinite(indicators) : Fail();

    public bool Update(double time, Span<double> state, ReadOnlySpan<double> input)
    {
        if (!Indicators(time, state, input, indicatorValues))
        {
            return false;
        }

        // An integrator may stop a rounding error short of a time event, where the FMU would not yet see it.
        bool timeEvent = time >= NextEventTime - (1e-12 * Math.Abs(time));
        return (!timeEvent && SameSides(indicatorValues, current.Indicators))
            || Happen(current, timeEvent ? Math.Max(time, NextEventTime) : time, state, input)
            || Fail(alwaysRecover: true);
    }

    public bool Save(int slot) => Keep(slot, current);

    public bool Restore(int slot)
    {
        if (slot >= slots.Count || slots[slot] is not DiscreteMode mode)
        {
            return false;
        }

        if (mode == current)
        {
            return true;
        }

        bool timeEventBetween = mode.NextEventTime != current.NextEventTime;
        current = mode;
        return (Instance.Failure < FmiStatus.Error && (mode.Saved != 0 ? ReturnToState() : !timeEventBetween && Reevaluate())) || Recover();
    }

    public byte[] Serialize(int slot) => [.. slots[slot]!.Bytes, .. Instance.SerializeState(slots[slot]!.Saved) ?? []];

    public bool Deserialize(int slot, ReadOnlySpan<byte> bytes)
    {
        DiscreteMode mode = Unused();
        int length = mode.Bytes.Length;
        if (bytes.Length < length)
        {
            return false;
        }

        bytes[..length].CopyTo(mode.Bytes);
        Instance.FreeState(ref mode.Saved);
        return mode.IsValid && (bytes.Length == length || Instance.DeserializeState(bytes[length..], ref mode.Saved)) ? Keep(slot, mode) : Fail();
    }

    public override void Dispose()
    {
        pool.ForEach(mode => Instance.FreeState(ref mode.Saved));
        base.Dispose();
    }

    protected override bool Rebuild()
    {
        // Saved states die with the instance, so those still in use move to the new one as bytes.
        (DiscreteMode Mode, byte[]? Bytes)[] moved = [.. pool.Where(mode => mode.Saved != 0 && InUse(mode)).Select(mode => (mode, Instance.SerializeState(mode.Saved)))];
        Restart(current.ReplayStart);
        foreach ((DiscreteMode mode, byte[]? bytes) in moved)
        {
            Instance.DeserializeState(bytes, ref mode.Saved);
        }

        if (current.Saved != 0)
        {
            return ReturnToState();
        }

        for (int i = 0; i < current.EventCount; i++)
        {
            if (!RunEvent(current.Time(i), current.State(i), current.Input(i), out _) || !Instance.EnterContinuousTime())
            {
                return false;
            }
        }

        return true;
    }

    private static bool SameSides(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        for (int i = 0; i < left.Length; i++)
        {
            if ((left[i] > 0) != (right[i] > 0))
            {
                return false;
            }
        }

        return true;
    }

    private void Restart(double time)
    {
        pool.ForEach(mode => Instance.FreeState(ref mode.Saved));
        Forget();
        Instance.Restart();
        Initialize(Instance, time);
        Instance.Require(Instance.EnterContinuousTime(), "cannot be initialised");
    }

    /// <summary>Handles an event and makes its outcome the current mode.</summary>
    private bool Happen(DiscreteMode? previous, double time, Span<double> state, ReadOnlySpan<double> input)
    {
        DiscreteMode mode = Unused();
        mode.Follow(previous, time, state, input);
        Instance.FreeState(ref mode.Saved);

        // The state is taken in event mode, because asking OpenModelica for it in continuous-time mode is an error.
        if (!RunEvent(time, state, input, out mode.NextEventTime) || !Instance.GetStates(mode.StateAfter)
            || (usesState && !Instance.GetState(ref mode.Saved)) || !Instance.EnterContinuousTime() || !Look(mode, mode.Indicators, mode.Signature))
        {
            return false;
        }

        // A time event that is not in the future would hold the integrator for ever.
        mode.NextEventTime = mode.NextEventTime > time ? mode.NextEventTime : double.PositiveInfinity;
        mode.StateAfter.CopyTo(state);
        current = mode;
        return true;
    }

    /// <summary>Leaves the FMU in event mode, with its discrete states at rest.</summary>
    private bool RunEvent(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, out double nextEventTime)
    {
        nextEventTime = double.PositiveInfinity;
        return MoveTo(time, state, input) && Instance.CompleteStep(out _) && Instance.EnterEventMode() && Instance.SettleEvent(out nextEventTime);
    }

    /// <summary>Reads indicators and signature at the point just after a mode's last event.</summary>
    private bool Look(DiscreteMode mode, Span<double> indicators, Span<double> values) =>
        MoveTo(mode.Time(mode.EventCount - 1), mode.StateAfter, mode.Input(mode.EventCount - 1)) && discrete.Read(values[InitialState.Length..])
        && Instance.GetDerivatives(values[..InitialState.Length]) && Instance.GetIndicators(indicators);

    private bool ReturnToState()
    {
        Forget();
        return Instance.EnterEventMode() && Instance.SetState(current.Saved) && Instance.SettleEvent(out _) && Instance.EnterContinuousTime();
    }

    private bool Reevaluate()
    {
        int last = current.EventCount - 1;
        if (!RunEvent(current.Time(last), current.StateAfter, current.Input(last), out _) || !Instance.EnterContinuousTime()
            || !Look(current, indicatorValues, signature))
        {
            return false;
        }

        for (int i = 0; i < signature.Length; i++)
        {
            // Some FMUs differ in the last bits at the same point.
            if (Math.Abs(signature[i] - current.Signature[i]) > 1e-9 * Math.Abs(signature[i]))
            {
                return false;
            }
        }

        return SameSides(indicatorValues, current.Indicators);
    }

    private bool Keep(int slot, DiscreteMode mode)
    {
        while (slots.Count <= slot)
        {
            slots.Add(null);
        }

        slots[slot]?.Users -= 1;
        slots[slot] = mode;
        mode.Users++;
        return true;
    }

    private bool InUse(DiscreteMode mode) => mode.Users > 0 || mode == current;

    private DiscreteMode Unused()
    {
        foreach (DiscreteMode mode in pool)
        {
            if (!InUse(mode))
            {
                return mode;
            }
        }

        pool.Add(new DiscreteMode(InitialState.Length, InputCount, IndicatorCount, signature.Length));
        return pool[^1];
    }
}
