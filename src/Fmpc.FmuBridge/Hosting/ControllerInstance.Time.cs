using Fmpc.Controller;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Hosting;

/// <summary>The passing of time: steps in co-simulation, and time events in Model Exchange.</summary>
internal sealed partial class ControllerInstance
{
    private readonly int shiftPosition;
    private readonly int couplingPosition;

    /// <summary>
    /// Funnel feedback acts at every master step. Model Exchange has none, so it takes events at the scenario's step.
    /// Else null.
    /// </summary>
    private readonly double? feedbackStep;

    /// <summary>The end of the last step, or the time last set.</summary>
    public double Time => run.Time;

    /// <summary>Model Exchange: when the next sample is due. The first is due at the start.</summary>
    public double NextEvent => run.Progress >= Progress.Designed && controller != null
        ? NextFeedback < controller.Mpc.NextChange - Slack ? NextFeedback : controller.Mpc.NextChange
        : run.StartTime;

    /// <summary>
    /// Repeats the time event as a state event. Without it, OpenModelica never samples in a run that does not start at
    /// 0.
    /// </summary>
    public double EventIndicator => run.Time - NextEvent;

    /// <summary>Model Exchange: whether the first event is still owed.</summary>
    public bool NeedsEvent => run.Progress == Progress.Waiting;

    private double NextFeedback =>
        feedbackStep is double step
            ? run.StartTime + ((Math.Floor((run.LastSample / step) + 1e-3) + 1) * step)
            : double.PositiveInfinity;

    private double Shift => values[shiftPosition];

    private int Coupling => (int)values[couplingPosition];

    /// <summary>
    /// How far two times may differ and still mean the same instant: masters sum their steps, and locate events
    /// inexactly.
    /// </summary>
    private double Slack => (1e-4 * Math.Min(Shift, feedbackStep ?? Shift)) + (1e-15 * Math.Abs(run.Time));

    /// <summary>
    /// Never fails for a failed solve: OMSimulator and fmusim stop on a warning, and FMPy repeats a discarded step for ever.
    /// </summary>
    public void DoStep(double time, double step)
    {
        CheckStep(time, step);
        if (run.Progress != Progress.Running)
        {
            if (Design() is FmpcException fault)
            {
                throw fault;
            }

            ReportStatus(run.StartTime);
        }

        double end = time + step;
        double actsFrom = Coupling == 1 ? time : end;
        controller!.Step(Coupling == 2 ? end : time, values, actsFrom, step);
        run.Time = end;
        if (run.Progress != Progress.Running)
        {
            Run();
        }

        ReportStatus(actsFrom);
    }

    /// <summary>
    /// Time may run backwards, jump, and pass the stop time: the solvers of OpenModelica and others try points in any order.
    /// Nothing follows from it until an event.
    /// </summary>
    public void SetTime(double time)
    {
        run.Time = double.IsFinite(time)
            ? time
            : throw new FmpcException(Invariant($"The time must be a finite number, not {time}."));
        if (run.Mode <= Mode.Initialization)
        {
            (run.StartTime, isDesignStale) = (time, true);
        }
    }

    public void EnterEventMode() => run.Mode = Mode.Event;

    public void EnterContinuousTimeMode() => run.Mode = Mode.ContinuousTime;

    /// <summary>
    /// Takes the sample that is due, in a single pass. Any other event, such as OpenModelica's at the stop time,
    /// changes nothing.
    /// </summary>
    /// <returns>Whether it made the first design or took a sample.</returns>
    public bool HandleEvent()
    {
        bool isDue = run.Time >= NextEvent - Slack, hadDesign = run.Progress >= Progress.Designed;
        if (IsAtStart)
        {
            if (isDue || run.Progress == Progress.Designed)
            {
                StartAtEvent();
            }

            return !hadDesign && run.Progress == Progress.Designed;
        }

        if (isDue)
        {
            if (run.Progress != Progress.Running)
            {
                Run();
            }

            double time = Math.Max(run.Time, NextEvent);
            controller!.Step(time, values, time, 0);
            run.LastSample = time - run.StartTime;
            ReportStatus(time);
        }

        return isDue;
    }

    private void CheckStep(double time, double step)
    {
        if (!(step > 0) || !double.IsFinite(step))
        {
            throw new FmpcException(Invariant($"The communication step must be positive, not {step}."));
        }

        // The allowance for rounding covers a master that keeps time in single precision.
        double allowance = Math.Min(Slack + (2e-7 * Math.Abs(run.Time)), Shift);
        if (!(Math.Abs(time - run.Time) <= allowance))
        {
            throw new FmpcException(
                Invariant($"The step starts at t = {time}, but the controller stands at t = {run.Time}. To go back, restore an FMU state."));
        }

        if (time + step > run.StopTime + allowance)
        {
            throw new FmpcException(
                Invariant($"The step ends at t = {time + step}, after the stop time {run.StopTime}."));
        }
    }

    /// <summary>Logs one line for each spell of failed solves.</summary>
    private void ReportStatus(double time)
    {
        SolveStatus status = controller!.Mpc.Status;
        if (status.IsFailure() && !run.IsFailing)
        {
            Log.Warn(Invariant($"At t = {time:G9} the solve failed ({status.Describe()}). ") +
                "The input stays within its bounds; solver.status shows when it recovers.");
        }

        run.IsFailing = status.IsFailure();
    }
}
