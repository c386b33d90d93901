using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// A Model Exchange FMU as the plant. Its time only goes forward, so it gets all that the standard gives an FMU and that a
/// co-simulation does inside: every completed step, every event that it asks for, and an event at each jump of an input.
/// </summary>
internal sealed class PlantFmuModel : HybridFmuModel, IStepCompletion
{
    private readonly double[] applied, unmoved;
    private bool isEventOwed;

    private PlantFmuModel(FmuInstance instance, ModelSetup setup, double firstEventTime)
        : base(instance, setup, firstEventTime)
    {
        applied = ReadInputs();
        unmoved = new double[InitialState.Length];
    }

    /// <summary>Initialises an instance, and takes it over.</summary>
    public static new PlantFmuModel Start(FmuInstance instance, ModelSetup setup) =>
        new(instance, setup, Initialize(instance, setup.StartTime));

    public bool CompleteStep(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        if (!MoveTo(time, state, input) || !Instance.CompleteStep(out isEventOwed))
        {
            return Fail();
        }

        MarkEarliestPoint(Math.Max(EarliestTime, time), state);
        return true;
    }

    public override bool Update(double time, Span<double> state, ReadOnlySpan<double> input)
    {
        if (!input.SequenceEqual(applied) && !Apply(time, state, input))
        {
            return Fail(alwaysRecover: true);
        }

        bool isForced = isEventOwed;
        isEventOwed = false;
        return Update(time, state, input, isForced);
    }

    /// <summary>The old input holds up to the event. Most such events change nothing, and make no new mode.</summary>
    private bool Apply(double time, Span<double> state, ReadOnlySpan<double> input)
    {
        state.CopyTo(unmoved);
        if (!MoveTo(time, state, applied) || !ChangeInput(input) || !Instance.GetStates(state)
            || !Instance.EnterContinuousTime())
        {
            return false;
        }

        for (int i = 0; i < input.Length; i++)
        {
            isEventOwed |= input[i] != applied[i] && InputVariables[i].Variability != Variability.Continuous;
        }

        isEventOwed |= !state.SequenceEqual(unmoved) || HasNewTimeEvent;
        input.CopyTo(applied);
        MarkEarliestPoint(Math.Max(EarliestTime, time), state);
        return true;
    }
}
