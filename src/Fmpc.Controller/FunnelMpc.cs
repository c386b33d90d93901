using Fmpc.Controller.Estimation;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Optimization;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller;

/// <summary>
/// Funnel MPC for any relative degree, after Berger and Dennstädt. At each multiple of the shift it minimises
/// ∫ ‖e_r‖²/(θ² − ‖e_r‖²) + λ·‖u − u_offset‖² over the horizon, and applies the start of the result.
/// Not thread-safe. Once built, it allocates nothing.
/// </summary>
public sealed class FunnelMpc
{
    private readonly ControllerParts parts;
    private readonly Estimator estimator;
    private readonly Planner planner;
    private readonly Tracking tracking;
    private readonly double startTime;
    private readonly double shift;
    private readonly double[] input;
    private readonly double[] planned;

    /// <summary>The number of the next sample. Its time comes from this number, never from a sum of steps.</summary>
    private long nextSample;
    private double lastActsFrom;

    /// <summary>Analyses the model, makes the design from the first measurements, and computes the first input.</summary>
    /// <param name="model">What to predict with, standing at its start.</param>
    /// <param name="options">The task.</param>
    /// <param name="startTime">When the funnel's clock starts.</param>
    /// <param name="measured">The measurements at that time.</param>
    /// <exception cref="FmpcException">An option is wrong, the method does not apply to the model, or the start is outside the
    /// funnel.</exception>
    public FunnelMpc(IPredictionModel model, FunnelMpcOptions options, double startTime, ReadOnlySpan<double> measured)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(options);
        ArgumentOutOfRangeException.ThrowIfNotEqual(measured.Length, model.MeasurementCount);
        parts = new(model, options, startTime, measured);
        (estimator, planner, tracking, shift) = (parts.Estimator, parts.Planner, parts.Tracking, options.Shift);
        this.startTime = lastActsFrom = startTime;
        (input, planned) = (new double[model.InputCount], new double[model.InputCount]);
        Step(startTime, measured);
    }

    /// <summary>The input to apply now: finite, and within its bounds.</summary>
    public ReadOnlySpan<double> Input => input;

    /// <summary>The next time at which the plan changes the input.</summary>
    public double NextChange => planner.EndOfPiece(lastActsFrom) is var end && end < NextSampleTime - Slack ? end : NextSampleTime;

    /// <summary>How the last solve ended.</summary>
    public SolveStatus Status { get; private set; }

    /// <summary>The Newton iterations of the last solve.</summary>
    public int Iterations => planner.Iterations;

    /// <summary>The cost of the last plan over its horizon.</summary>
    public double Cost => planner.Cost;

    /// <summary>The cost of the closed loop as the model sees it: the sum, over all plans so far, of the cost of their first shift.</summary>
    public double AppliedCost => planner.AppliedCost;

    /// <summary>The number of solves so far.</summary>
    public long SolveCount { get; private set; }

    /// <summary>The norm of the scaled error: at the last step if the outputs are measured, or else as estimated at the last sample.</summary>
    public double Error => tracking.Error;

    /// <summary>The boundary ψ at the time of <see cref="Error"/>.</summary>
    public double Boundary => tracking.Boundary;

    /// <summary>The gains, θ and the other settings in use.</summary>
    public FunnelDesign Design => parts.Design;

    /// <summary>The model's analysis at the start.</summary>
    public PlantAnalysis Plant => parts.Plant;

    private double NextSampleTime => startTime + (nextSample * shift);

    private double Slack => (Grid.Tolerance * Math.Min(shift, parts.Design.Step)) + (1e-15 * Math.Abs(NextSampleTime));

    /// <summary>Takes the measurements at a time, and returns the input to apply from that time on.</summary>
    public ReadOnlySpan<double> Step(double time, ReadOnlySpan<double> measured) => Step(time, measured, time, 0);

    /// <summary>
    /// Takes measurements and returns the input. Call it at every step of the master: it solves when a sample is due, and holds or
    /// follows the plan in between. A failed solve sets <see cref="Status"/> and throws nothing.
    /// </summary>
    /// <param name="measuredAt">The time that the measurements belong to.</param>
    /// <param name="measured">The measurements.</param>
    /// <param name="actsFrom">The time from which the result will act; not before <paramref name="measuredAt"/>.</param>
    /// <param name="masterStep">How long it will be held, or 0 if the next call comes by <see cref="NextChange"/>.</param>
    /// <exception cref="FmpcException">The master's step is longer than the shift, or time has run backwards.</exception>
    public ReadOnlySpan<double> Step(double measuredAt, ReadOnlySpan<double> measured, double actsFrom, double masterStep)
    {
        CheckTiming(measuredAt, measured, actsFrom, masterStep);

        // A master whose clock jitters must not lose a sample by coming a little early.
        if (actsFrom >= NextSampleTime - Math.Max(Slack, 0.01 * masterStep))
        {
            // (a) Obtain the state at the time from which the input acts.
            SolveStatus estimate = Observe(measuredAt, measured, Math.Abs(actsFrom - NextSampleTime) <= Slack ? NextSampleTime : actsFrom);

            // (b) Solve the optimal control problem over the horizon.
            SolveStatus solution = planner.Solve(estimator);
            Status = estimate.IsFailure() ? estimate : solution;
            nextSample = Math.Max(nextSample, (long)((actsFrom - startTime + Slack) / shift)) + 1;
            SolveCount++;
        }
        else
        {
            tracking.Watch(measuredAt, measured, parts.Settings.Options.Feedback && estimator.AdvanceTo(measuredAt));
        }

        // (c) Apply the plan until the next sample.
        Apply(actsFrom, masterStep);
        return input;
    }

    /// <summary>The paper's sufficient input limit, from samples of the model; null if the model fails at once.</summary>
    public InputBoundEstimate? EstimateInputBound() => InputBoundEstimate.Sample(parts, startTime);

    /// <summary>All that has changed since the controller was built, as bytes that any later release can read.</summary>
    /// <exception cref="NotSupportedException">The model cannot serialise its memory.</exception>
    public byte[] SaveState()
    {
        var archive = new StateArchive();
        Exchange(archive);
        return archive.ToBytes();
    }

    /// <summary>
    /// Returns to a state saved by a controller that was built from the same arguments. The steps that follow repeat bit for bit.
    /// </summary>
    /// <exception cref="FmpcException">The bytes are damaged, or do not fit this controller's sizes and times. Nothing has changed
    /// then.</exception>
    public void RestoreState(ReadOnlySpan<byte> state)
    {
        StateArchive archive = StateArchive.Read(state);
        byte[] before = SaveState();
        try
        {
            Exchange(archive);
        }
        catch (FmpcException)
        {
            Exchange(StateArchive.Read(before));
            throw;
        }
    }

    /// <summary>Corrects the estimate with the measurements, and predicts it to the sample.</summary>
    private SolveStatus Observe(double measuredAt, ReadOnlySpan<double> measured, double sample)
    {
        measuredAt = measuredAt >= sample - Slack ? sample : measuredAt;
        bool works = estimator.AdvanceTo(measuredAt);
        SolveStatus correction = Dense.IsFinite(measured) ? estimator.Correct(measured) : SolveStatus.BadMeasurement;
        tracking.Watch(measuredAt, measured, modelIsThere: true);
        works &= estimator.AdvanceTo(sample);
        return correction.IsFailure() ? correction
            : !works ? SolveStatus.ModelFailed
            : !tracking.HasTask ? SolveStatus.Infeasible
            : tracking.Error >= tracking.Boundary ? SolveStatus.OutsideFunnel
            : SolveStatus.Solved;
    }

    private void Apply(double actsFrom, double masterStep)
    {
        lastActsFrom = actsFrom;
        planner.InputAt(actsFrom, masterStep, planned);
        if (!planned.AsSpan().SequenceEqual(estimator.Input))
        {
            estimator.AdvanceTo(actsFrom);
            planned.CopyTo(estimator.Input, 0);
        }

        planned.CopyTo(input, 0);
        Dense.AddScaled(input, 1, tracking.Feedback);
        parts.Settings.Inputs.Project(input);
    }

    private void CheckTiming(double measuredAt, ReadOnlySpan<double> measured, double actsFrom, double masterStep)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(measured.Length, parts.Dynamics.Model.MeasurementCount);
        if (!double.IsFinite(measuredAt + actsFrom + masterStep))
        {
            throw new FmpcException("A time or the step is not a finite number. Check the master's clock.");
        }

        if (actsFrom < lastActsFrom - shift)
        {
            throw new FmpcException(FormattableString.Invariant(
                $"Time has run back from {lastActsFrom:G9} to {actsFrom:G9}. To go back, restore a saved state."));
        }

        if (masterStep > shift + Math.Max(Slack, 0.01 * shift))
        {
            throw new FmpcException(
                FormattableString.Invariant(
                    $"The master's step {masterStep:G9} is longer than the shift {shift:G9}, so samples would be missed. ")
                + "Use a step of at most the shift, or a longer shift.",
                nameof(FunnelMpcOptions.Shift));
        }
    }

    private void Exchange(StateArchive archive)
    {
        if (archive.Exchange("start time", startTime) != startTime || archive.Exchange("shift", shift) != shift)
        {
            throw StateArchive.Unusable("it has another start time or shift");
        }

        archive.Exchange("input", input);
        (nextSample, SolveCount) = (archive.Exchange("next sample", nextSample), archive.Exchange("solves", SolveCount));
        lastActsFrom = archive.Exchange("acts from", lastActsFrom);
        Status = archive.Exchange("status", Status);
        estimator.Exchange(archive);
        planner.Exchange(archive);
        tracking.Exchange(archive);
    }
}
