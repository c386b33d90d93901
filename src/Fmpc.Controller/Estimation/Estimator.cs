using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// The controller's belief about the plant: a point of the model, whose memory is in <see cref="Simulator.Now"/>, and what the plant
/// seems to have over the model. This base class only runs the model; the others correct it from the measurements.
/// </summary>
internal class Estimator
{
    private readonly double[] modelInput;
    private readonly double[] inputIntegral;
    private readonly double[] lastChange;
    private readonly double[] trial;
    private Resolution resolution;
    private double correctedAt;
    private bool doubted;

    /// <summary>How far a stepped model has fallen behind by failing. It can only go on from its own time.</summary>
    private double lag;

    public Estimator(Dynamics dynamics, Settings settings, int relativeDegree, double time, double[] state)
    {
        int m = settings.RestInput.Length;
        (Dynamics, Settings, Time, correctedAt, State, Input) = (dynamics, settings, time, time, [.. state], [.. settings.RestInput]);
        (Fault, OutputOffset) = (new(m), new(relativeDegree, m));
        (modelInput, inputIntegral, lastChange, trial) = (new double[m], new double[m], new double[m], new double[state.Length]);
    }

    public double Time { get; private set; }

    public double[] State { get; }

    /// <summary>The input that acts from <see cref="Time"/> on.</summary>
    public double[] Input { get; }

    public InputFault Fault { get; }

    /// <summary>What the plant's scaled outputs have over the model's, then the derivatives of that, one in each row.</summary>
    public Matrix OutputOffset { get; }

    protected Dynamics Dynamics { get; }

    protected Settings Settings { get; }

    /// <summary>The input that the model runs with.</summary>
    protected ReadOnlySpan<double> ModelInput
    {
        get
        {
            Fault.Apply(Input, modelInput);
            Dense.AddScaled(modelInput, 1, Pull);
            return modelInput;
        }
    }

    /// <summary>A further input that only the model gets, and only in the present; empty for none.</summary>
    protected virtual ReadOnlySpan<double> Pull => default;

    /// <summary>The time since the last correction.</summary>
    protected double Elapsed => Time - correctedAt;

    private double Slack => Grid.Tolerance * Math.Min(Settings.Step, Settings.Options.Shift);

    /// <summary>Moves on to a later time. If the model fails, the state stays as it is.</summary>
    public bool AdvanceTo(double time)
    {
        double from = Time;
        if (time - from <= Slack)
        {
            return true;
        }

        (Time, resolution) = (time, resolution.Relaxed);
        Dense.AddScaled(inputIntegral, time - from, Input);
        State.CopyTo(trial, 0);
        (from, lag) = (from - lag, 0);
        if (!Dynamics.Advance(Simulator.Now, from, time - from, trial, ModelInput, ref resolution) || !Dynamics.Simulator.Save(Simulator.Now))
        {
            (resolution, lag) = (default, Dynamics.Simulator is SteppedSimulator ? time - from : 0);
            return false;
        }

        trial.CopyTo(State, 0);
        return true;
    }

    /// <summary>The model's outputs at <see cref="Time"/>.</summary>
    public bool ModelOutputs(Span<double> outputs) =>
        Dynamics.Simulator.Restore(Simulator.Now) && Dynamics.Outputs(Time, State, ModelInput, outputs);

    /// <summary>Takes in finite measurements that belong to <see cref="Time"/>, unless it has done so already.</summary>
    public SolveStatus Correct(ReadOnlySpan<double> measured)
    {
        if (Elapsed <= Slack)
        {
            return SolveStatus.Solved;
        }

        SolveStatus status = Update(measured);
        correctedAt = Time;
        Array.Clear(inputIntegral);
        return status;
    }

    public virtual void Exchange(StateArchive archive)
    {
        Time = archive.Exchange("estimate time", Time);
        archive.Exchange("state", State);
        archive.Exchange("planned input", Input);
        archive.Exchange("disturbance", Fault.Disturbance);
        archive.Exchange("input gain", Fault.Gain);
        archive.Exchange("input integral", inputIntegral);
        archive.Exchange("last change", lastChange);
        lag = archive.Exchange("lag", lag);
        doubted = archive.Exchange("doubted", doubted);
        correctedAt = archive.Exchange("corrected at", correctedAt);
        archive.Exchange("output offset", OutputOffset.Data);
        resolution = archive.Exchange("resolution", resolution);
        if (Dynamics.Simulator.Memory is { } memory)
        {
            archive.Exchange("memory", memory, Simulator.Now);
        }
    }

    protected virtual SolveStatus Update(ReadOnlySpan<double> measured) => SolveStatus.Solved;

    /// <summary>
    /// Whether to ignore measurements whose largest innovation, in units of the noise, is this. A filter would remember a glitch for long,
    /// so a jump of a hundred funnel widths must come twice to be believed.
    /// </summary>
    protected bool IsGlitch(double innovation)
    {
        doubted = innovation > 100 / ObserverTuning.Noise && !doubted;
        return doubted || !(innovation < 1e15);
    }

    /// <summary>The mean of an input since the last correction.</summary>
    protected double MeanInput(int i) => inputIntegral[i] / Elapsed;

    /// <summary>Applies a filter's correction to the faults of some inputs, after limiting it in place.</summary>
    /// <param name="filter">The filter. Its estimate ends with these inputs' disturbances and then their gains.</param>
    /// <param name="first">The first of the inputs.</param>
    /// <param name="units">The unit of each one's disturbance.</param>
    /// <param name="correction">The correction.</param>
    protected void CorrectFaults(KalmanFilter filter, int first, ReadOnlySpan<double> units, Span<double> correction)
    {
        int gains = correction.Length - units.Length, disturbances = gains - units.Length;
        for (int k = 0, i = first; k < units.Length; k++, i++)
        {
            // An input that cancels a varying load seems to do nothing, which would drag the gain down and overdrive the loop.
            // A load keeps the sign of the corrections, while a gain that is really too high makes it alternate.
            double change = (correction[disturbances + k] * units[k]) + (correction[gains + k] * MeanInput(i)), gain = Fault.Gain[i];
            double least = change * lastChange[i] < 0 ? ObserverTuning.LeastGain : Math.Min(gain, 1);
            filter.Limit(gains + k, least - gain, ObserverTuning.LargestGain - gain, correction);
            lastChange[i] = change;
        }

        for (int k = 0, i = first; k < units.Length && Dense.IsFinite(correction); k++, i++)
        {
            // The limit keeps a failed sensor from winding the disturbance up.
            double limit = ObserverTuning.LargestGain * ((2 * Settings.Inputs.Range[i]) + Math.Abs(Settings.RestInput[i]));
            Fault.Disturbance[i] = Math.Clamp(Fault.Disturbance[i] + (correction[disturbances + k] * units[k]), -limit, limit);
            Fault.Gain[i] = Math.Clamp(Fault.Gain[i] + correction[gains + k], ObserverTuning.LeastGain, ObserverTuning.LargestGain);
        }
    }
}
