namespace Fmpc.Controller.Estimation;

/// <summary>Watches the error against its boundary, and runs the funnel feedback where that is on.</summary>
internal sealed class Tracking(
    Settings settings, IReadOnlyList<Signal> references, Estimator estimator, FunnelFeedback? feedback, double startTime)
{
    /// <summary>The share of ψ that the feedback counts on, even where the model has used up the funnel.</summary>
    private const double LeastRoom = 0.1;

    private readonly Signal[] reference = [.. references];
    private readonly double[] modelOutputs = new double[references.Count];
    private readonly double[] gap = new double[references.Count];
    private double watchedAt = double.NegativeInfinity;

    /// <summary>‖e‖, from the measured outputs, or else from the estimate at the last sample.</summary>
    public double Error { get; private set; }

    /// <summary>ψ at the time of <see cref="Error"/>.</summary>
    public double Boundary { get; private set; }

    /// <summary>False where the boundary is not positive or the reference is no number, as may happen after the time that was checked.</summary>
    public bool HasTask { get; private set; } = true;

    /// <summary>What the funnel feedback adds to the planned input; empty if it is off.</summary>
    public ReadOnlySpan<double> Feedback => feedback?.Input;

    /// <summary>Takes in measurements. The model is asked only if it is needed, and only if it stands at their time.</summary>
    public void Watch(double time, ReadOnlySpan<double> measured, bool modelIsThere)
    {
        bool needsModel = feedback is not null || !settings.MeasuresOutputs;
        if (!(time > watchedAt) || (needsModel && !(modelIsThere && estimator.ModelOutputs(modelOutputs))))
        {
            return;
        }

        double error = 0, modelError = 0, boundary = settings.Options.Boundary.ValueAt(time - startTime);
        HasTask = boundary is > 0 and < double.PositiveInfinity;
        for (int i = 0; i < reference.Length; i++)
        {
            int at = settings.OutputMeasurements[i];
            double output = at < 0 ? modelOutputs[i] : measured[at], target = reference[i].ValueAt(time), unit = settings.OutputScale[i];
            HasTask &= double.IsFinite(target);
            gap[i] = (output - modelOutputs[i]) / unit;
            double miss = (output - target) / unit;
            (error, modelError) = (error + (miss * miss), modelError + ((miss - gap[i]) * (miss - gap[i])));
        }

        if (double.IsFinite(error) && HasTask)
        {
            (watchedAt, Error, Boundary) = (time, Math.Sqrt(error), boundary);
            feedback?.Update(time, gap, Math.Max(boundary - Math.Sqrt(modelError), LeastRoom * boundary));
        }
    }

    public void Exchange(StateArchive archive)
    {
        (watchedAt, Error, Boundary) =
            (archive.Exchange("watched at", watchedAt), archive.Exchange("error", Error), archive.Exchange("boundary", Boundary));
        HasTask = archive.Exchange("has task", HasTask);
        feedback?.Exchange(archive);
    }
}
