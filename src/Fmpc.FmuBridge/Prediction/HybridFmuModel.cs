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
    private const int MaxWatched = 256, MaxMissed = 100_000;
    private readonly List<DiscreteMode> pool = [];
    private readonly List<DiscreteMode?> slots = [];
    private readonly VariableGroup discrete;
    private readonly double[] indicatorValues, signature, latest;
    private readonly bool usesState;
    private DiscreteMode current;
    private bool latestIsInMode;

    // The instance's own next time event. After a replay it may differ from the mode's by rounding.
    private double due;

    public HybridFmuModel(FmuInstance instance, ModelSetup setup, double firstEventTime)
        : base(instance, setup)
    {
        discrete = instance.Select(instance.Description.Variables
            .Where(variable => variable is { Variability: Variability.Discrete, IsNumeric: true, IsAlias: false, Causality: not Causality.Input })
            .Where(variable => !variable.IsClocked)
            .SelectMany(variable => variable.Scalars).Take(MaxWatched));
        (indicatorValues, signature) =
            (new double[instance.Description.IndicatorCount], new double[InitialState.Length + discrete.Variables.Count]);
        usesState = instance.Capabilities.HasState;
        (current, due) = (Unused(), firstEventTime);
        latest = [StartTime, .. InitialState, .. new double[InputCount]];
        instance.Require(Inputs.Read(Latest.Input), "does not give its inputs");
        if (!Happen(null))
        {
            // An FMU state that is advertised but refused leaves the instance in its error mode.
            usesState = false;
            Restart(StartTime);
            instance.Require(Happen(null), "fails in its first event");
        }
    }

    public int IndicatorCount => indicatorValues.Length;

    public double NextEventTime => current.NextEventTime;

    /// <summary>The point of the last update.</summary>
    private ModelPoint Latest => new(latest, InitialState.Length);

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
        Latest.Set(timeEvent ? Math.Max(time, NextEventTime) : time, state, input);
        latestIsInMode = !timeEvent && SameSides(indicatorValues, current.Indicators);
        if (latestIsInMode)
        {
            return true;
        }

        if (!Happen(current))
        {
            return Fail(alwaysRecover: true);
        }

        current.Anchor.State.CopyTo(state);
        return true;
    }

    public bool Save(int slot)
    {
        // At the event itself a relation could go either way, so a later point is the better one to come back to.
        if (latestIsInMode && !usesState)
        {
            latestIsInMode = false;
            current.Anchor.Set(Latest);
            if (!Look(current.Anchor, current.Indicators, current.Signature))
            {
                return Fail();
            }
        }

        return Keep(slot, current);
    }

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

        bool timeEventBetween = !IsSameTime(mode.NextEventTime, current.NextEventTime);
        (current, latestIsInMode) = (mode, false);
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

    protected override bool RunStepEvent(double time, Span<double> state, ReadOnlySpan<double> input)
    {
        Latest.Set(time, state, input);
        latestIsInMode = false;
        return Happen(current) && current.Anchor.State.TryCopyTo(state);
    }

    protected override bool Rebuild()
    {
        // Saved states die with the instance, so those still in use move to the new one as bytes.
        (DiscreteMode Mode, byte[]? Bytes)[] moved =
            [.. pool.Where(mode => mode.Saved != 0 && InUse(mode)).Select(mode => (mode, Instance.SerializeState(mode.Saved)))];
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
            if (!RunEvent(current.Event(i)) || !Instance.EnterContinuousTime())
            {
                return false;
            }
        }

        return true;
    }

    private static bool IsSameTime(double left, double right) =>
        left == right || Math.Abs(left - right) <= 1e-10 * Math.Min(Math.Abs(left), Math.Abs(right));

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
        due = Initialize(Instance, time);
        Instance.Require(Instance.EnterContinuousTime(), "cannot be initialised");
    }

    /// <summary>Handles an event at the latest point and makes its outcome the current mode.</summary>
    private bool Happen(DiscreteMode? previous)
    {
        DiscreteMode mode = Unused();
        mode.Follow(previous, Latest);
        Instance.FreeState(ref mode.Saved);

        // The state is taken in event mode, because asking OpenModelica for it in continuous-time mode is an error.
        if (!RunEvent(Latest) || !Instance.GetStates(mode.Anchor.State) || (usesState && !Instance.GetState(ref mode.Saved))
            || !Instance.EnterContinuousTime() || !Look(mode.Anchor, mode.Indicators, mode.Signature))
        {
            return false;
        }

        // A time event that is not in the future would hold the integrator for ever.
        mode.NextEventTime = due > Latest.Time ? due : double.PositiveInfinity;
        current = mode;
        return true;
    }

    /// <summary>Leaves the FMU in event mode, with its discrete states at rest.</summary>
    /// <remarks>Time events that it still awaits come first: some FMUs count theirs from 0, whatever the start time.</remarks>
    private bool RunEvent(ModelPoint point)
    {
        for (int missed = 0; missed < MaxMissed && due < point.Time && !IsSameTime(due, point.Time); missed++)
        {
            if (!RunEvent(due, point) || !Instance.EnterContinuousTime())
            {
                return false;
            }
        }

        return RunEvent(IsSameTime(point.Time, due) ? Math.Max(point.Time, due) : point.Time, point);
    }

    private bool RunEvent(double time, ModelPoint point) =>
        MoveTo(time, point.State, point.Input) && Instance.CompleteStep(out _) && Instance.EnterEventMode() && Instance.SettleEvent(out due);

    /// <summary>Reads indicators and signature at a point.</summary>
    private bool Look(ModelPoint point, Span<double> indicators, Span<double> values) =>
        MoveTo(point.Time, point.State, point.Input) && discrete.Read(values[InitialState.Length..])
        && Instance.GetDerivatives(values[..InitialState.Length]) && Instance.GetIndicators(indicators);

    private bool ReturnToState()
    {
        Forget();
        return Instance.EnterEventMode() && Instance.SetState(current.Saved) && Instance.SettleEvent(out due) && Instance.EnterContinuousTime();
    }

    /// <remarks>The standard forbids going back behind an event. OpenModelica allows it, and by default has no FMU state.</remarks>
    private bool Reevaluate()
    {
        if (!RunEvent(current.Anchor) || !Instance.EnterContinuousTime() || !Look(current.Anchor, indicatorValues, signature))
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
