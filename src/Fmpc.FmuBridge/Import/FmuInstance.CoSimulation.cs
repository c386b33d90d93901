namespace Fmpc.FmuBridge.Import;

// The steps of a co-simulation, on the FMU's own grid if it has one.
internal abstract partial class FmuInstance
{
    private StepRule rule = StepRule.None;
    private double? chosenStep;

    /// <summary>Makes the next step throw an <see cref="OperationCanceledException"/>.</summary>
    public CancellationToken Cancellation { get; set; }

    /// <summary>Steps by what was found out about the FMU, in place of what it declares.</summary>
    public void Follow(StepRule found)
    {
        rule = found;
        chosenStep = found.Step;
        Capabilities = Capabilities with { FixedStep = found.Step ?? Capabilities.FixedStep };
    }

    /// <summary>
    /// Whether <see cref="DoStep"/> would call the FMU at all. After a Set without a step, the standard allows no Get.
    /// </summary>
    public bool Advances(double time, double duration) =>
        (chosenStep ?? Capabilities.FixedStep) is not double step
            || Nearest(time, step) < Nearest(time + duration, step);

    /// <summary>
    /// Steps a co-simulation. One that takes only a fixed step is stepped to the point of its grid nearest to the end.
    /// </summary>
    /// <param name="time">Where the FMU stands.</param>
    /// <param name="duration">The step.</param>
    /// <param name="mayRestore">Whether a state saved earlier may be restored afterwards.</param>
    public bool DoStep(double time, double duration, bool mayRestore = false)
    {
        chosenStep ??= Capabilities.FixedStep ?? (Capabilities.NeedsConstantStep ? duration : null);
        mayRestore &= !rule.HidesRollback;
        if (chosenStep is not double step)
        {
            return Take(time, duration, mayRestore);
        }

        for (double k = Nearest(time, step), end = Nearest(time + duration, step); k < end; k++)
        {
            if (!(k == 0 ? Take(startTime, step + rule.Lead, mayRestore) : Take(
                startTime + (k * step) + rule.Lead, step, mayRestore)))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// In FMI 3.0 a discarded step leaves the FMU as it was, and another may follow. False in every other case.
    /// </summary>
    public bool ShakeOffDiscard(double stepStart)
    {
        bool isUnchanged = Failure == FmiStatus.Discard && Description.FmiVersion == 3 && Time <= stepStart;
        Failure = isUnchanged ? FmiStatus.Ok : Failure;
        return isUnchanged;
    }

    protected abstract bool Step(double time, double duration, bool mayRestore);

    private bool Take(double time, double duration, bool mayRestore)
    {
        Cancellation.ThrowIfCancellationRequested();
        Time = time;
        bool done = Step(time, duration, mayRestore);
        Time = done ? time + duration : Time;
        return done;
    }

    /// <summary>The offset keeps a time halfway between two points, summed in two ways, on one side.</summary>
    private double Nearest(double time, double step) => Math.Floor(((time - startTime) / step) + 0.499);
}
