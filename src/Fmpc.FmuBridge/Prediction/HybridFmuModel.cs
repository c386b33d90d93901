using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// A Model Exchange FMU with events. Its mode changes only at an event, so each event makes one
/// <see cref="DiscreteMode"/>, which slots share. There are three ways back to a mode: its FMU state; failing that an
/// event at the mode's own point, if the FMU then looks as it did; failing that a new instance, on which the mode's
/// last events are replayed.
/// </summary>
internal partial class HybridFmuModel : OdeFmuModel, IHybridModel
{
    private const int MaxWatched = 256, MaxMissed = 100_000;
    private readonly List<DiscreteMode> pool = [];
    private readonly List<DiscreteMode?> slots = [];
    private readonly VariableGroup discrete;
    private readonly double[] indicatorValues, signature, latest, afterEvent;
    private readonly bool usesState;
    private DiscreteMode current;
    private bool latestIsInMode, refusesToGoBack;

    // The instance's own next time event. After a replay it may differ from the mode's by rounding.
    private double due;

    public HybridFmuModel(FmuInstance instance, ModelSetup setup, double firstEventTime)
        : base(instance, setup)
    {
        discrete = instance.Select(instance.Description.Variables
            .Where(variable =>
                variable is
                {
                    Variability: Variability.Discrete, IsNumeric: true, IsAlias: false,
                    Causality: not Causality.Input
                })
            .Where(variable => !variable.IsClocked)
            .SelectMany(variable => variable.Scalars).Take(MaxWatched));
        (indicatorValues, signature) =
            (new double[instance.Description.IndicatorCount],
                new double[InitialState.Length + discrete.Variables.Count]);
        afterEvent = new double[InitialState.Length];

        // An FMU state would bring back the parameters that it was taken with.
        usesState = instance.Capabilities.HasState && setup.Learned.Count == 0;
        (current, due) = (Unused(), firstEventTime);
        latest = [StartTime, .. InitialState, .. new double[InputCount]];
        ReadInputs().CopyTo(Latest.Input);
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

    /// <summary>Whether the instance awaits another time event than the mode does.</summary>
    protected bool HasNewTimeEvent => due != NextEventTime && (due > Latest.Time || double.IsFinite(NextEventTime));

    /// <summary>The point of the last update.</summary>
    private ModelPoint Latest => new(latest, InitialState.Length);

    public bool Indicators(
        double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> indicators) =>
        MoveTo(time, state, input) && Instance.GetIndicators(indicators) ? AreFinite(indicators) : Fail();

    public virtual bool Update(double time, Span<double> state, ReadOnlySpan<double> input) =>
        Update(time, state, input, isForced: false);

    public override void Dispose()
    {
        pool.ForEach(mode => Instance.FreeState(ref mode.Saved));
        base.Dispose();
    }

    protected override bool ChangeInput(ReadOnlySpan<double> input) =>
        EnterEventWith(input) && Instance.SettleEvent(out due);

    /// <summary>Handles an event at a point if one is due there, or is forced.</summary>
    protected bool Update(double time, Span<double> state, ReadOnlySpan<double> input, bool isForced)
    {
        if (!Indicators(time, state, input, indicatorValues))
        {
            return false;
        }

        // An integrator may stop a rounding error short of a time event, where the FMU would not yet see it.
        bool timeEvent = time >= NextEventTime - (4 * Instants.Rounding(time));
        Latest.Set(timeEvent ? Math.Max(time, NextEventTime) : time, state, input);
        latestIsInMode = !isForced && !timeEvent && SameSides(indicatorValues, current.Indicators);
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

    /// <summary>Times of one event differ by rounding after a replay, which sums them from another start.</summary>
    private bool IsSameTime(double left, double right) => Instants.AreSame(left, right, since: EarliestTime);

    private void Restart(double time)
    {
        pool.ForEach(mode => Instance.FreeState(ref mode.Saved));
        Forget();
        Instance.Restart();
        due = Initialize(Instance, time);
        MarkEarliestPoint(time, InitialState);
        Instance.Require(Instance.EnterContinuousTime(), "cannot be initialised");
    }

    /// <summary>Handles an event at the latest point and makes its outcome the current mode.</summary>
    private bool Happen(DiscreteMode? previous)
    {
        DiscreteMode mode = Unused();
        mode.Follow(previous, Latest);
        Instance.FreeState(ref mode.Saved);

        // The state is taken in event mode, because asking OpenModelica for it in continuous-time mode is an error.
        if (!RunEvent(Latest) || !afterEvent.AsSpan().TryCopyTo(mode.Anchor.State)
            || (usesState && !Instance.GetState(ref mode.Saved))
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
    /// <remarks>
    /// Time events that it still awaits come first: some FMUs count theirs from 0, whatever the start time.
    /// </remarks>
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

    private bool RunEvent(double time, ModelPoint point)
    {
        if (!MoveTo(time, point.State, point.Input) || !Instance.CompleteStep(out _) || !Instance.EnterEventMode()
            || !Instance.SettleEvent(out due) || !Instance.GetStates(afterEvent))
        {
            return false;
        }

        MarkEarliestPoint(time, afterEvent);
        return true;
    }

    /// <summary>Reads indicators and signature at a point.</summary>
    private bool Look(ModelPoint point, Span<double> indicators, Span<double> values) =>
        MoveTo(point.Time, point.State, point.Input) && discrete.Read(values[InitialState.Length..])
        && Instance.GetDerivatives(values[..InitialState.Length]) && Instance.GetIndicators(indicators);
}
