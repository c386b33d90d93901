namespace Fmpc.Controller.Integration;

/// <summary>Finds the state and time events inside one integration step, and steps across them.</summary>
internal sealed class EventLocator(IHybridModel model)
{
    /// <summary>More events than this in one step are chatter. The step then ends without locating the rest.</summary>
    private const int MaxEvents = 16;
    private const int Bisections = 36;

    private readonly IStepCompletion? completion = model as IStepCompletion;
    private readonly double[] before = new double[model.IndicatorCount];
    private readonly double[] after = new double[model.IndicatorCount];

    /// <summary>Lets the model settle its mode at a point, and notes the indicators there.</summary>
    public bool Settle(double time, Span<double> state, ReadOnlySpan<double> input) =>
        model.Update(time, state, input) && model.Indicators(time, state, input, before);

    /// <summary>How far a step may go before the next time event.</summary>
    public double Reach(double time, double step) =>
        model.NextEventTime > time ? Math.Min(step, model.NextEventTime - time) : step;

    /// <summary>
    /// Finishes a step of which <paramref name="method"/> has taken the first <see cref="Reach"/>. The result is left in
    /// <paramref name="method"/>, and <paramref name="state"/> and <paramref name="slope"/> are overwritten.
    /// </summary>
    public bool Finish(StepMethod method, double time, double step, Span<double> state, Span<double> slope,
        ReadOnlySpan<double> input)
    {
        double end = time + step, taken = Reach(time, step);
        for (int events = 0; ; events++)
        {
            bool isTimeEvent = model.NextEventTime > time && model.NextEventTime - time <= step;
            if (!HasCrossed(method, time + taken, input, out bool crossed))
            {
                return false;
            }

            if (!crossed && !isTimeEvent && completion is null)
            {
                return true;
            }

            double reached = taken;
            if (crossed && events < MaxEvents && !Bisect(method, time, ref reached, state, slope, input))
            {
                return false;
            }

            time = isTimeEvent && reached == taken ? model.NextEventTime : time + reached;
            if (completion?.CompleteStep(time, method.End, input) == false
                || !Settle(time, method.End, input)
                || !model.Evaluate(time, method.End, input, method.EndSlope, method.EndOutputs))
            {
                return false;
            }

            if (reached == step || !(end > time))
            {
                return true;
            }

            method.End.CopyTo(state);
            method.EndSlope.CopyTo(slope);
            (method as Rosenbrock)?.ForgetJacobian();
            step = end - time;
            taken = Reach(time, step);
            if (events > 1000 * MaxEvents || !method.Step(time, taken, state, slope, input))
            {
                return false;
            }
        }
    }

    /// <summary>Shortens the step to just past the first crossing.</summary>
    private bool Bisect(
        StepMethod method, double time, ref double step, ReadOnlySpan<double> state, ReadOnlySpan<double> slope,
        ReadOnlySpan<double> input)
    {
        double low = 0;
        for (int i = 0; i < Bisections; i++)
        {
            double middle = (low + step) / 2;
            if (!method.Step(time, middle, state, slope, input)
                || !HasCrossed(method, time + middle, input, out bool crossed))
            {
                return false;
            }

            (low, step) = crossed ? (low, middle) : (middle, step);
        }

        return method.Step(time, step, state, slope, input);
    }

    private bool HasCrossed(StepMethod method, double time, ReadOnlySpan<double> input, out bool crossed)
    {
        crossed = false;
        if (!model.Indicators(time, method.End, input, after))
        {
            return false;
        }

        for (int i = 0; i < after.Length; i++)
        {
            crossed |= (after[i] > 0) != (before[i] > 0);
        }

        return true;
    }
}
