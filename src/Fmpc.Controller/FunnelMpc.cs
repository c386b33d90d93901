using Fmpc.Controller.Estimation;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Optimization;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller;

/// <summary>
/// Funnel MPC for any relative degree, after Berger and Dennstädt. At each multiple of the shift it minimises
/// ∫ ‖e_r‖²/(θ² − ‖e_r‖²) + λ·‖u − u_offset‖² over the horizon, and applies the start of the result. Each further funnel
/// and each limit adds a barrier of the same kind.
/// Not thread-safe. Once built, it allocates nothing.
/// </summary>
public sealed class FunnelMpc
{
    private readonly ControllerParts parts;
    private readonly Actuators actuators;
    private readonly Estimator estimator;
    private readonly Planner planner;
    private readonly Tracking tracking;
    private readonly double startTime;
    private readonly double shift;
    private readonly double leastSlack;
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
    /// <exception cref="FmpcException">An option is wrong, no input reaches an output, or the start is outside the
    /// funnel with no time to settle.</exception>
    public FunnelMpc(IPredictionModel model, FunnelMpcOptions options, double startTime, ReadOnlySpan<double> measured)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(options);
        ArgumentOutOfRangeException.ThrowIfNotEqual(measured.Length, model.MeasurementCount);
        var task = new ControlTask(options, model, startTime);
        parts = ControllerParts.Build(task, model, measured);
        actuators = task.Actuators;
        estimator = parts.Estimator;
        planner = parts.Planner;
        tracking = parts.Tracking;
        shift = options.Shift;
        leastSlack = Grid.Tolerance * Math.Min(shift, parts.Design.Step);
        this.startTime = startTime;
        input = [.. actuators.Start];
        planned = new double[actuators.Count];

        // The first input counts from the start value, as if that had been sent a step before.
        lastActsFrom = startTime - Math.Min(shift, task.Step);
        Step(startTime, measured);
    }

    /// <summary>The input to apply now: finite, and within its bounds and rates.</summary>
    public ReadOnlySpan<double> Input => input;

    /// <summary>The next time at which the plan changes the input.</summary>
    public double NextChange =>
        planner.EndOfStep(lastActsFrom) is var end && end < NextSampleTime - Slack ? end : NextSampleTime;

    /// <summary>How the last solve ended.</summary>
    public SolveStatus Status { get; private set; }

    /// <summary>The Newton iterations of the last solve.</summary>
    public int Iterations => planner.Iterations;

    /// <summary>The cost of the last plan over its horizon.</summary>
    public double Cost => planner.Cost;

    /// <summary>
    /// The cost of the closed loop as the model sees it: the sum, over all plans so far, of the cost of their first
    /// shift.
    /// </summary>
    public double AppliedCost => planner.AppliedCost;

    /// <summary>The number of solves so far.</summary>
    public long SolveCount { get; private set; }

    /// <summary>
    /// The norm of the scaled error: at the last step if the outputs are measured, or else as estimated at the last
    /// sample. With several funnels it is that of the one that is used most. An output on its way to a set point counts
    /// only once it has passed it.
    /// </summary>
    public double Error => tracking.Error;

    /// <summary>The boundary ψ at the time of <see cref="Error"/>.</summary>
    public double Boundary => tracking.Boundary;

    /// <summary>The present values of the parameters in <see cref="FunnelMpcOptions.Learn"/>.</summary>
    public ReadOnlySpan<double> Learned => estimator.Learner?.Values;

    /// <summary>The gains, θ and the other settings in use.</summary>
    public FunnelDesign Design => parts.Design;

    /// <summary>The model's analysis at the start.</summary>
    public PlantAnalysis Plant => parts.Study.Plant;

    private bool IsOn => tracking.Monitor.IsOn;

    private double NextSampleTime => startTime + (nextSample * shift);

    private double Slack => leastSlack + (1e-15 * Math.Abs(NextSampleTime));

    /// <summary>Takes the measurements at a time, and returns the input to apply from that time on.</summary>
    public ReadOnlySpan<double> Step(double time, ReadOnlySpan<double> measured) => Step(time, measured, time, 0);

    /// <summary>
    /// Takes measurements and returns the input. Call it at every step of the master: it solves when a sample is due,
    /// and holds or follows the plan in between. A failed solve sets <see cref="Status"/> and throws nothing.
    /// </summary>
    /// <param name="measuredAt">The time that the measurements belong to.</param>
    /// <param name="measured">The measurements.</param>
    /// <param name="actsFrom">The time from which the result will act; not before <paramref name="measuredAt"/>.</param>
    /// <param name="masterStep">How long it will be held, or 0 if the next call comes by <see cref="NextChange"/>.</param>
    /// <exception cref="FmpcException">The master's step is longer than the shift, or time has run backwards.</exception>
    public ReadOnlySpan<double> Step(
        double measuredAt, ReadOnlySpan<double> measured, double actsFrom, double masterStep)
    {
        CheckTiming(measuredAt, measured, actsFrom, masterStep);
        estimator.Hear(measuredAt);

        // A master whose clock jitters must not lose a sample by coming a little early.
        if (actsFrom >= NextSampleTime - Math.Max(Slack, 0.01 * masterStep))
        {
            // (a) Obtain the state at the time from which the input acts.
            double sample = Math.Abs(actsFrom - NextSampleTime) <= Slack ? NextSampleTime : actsFrom;
            SolveStatus estimate = Observe(measuredAt >= sample - Slack ? sample : measuredAt, measured, sample);

            // (b) Solve the optimal control problem over the horizon.
            SolveStatus solution = IsOn ? planner.Solve(sample, tracking.Status.IsFailure()) : SolveStatus.Off;
            Status = estimate.IsFailure() ? estimate : solution;
            nextSample = Math.Max(nextSample, (long)((actsFrom - startTime + Slack) / shift)) + 1;
            SolveCount++;
        }
        else
        {
            tracking.Watch(measuredAt, measured, !tracking.Feedback.IsEmpty && estimator.AdvanceTo(measuredAt));
        }

        // (c) Apply the plan until the next sample.
        Apply(measuredAt, actsFrom, masterStep);
        return input;
    }

    /// <summary>
    /// The paper's sufficient input limit, from samples of the model; null if that fails, or the task is not the
    /// paper's.
    /// </summary>
    public InputBoundEstimate? EstimateInputBound() => InputBoundEstimate.Sample(parts.Study, Design, estimator.Belief);

    /// <summary>All that has changed since the controller was built, as bytes that any later release can read.</summary>
    /// <exception cref="NotSupportedException">The model cannot serialise its memory.</exception>
    public byte[] SaveState()
    {
        var archive = new StateArchive();
        Exchange(archive);
        return archive.ToBytes();
    }

    /// <summary>
    /// Returns to a state saved by a controller that was built from the same arguments. The steps that follow repeat
    /// bit for bit.
    /// </summary>
    /// <exception cref="FmpcException">The bytes are damaged, or do not fit this controller's sizes and times. Nothing
    /// has changed then.</exception>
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

    /// <summary>
    /// Corrects the estimate with the measurements, and predicts it to where the sample's input reaches the model.
    /// </summary>
    private SolveStatus Observe(double measuredAt, ReadOnlySpan<double> measured, double sample)
    {
        SolveStatus correction = estimator.Correct(measuredAt, measured);
        tracking.Watch(measuredAt, measured, modelIsThere: true);
        bool works = !IsOn || estimator.LookAhead(sample + actuators.ShortestDeadTime);
        return correction.IsFailure() ? correction : works ? tracking.Status : SolveStatus.ModelFailed;
    }

    /// <summary>
    /// Between samples the input moves at its rate towards the plan's. While the controller is off, it is the applied
    /// one.
    /// </summary>
    private void Apply(double measuredAt, double actsFrom, double masterStep)
    {
        double elapsed = Math.Max(0, actsFrom - lastActsFrom);
        lastActsFrom = actsFrom;
        if (!IsOn || !actuators.IsEnabled(measuredAt))
        {
            actuators.ReadApplied(measuredAt, input);
            parts.History.Send(Math.Min(measuredAt, actsFrom), input);
            planner.Hold(input);
            return;
        }

        planner.InputAt(actsFrom, masterStep, planned);
        ReadOnlySpan<double> feedback = tracking.Feedback;
        if (!feedback.IsEmpty)
        {
            // The model is steered by the plan alone.
            parts.History.Send(actsFrom, planned);
            Dense.AddScaled(planned, 1, feedback);
        }

        actuators.Move(input, planned, elapsed);
        if (feedback.IsEmpty)
        {
            parts.History.Send(actsFrom, input);
        }
    }

    private void CheckTiming(double measuredAt, ReadOnlySpan<double> measured, double actsFrom, double masterStep)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(measured.Length, estimator.Dynamics.Model.MeasurementCount);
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
        nextSample = archive.Exchange("next sample", nextSample);
        SolveCount = archive.Exchange("solves", SolveCount);
        lastActsFrom = archive.Exchange("acts from", lastActsFrom);
        Status = archive.Exchange("status", Status);
        estimator.Exchange(archive);
        planner.Exchange(archive);
        tracking.Exchange(archive);
    }
}
