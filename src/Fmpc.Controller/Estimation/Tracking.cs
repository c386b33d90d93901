using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Watches the promises, and runs the funnel feedback where that is on. Under noise the plan and the status go by the
/// estimated outputs, so that noise alone breaks nothing; the error that is shown is still the measured one.
/// </summary>
internal sealed class Tracking
{
    /// <summary>The share of ψ that the feedback counts on, even where the model has used up the funnel.</summary>
    private const double LeastRoom = 0.1;

    private readonly ControlTask task;
    private readonly Estimator estimator;
    private readonly FunnelFeedback? feedback;
    private readonly PromiseMonitor shown;
    private readonly double[] modelOutputs;
    private readonly double[] outputs;
    private readonly double[] gap;
    private double watchedAt = double.NegativeInfinity;

    public Tracking(ControlTask task, Promise[] promises, Estimator estimator, FunnelFeedback? feedback)
    {
        this.task = task;
        this.estimator = estimator;
        this.feedback = feedback;
        Monitor = new(promises, task.Options, task.StartTime);
        shown = task.IsNoisy && estimator.Observer is not null ? new(promises, task.Options, task.StartTime) : Monitor;
        modelOutputs = new double[task.OutputMeasurements.Length];
        outputs = new double[modelOutputs.Length];
        gap = new double[task.Tracked];
    }

    /// <summary>What the plan goes by.</summary>
    public PromiseMonitor Monitor { get; }

    /// <summary>
    /// ‖e‖ of the funnel that is used most: from the measured outputs, or else from the estimate at the last sample.
    /// </summary>
    public double Error { get; private set; }

    /// <summary>Its ψ at that time.</summary>
    public double Boundary { get; private set; }

    /// <summary>How the promises stood at the last sample.</summary>
    public SolveStatus Status { get; private set; }

    /// <summary>What the funnel feedback adds to the planned input; empty if it is off.</summary>
    public ReadOnlySpan<double> Feedback => feedback?.Input;

    /// <summary>
    /// Takes in measurements. The model is asked only if it is needed, and only if it stands at their time.
    /// </summary>
    public void Watch(double time, ReadOnlySpan<double> measured, bool modelIsThere)
    {
        bool needsModel = feedback is not null || !task.MeasuresOutputs;
        bool hasModel =
            modelIsThere && (needsModel || shown != Monitor) && estimator.ModelOutputs() is { IsEmpty: false } values
            && values.TryCopyTo(modelOutputs);
        if (!(time > watchedAt) || (needsModel && !hasModel && !modelIsThere))
        {
            return;
        }

        watchedAt = time;
        if (shown != Monitor && modelIsThere)
        {
            Monitor.Check(time, Outputs(hasModel, default));
        }

        shown.Check(time, Outputs(hasModel, measured));
        Status = modelIsThere ? StatusAt(time) : Status;
        double largest = -1;
        for (int i = 0; i < shown.Readings.Length; i++)
        {
            PromiseReading reading = shown.Readings[i];
            if (shown.Promises[i].Rank == PromiseRank.Funnel && reading.Share > largest
                && double.IsFinite(reading.Error) && reading.Boundary > 0)
            {
                (largest, Error, Boundary) = (reading.Share, reading.Error, reading.Boundary);
            }
        }

        if (feedback is not null && hasModel && largest >= 0)
        {
            Steer(time);
        }
    }

    public void Exchange(StateArchive archive)
    {
        watchedAt = archive.Exchange("watched at", watchedAt);
        Error = archive.Exchange("error", Error);
        Boundary = archive.Exchange("boundary", Boundary);
        Status = archive.ExchangeOr("promise status", Status, SolveStatus.Solved);
        Monitor.Exchange(archive, "");
        if (shown != Monitor)
        {
            shown.Exchange(archive, "shown ");
        }

        feedback?.Exchange(archive);
    }

    /// <summary>The outputs as measured, and else as estimated.</summary>
    private double[] Outputs(bool hasModel, ReadOnlySpan<double> measured)
    {
        for (int i = 0; i < outputs.Length; i++)
        {
            int at = measured.IsEmpty ? -1 : task.OutputMeasurements[i];
            outputs[i] = at >= 0 ? measured[at] : hasModel
                ? modelOutputs[i] + estimator.Belief.OutputOffset[i, 0]
                : double.NaN;
        }

        return outputs;
    }

    /// <summary>
    /// A boundary that is not positive or a reference that is no number, as after the time that was checked, leaves no
    /// task.
    /// </summary>
    private SolveStatus StatusAt(double time)
    {
        SolveStatus status = Monitor.IsOn ? SolveStatus.Solved : SolveStatus.Off;
        for (int i = 0; i < Monitor.Readings.Length && Monitor.IsOn; i++)
        {
            Promise promise = Monitor.Promises[i];
            PromiseReading reading = Monitor.Readings[i];
            bool hasTask = promise.Boundary is null || reading.Boundary is > 0 and < double.PositiveInfinity;
            foreach (Band band in double.IsFinite(reading.Error) ? [] : promise.Bands)
            {
                hasTask &= double.IsFinite(band.Aim!.ValueAt(time));
            }

            status = !hasTask ? SolveStatus.Infeasible
                : !reading.IsBroken ? status
                : promise.Rank == PromiseRank.Limit ? SolveStatus.OutsideLimit
                : SolveStatus.OutsideFunnel;
        }

        return status;
    }

    private void Steer(double time)
    {
        double modelError = 0;
        foreach (Band band in shown.Promises[0].Bands)
        {
            gap[band.Output] = (outputs[band.Output] - modelOutputs[band.Output]) / band.Scale;
            modelError += Math.Pow((modelOutputs[band.Output] - band.Aim!.ValueAt(time)) / band.Scale, 2);
        }

        feedback!.Update(time, gap, Math.Max(Boundary - Math.Sqrt(modelError), LeastRoom * Boundary));
    }
}
