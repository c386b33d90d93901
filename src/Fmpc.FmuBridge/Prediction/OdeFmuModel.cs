using System.Runtime.CompilerServices;
using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// A Model Exchange FMU as ẋ = f(t, x, u). It rests in continuous-time mode and completes no step, so time may go back.
/// </summary>
internal class OdeFmuModel : FmuModel, IOdeModel
{
    private readonly double[] initialState;
    private readonly double[] nominals;
    private readonly double[] heldInput;
    private readonly bool hasDiscreteInput;
    private readonly double[] earliestState;
    private SinglePrecision? rounding;
    private double heldTime;
    private bool needsRecovery;

    /// <summary>Takes over an instance that has been through <see cref="Initialize"/>.</summary>
    protected OdeFmuModel(FmuInstance instance, ModelSetup setup)
        : base(instance, setup)
    {
        ModelDescription description = instance.Description;
        (initialState, nominals, heldInput) =
            (new double[description.StateCount], new double[description.StateCount], new double[InputCount]);
        instance.Require(instance.GetStates(initialState) && instance.GetNominals(nominals),
            "does not give its states");
        instance.Require(AreFinite(initialState), "starts with a state that is not a number");
        instance.Require(instance.EnterContinuousTime(), "cannot be initialised");
        IReadOnlyList<FmuVariable> states = description.States;
        for (int i = 0; i < nominals.Length; i++)
        {
            // Some FMUs report nominals of 0.
            nominals[i] = double.IsNormal(nominals[i]) ? Math.Abs(nominals[i]) : states.Count == nominals.Length
                ? states[i].Nominal ?? 1
                : 1;
        }

        if (setup.Learned.Count > 0)
        {
            VariableGroup learned = instance.Select(setup.Learned.Select(name => description.Find(name)!));
            double[] values = new double[setup.Learned.Count];
            instance.Require(learned.Read(values), "does not give the parameters to learn");
            instance.NewParameters = (learned, values);
        }

        earliestState = [.. initialState];
        EarliestTime = StartTime;
        hasDiscreteInput = Inputs.Variables.Any(input => input.Variability != Variability.Continuous);
        Forget();
    }

    public ReadOnlySpan<double> InitialState => initialState;

    public ReadOnlySpan<double> StateNominals => nominals;

    /// <summary>The relative error of slopes, beyond what differences can show.</summary>
    public double SlopeError => rounding?.SlopeError ?? 0;

    /// <summary>
    /// The time of the last event or completed step. Time does not go back behind it, so another event there forbids nothing.
    /// </summary>
    protected double EarliestTime { get; private set; }

    /// <summary>Initialises an instance, and takes it over as a model with events or without.</summary>
    public static OdeFmuModel Start(FmuInstance instance, ModelSetup setup)
    {
        double nextEvent = Initialize(instance, setup.StartTime);
        return instance.Description.IndicatorCount > 0 || double.IsFinite(nextEvent)
            ? new HybridFmuModel(instance, setup, nextEvent)
            : new OdeFmuModel(instance, setup);
    }

    /// <summary>
    /// From now on takes the rounding out of the values, if the FMU has single precision. False if an output stays
    /// rough.
    /// </summary>
    public bool SmoothRounding()
    {
        rounding = SinglePrecision.Of(
            this, StartTime,
            [.. Instance.Description.States, .. InputVariables, .. Outputs.Variables, .. Measured.Variables]);
        return rounding?.HasRoughOutput != true;
    }

    /// <summary>Takes a new instance through initialisation and its first event. It stays in event mode.</summary>
    /// <returns>The first time event, or positive infinity.</returns>
    public static double Initialize(FmuInstance instance, double time)
    {
        instance.EnterInitialization(time);
        instance.ExitInitialization();
        instance.Require(instance.SettleEvent(out double nextEvent), "fails in its first event");
        return nextEvent;
    }

    public bool Evaluate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives,
        Span<double> outputs)
    {
        // Outputs come first: after its derivatives, an OpenModelica FMU returns the outputs of the point before.
        if (!MoveTo(time, state, input) || !(outputs.IsEmpty || Read(Outputs, outputs))
            || !Instance.GetDerivatives(derivatives))
        {
            return Fail();
        }

        rounding?.Smooth(0, derivatives, time, state, input);
        rounding?.Smooth(state.Length, outputs, time, state, input);
        return AreFinite(outputs) && AreFinite(derivatives);
    }

    public bool EvaluateAgain(
        double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives)
    {
        if (double.IsNaN(heldTime) || rounding is not null || state.IsEmpty || !AreFinite(state))
        {
            return Evaluate(time, state, input, derivatives, default);
        }

        bool isThere = time == heldTime || SetTime(time);
        heldTime = time;
        return (isThere && Instance.SetStates(state) && Instance.GetDerivatives(derivatives)) || Fail();
    }

    public bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> measurements)
    {
        if (!MoveTo(time, state, input) || !Read(Measured, measurements))
        {
            return Fail();
        }

        rounding?.Smooth(state.Length + OutputCount, measurements, time, state, input);
        return AreFinite(measurements);
    }

    /// <remarks>
    /// A new instance computes anew all that depends on them, which setting a tunable parameter does not do in every
    /// FMU.
    /// </remarks>
    public bool SetParameters(ReadOnlySpan<double> values)
    {
        if (Instance.NewParameters is not var (_, held) || values.Length != held.Length)
        {
            return false;
        }

        return (values.SequenceEqual(held) && !needsRecovery) || (values.TryCopyTo(held) && Recover());
    }

    /// <summary>One of the outputs and then the measurements, with its rounding.</summary>
    public RawValue RawReading(int position)
    {
        VariableGroup variable = Instance.Select([Outputs.Variables.Concat(Measured.Variables).ElementAt(position)]);
        double[] value = [0];
        return (time, point) =>
            (MoveTo(time, point[..initialState.Length], point[initialState.Length..]) && Read(variable, value))
                || Fail()
            ? value[0]
            : double.NaN;
    }

    public IReadOnlyList<int>? StateDependencies(int derivative) =>
        Instance.Description.StateDependencies.ElementAtOrDefault(derivative);

    /// <summary>Notes the point of an event or a completed step.</summary>
    protected void MarkEarliestPoint(double time, ReadOnlySpan<double> state)
    {
        EarliestTime = time;
        state.CopyTo(earliestState);
    }

    /// <summary>Sets the input in an event at the point where the FMU stands, and leaves it in event mode, at rest.</summary>
    protected virtual bool ChangeInput(ReadOnlySpan<double> input) =>
        EnterEventWith(input) && Instance.SettleEvent(out _);

    protected bool EnterEventWith(ReadOnlySpan<double> input)
    {
        input.CopyTo(heldInput);
        return Instance.EnterEventMode() && Inputs.Write(input);
    }

    /// <summary>
    /// Puts the FMU at a point. The states are set every time, because that is what makes an FMU compute anew.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected bool MoveTo(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        // A solver inside an FMU may never return from a state that is not a number.
        if ((needsRecovery && !Recover()) || !AreFinite(state))
        {
            return false;
        }

        if ((time != heldTime || state.IsEmpty) && !SetTime(time))
        {
            return false;
        }

        heldTime = time;
        bool isHeld = true;
        for (int i = 0; i < heldInput.Length; i++)
        {
            isHeld &= input[i] == heldInput[i];
        }

        return (isHeld || SetInput(input)) && Instance.SetStates(state);
    }

    /// <summary>
    /// Notes that a call has failed. The instance is mended before its next use, so that the reason can be read until
    /// then.
    /// </summary>
    /// <returns>False.</returns>
    protected bool Fail(bool alwaysRecover = false)
    {
        needsRecovery |= alwaysRecover || Instance.Failure >= FmiStatus.Error;
        Forget();
        return false;
    }

    /// <summary>Brings a failed instance back to continuous-time mode.</summary>
    /// <exception cref="FmpcException">The FMU no longer starts.</exception>
    protected virtual bool Rebuild()
    {
        Instance.Restart();
        Initialize(Instance, StartTime);
        MarkEarliestPoint(StartTime, initialState);
        return Instance.EnterContinuousTime();
    }

    /// <summary>Calls <see cref="Rebuild"/>, and tries again at the next use if that fails.</summary>
    protected bool Recover()
    {
        needsRecovery = false;
        Forget();
        try
        {
            return Rebuild() || Fail(alwaysRecover: true);
        }
        catch (FmpcException)
        {
            return Fail(alwaysRecover: true);
        }
    }

    /// <summary>Makes the next point set time and inputs, whatever they were.</summary>
    protected void Forget()
    {
        heldTime = double.NaN;
        Array.Fill(heldInput, double.NaN);
    }

    /// <summary>An integrator may go on from a rounding error before the event that it has just handled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool SetTime(double time) =>
        Instance.SetTime(time < EarliestTime
            && EarliestTime - time <= 16 * Instants.Rounding(time) ? EarliestTime : time);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool SetInput(ReadOnlySpan<double> input)
    {
        bool isFinite = true;
        for (int i = 0; i < heldInput.Length; i++)
        {
            isFinite &= double.IsFinite(heldInput[i] = input[i]);
        }

        return isFinite && (hasDiscreteInput ? SetDiscreteInput(input) : Inputs.Write(input));
    }

    /// <summary>
    /// A discrete input may change only in an event, and time may not go back behind that. So it changes at the
    /// earliest point.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private bool SetDiscreteInput(ReadOnlySpan<double> input) =>
        ((SetTime(EarliestTime) && Instance.SetStates(earliestState) && ChangeInput(input)
            && Instance.EnterContinuousTime())
            || Fail(alwaysRecover: true))
        && SetTime(heldTime);

    /// <remarks>
    /// The standard forbids going back behind a completed step. An FMU that needs this has shown that it does not mind.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Read(VariableGroup variables, Span<double> values) =>
        (!Habits.RefreshesOnCompletion || Instance.CompleteStep(out _)) && variables.Read(values);
}
