using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Hosting;

/// <summary>
/// The start of a run. The design needs the first measurements, and masters give them at different moments: in
/// initialisation mode, before or after reading outputs, or only for the first step or event. So it is made anew after
/// each change, until time moves on.
/// </summary>
internal sealed partial class ControllerInstance
{
    private bool isDesignStale = true;

    /// <summary>Why the last attempt at a design failed, if it did.</summary>
    private FmpcException? refusal;

    /// <summary>An event may come a little late.</summary>
    private bool IsAtStart =>
        run.Progress < Progress.Designed || (run.Progress == Progress.Designed && run.Time <= run.StartTime + Slack);

    /// <summary>A master that has no measurements yet leaves the start values, or sets them again, or sets zeros.</summary>
    private bool InputsLookUnset =>
        variables.Zip(values).All(pair =>
            pair.First.Causality != Causality.Input || pair.Second == pair.First.Start || pair.Second == 0);

    /// <summary>
    /// Takes back an initialisation, with its design, but not the values that have been set. Does nothing before the
    /// first.
    /// </summary>
    /// <exception cref="FmpcException">Time has moved on.</exception>
    public ControllerInstance Uninitialized()
    {
        if (!IsAtStart)
        {
            throw new FmpcException("The run has begun, so the instance cannot be initialised again. Reset it first.");
        }

        if (run.Mode != Mode.Instantiated)
        {
            run.Mode = Mode.Instantiated;
            run.Progress = Progress.Waiting;
            run.StartTime = run.Time;
            isDesignStale = true;
        }

        return this;
    }

    public void ExitInitialization()
    {
        // OpenModelica has set neither inputs nor parameters by now, so Model Exchange waits for the first event.
        if (kind == FmuKind.ModelExchange)
        {
            run.Mode = Mode.Event;
            return;
        }

        if (Design() is FmpcException fault && !(InputsLookUnset && HostedController.MayDependOnInputs(fault)))
        {
            throw fault;
        }

        run.Mode = Mode.Step;
        run.Progress = controller != null && run.InputsWereSet ? Progress.Designed : Progress.Waiting;
    }

    private void NoteChange(ControllerVariable variable)
    {
        isDesignStale = true;
        if (kind == FmuKind.ModelExchange && run.Progress == Progress.Designed && IsAtStart
            && (variable.Causality == Causality.Parameter || !run.InputsWereSet))
        {
            // The first event came too early. This asks for another.
            run.Progress = Progress.Waiting;
        }
    }

    /// <summary>
    /// Brings the controller in line with the variables, or returns why it cannot. Cheap if nothing has changed.
    /// </summary>
    private FmpcException? Design()
    {
        // With coupling 2 the inputs of the first step belong to its end. A first measurement that is no number tells
        // nothing.
        bool keeps = controller != null && run.Mode == Mode.Step && (Coupling == 2 || !FmuModel.AreFinite(values));
        if (!isDesignStale || keeps)
        {
            return refusal;
        }

        (isDesignStale, refusal) = (false, null);
        try
        {
            if (controller?.IsMadeFrom(run.StartTime, values) != true)
            {
                Replace(new HostedController(table, binding, source, Log, run.StartTime, values));
            }
        }
        catch (FmpcException error) when (run.Progress != Progress.Designed)
        {
            Replace(null);
            refusal = error;
        }
        catch (FmpcException)
        {
            // The design that stands takes these inputs as a disturbance, and its status reports them.
        }

        return refusal;
    }

    /// <summary>Model Exchange: handles an event at the start time.</summary>
    private void StartAtEvent()
    {
        if (run.Progress != Progress.Designed && run.Time > run.StartTime + (Shift / 2))
        {
            // The master has let the start pass without an event, so the funnel's clock starts now.
            (run.StartTime, isDesignStale) = (run.Time, true);
        }

        if (Design() is not FmpcException fault)
        {
            run.Progress = Progress.Designed;
            ReportStatus(run.StartTime);
        }
        else if (run.Progress == Progress.Waiting && !run.InputsWereSet && HostedController.MayDependOnInputs(fault))
        {
            (run.Progress, run.StartTime, isDesignStale) = (Progress.Postponed, run.StartTime + Shift, true);
        }
        else
        {
            throw fault;
        }
    }

    /// <summary>Makes the design final.</summary>
    private void Run()
    {
        run.Progress = Progress.Running;
        if (!Log.WantsInfo)
        {
            return;
        }

        FunnelDesign design = controller!.Mpc.Design;
        string gains = string.Join(", ", design.Gains.Select(gain => Invariant($"{gain:G6}")));
        Log.Info(Invariant(
            $"Relative degree {design.RelativeDegree}, gains [{gains}], theta = {design.ThetaFormula}, horizon {design.Horizon:G6}."));
    }
}
