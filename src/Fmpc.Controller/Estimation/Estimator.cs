using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Runs the model beside the plant, on the inputs that were sent, with its memory in <see cref="Simulator.Now"/>. A
/// filter corrects it from the measurements; without one, a whole state is taken as it is. From there it predicts the
/// belief for the planner.
/// </summary>
internal sealed class Estimator
{
    private readonly ControlTask task;
    private readonly InputHistory history;
    private readonly double[] inputIntegral;
    private readonly double[] modelInput;
    private readonly double[] trial;
    private readonly double[] outputs;

    /// <summary>
    /// The driven inputs and the forecasts: under which the model reached <see cref="Time"/>, and on the way beyond.
    /// </summary>
    private readonly double[] acting, coming;
    private readonly double longestDeadTime;

    /// <summary>
    /// Whether more is still to be heard of a stretch ahead. If not, looking ahead is the run that the next correction
    /// needs.
    /// </summary>
    private readonly bool hearsLater;
    private readonly int coarsest;
    private Resolution resolution;
    private double correctedAt;
    private double heardAt;

    /// <summary>How far a stepped model has fallen behind by failing. It can only go on from its own time.</summary>
    private double lag;

    public Estimator(Dynamics dynamics, ControlTask task, InputHistory history, Belief belief)
    {
        Dynamics = dynamics;
        Belief = belief;
        this.task = task;
        this.history = history;
        Time = correctedAt = heardAt = task.StartTime;
        State = [.. belief.State];
        acting = [.. task.Actuators.Start, .. task.Disturbances.Select(input => input.Forecast.ValueAt(Time))];
        coming = new double[acting.Length];
        inputIntegral = new double[acting.Length];
        modelInput = new double[dynamics.Model.InputCount];
        trial = new double[State.Length];
        outputs = new double[dynamics.Model.OutputCount];
        Pull = new double[dynamics.Driven];
        longestDeadTime = task.Actuators.DeadTime.Max();
        hearsLater = longestDeadTime > 0 || task.Actuators.Applied.Any(signal => signal is not null)
            || task.Disturbances.Any(input => input.Measured is not null);

        // A spare sensor may be trusted to more digits than one step for a whole shift gives.
        coarsest = Resolution.Coarsest + (dynamics.Model.MeasurementCount > task.Tracked ? 1 : 0);
        NoteGaps(Time, 1);
    }

    public Dynamics Dynamics { get; }

    public Belief Belief { get; }

    /// <summary>What corrects state and loads, if anything does.</summary>
    public Observer? Observer { get; set; }

    /// <summary>What sets the whole state from the measurements, if they are to be taken as they are.</summary>
    public StateFit? Fit { get; init; }

    /// <summary>What refits the model's parameters, if anything does.</summary>
    public Learner? Learner { get; set; }

    public double Time { get; private set; }

    public double[] State { get; }

    /// <summary>A further input that only the model gets, and only up to the present.</summary>
    public double[] Pull { get; }

    /// <summary>The time since the last correction.</summary>
    public double Elapsed => Time - correctedAt;

    /// <summary>The model's whole input at <see cref="Time"/>.</summary>
    public ReadOnlySpan<double> ModelInput => Complete(acting, pulls: true);

    private double Slack => (Grid.Tolerance * double.MinNative(task.Step, task.Shift)) + (1e-15 * Math.Abs(Time));

    /// <summary>The mean of a driven input since the last correction.</summary>
    public double MeanInput(int i) => inputIntegral[i] / Elapsed;

    /// <summary>The model's mean input since the last correction, without any estimate.</summary>
    public void KnownInput(Span<double> input)
    {
        input.Clear();
        for (int i = 0; i < acting.Length; i++)
        {
            input[i] = inputIntegral[i] / Elapsed;
        }
    }

    /// <summary>Takes a state and loads that explain the recent past better than the observer's.</summary>
    public void Adopt(ReadOnlySpan<double> state, ReadOnlySpan<double> loads)
    {
        if (Observer is null)
        {
            return;
        }

        state.CopyTo(State);
        Array.Fill(Belief.Gain, 1);
        for (int i = 0, k = -Pull.Length; i < loads.Length; i++, k++)
        {
            Belief.Load[i] = IsMeasured(k) ? Belief.Load[i] : loads[i];
        }

        Observer.ForgetBiases();
    }

    /// <summary>Notes what the actuators were really given since the call before, where that is measured.</summary>
    public void Hear(double time)
    {
        for (int i = 0; i < Pull.Length && time > heardAt; i++)
        {
            if (task.Actuators.Applied[i]?.ValueAt(time) is double applied && double.IsFinite(applied))
            {
                history.Amend(i, heardAt, time, applied);
            }
        }

        heardAt = Math.Max(heardAt, time);
    }

    /// <summary>Moves on to a later time. If the model fails, the state stays as it is.</summary>
    public bool AdvanceTo(double time)
    {
        if (time - Time <= Slack)
        {
            return true;
        }

        resolution = resolution.RelaxedDownTo(coarsest);
        double reached = Move(Time - lag, time, State, Simulator.Now, ref resolution);
        lag = Dynamics.Simulator is SteppedSimulator ? time - reached : 0;
        resolution = reached == time ? resolution : default;
        Time = time;
        history.Forget(Time - lag - longestDeadTime);
        return reached == time;
    }

    /// <summary>Moves on to the time of some measurements and takes them in, unless it has done so already.</summary>
    public SolveStatus Correct(double time, ReadOnlySpan<double> measured)
    {
        // On the way, a measured disturbance is between its last two measurements.
        NoteGaps(time, 0.5);
        bool works = AdvanceTo(time);
        NoteGaps(time, 1);
        SolveStatus status = Dense.IsFinite(measured) ? SolveStatus.Solved : SolveStatus.BadMeasurement;
        if (Elapsed > Slack)
        {
            status = Observer?.Update(measured, works) ?? status;
            status = status == SolveStatus.Solved && !TakeState(measured) ? SolveStatus.ModelFailed : status;
            Learner?.Take(measured);
            correctedAt = Time;
            Dense.Clear(inputIntegral);
        }

        return works || status.IsFailure() ? status : SolveStatus.ModelFailed;
    }

    /// <summary>
    /// Sets the belief to a later time, through the inputs that have been sent. False if the model fails on the way.
    /// </summary>
    public bool LookAhead(double time)
    {
        bool works = hearsLater || AdvanceTo(time);
        Dense.Copy(State, Belief.State);
        Belief.Time = time;
        Belief.Slot = Simulator.Now;
        if (time - Time > Slack)
        {
            Resolution own = resolution.Relaxed;
            double reached = Move(Time, time, Belief.State, Simulator.Ahead, ref own);
            Belief.Slot = reached > Time ? Simulator.Ahead : Simulator.Now;
            works = reached == time;
        }

        return works;
    }

    /// <summary>The model's outputs at <see cref="Time"/>, without their offsets; empty if it fails.</summary>
    public ReadOnlySpan<double> ModelOutputs() =>
        Dynamics.Simulator.Restore(Simulator.Now) && Dynamics.Outputs(Time, State, ModelInput, outputs)
            ? outputs
            : default;

    public void Exchange(StateArchive archive)
    {
        Time = archive.Exchange("estimate time", Time);
        archive.Exchange("state", State);
        archive.Exchange("input gain", Belief.Gain);
        ExchangeIntegrals(archive);
        lag = archive.Exchange("lag", lag);
        correctedAt = archive.Exchange("corrected at", correctedAt);
        heardAt = archive.ExchangeOr("heard at", heardAt, Time);
        resolution = archive.Exchange("resolution", resolution);
        archive.ExchangeOrClear("output offsets", Belief.OutputOffset.Data);
        archive.ExchangeOrClear("pull", Pull);
        history.Exchange(archive);
        if (!(archive.TryExchange("loads", Belief.Load) & archive.TryExchange("acting", acting)))
        {
            // The first release knew only loads on the driven inputs.
            double[] disturbance = new double[Pull.Length];
            archive.Exchange("disturbance", disturbance);
            Array.Clear(Belief.Load);
            disturbance.CopyTo(Belief.Load, 0);
            history.Last.CopyTo(acting);
        }

        Learner?.Exchange(archive);
        if (Dynamics.Simulator.Memory is { } memory)
        {
            archive.Exchange("memory", memory, Simulator.Now);
        }

        Fit?.Exchange(archive);
        Observer?.Exchange(archive);
    }

    private bool IsMeasured(int disturbance) =>
        (uint)disturbance < task.Disturbances.Length && task.Disturbances[disturbance].Measured is not null;

    /// <summary>The first release knew only the driven inputs.</summary>
    private void ExchangeIntegrals(StateArchive archive)
    {
        double[] driven = inputIntegral[..Pull.Length], undriven = inputIntegral[Pull.Length..];
        archive.Exchange("input integral", driven);
        archive.ExchangeOrClear("disturbance integral", undriven);
        driven.CopyTo(inputIntegral, 0);
        undriven.CopyTo(inputIntegral, driven.Length);
    }

    private bool TakeState(ReadOnlySpan<double> measured)
    {
        if (Fit is null)
        {
            return true;
        }

        State.CopyTo(trial, 0);
        return Dynamics.Simulator.Restore(Simulator.Now) && Fit.Fit(Time, trial, ModelInput, measured)
            && trial.AsSpan().TryCopyTo(State);
    }

    /// <summary>Moves the load of each measured disturbance by a share of the way to its gap from the forecast.</summary>
    private void NoteGaps(double time, double share)
    {
        for (int k = 0, i = Pull.Length; k < task.Disturbances.Length; k++, i++)
        {
            Disturbance input = task.Disturbances[k];
            if (input.Measured is { } measured && measured.ValueAt(time) - input.Forecast.ValueAt(time) is var gap
                && double.IsFinite(gap))
            {
                Belief.Load[i] += share * (gap - Belief.Load[i]);
            }
        }
    }

    private ReadOnlySpan<double> Complete(ReadOnlySpan<double> input, bool pulls)
    {
        Belief.Apply(input[..Pull.Length], input[Pull.Length..], modelInput);
        Dense.AddScaled(modelInput, pulls ? 1 : 0, Pull);
        return modelInput;
    }

    /// <summary>
    /// Runs from the present memory into a slot, in stretches of constant input. Returns the time that it reached.
    /// </summary>
    private double Move(double from, double until, double[] state, int slot, ref Resolution fineness)
    {
        bool isReal = slot == Simulator.Now;
        Dense.Copy(acting, coming);
        for (int start = Simulator.Now; from < until; start = slot)
        {
            double end = Math.Min(history.Arriving(from, coming),
                from + (task.Shift * Math.Max(1, Math.Floor((until - from) / (64 * task.Shift)))));
            end = end >= until - Slack ? until : end;
            for (int k = 0; k < task.Disturbances.Length; k++)
            {
                double mean = PieceMeans.Mean(task.Disturbances[k].Forecast, from, end - from);
                coming[Pull.Length + k] = double.IsFinite(mean) ? mean : coming[Pull.Length + k];
            }

            if (isReal)
            {
                Dense.Copy(coming, acting);
                for (int i = 0; i < coming.Length; i++)
                {
                    inputIntegral[i] += (end - from) * (coming[i] + (IsMeasured(i - Pull.Length) ? Belief.Load[i] : 0));
                }
            }

            Dense.Copy(state, trial);
            if (!Dynamics.Advance(start, from, end - from, trial, Complete(coming, isReal), ref fineness)
                || !Dynamics.Simulator.Save(slot))
            {
                break;
            }

            Dense.Copy(trial, state);
            from = end;
        }

        return from;
    }
}
