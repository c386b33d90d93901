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
    private readonly double[] trial;
    private Resolution resolution;

    public Estimator(Dynamics dynamics, Settings settings, int relativeDegree, double time, double[] state)
    {
        int m = settings.RestInput.Length;
        (Dynamics, Settings, Time, State, Input) = (dynamics, settings, time, [.. state], [.. settings.RestInput]);
        (Disturbance, modelInput, trial, OutputOffset) = (new double[m], new double[m], new double[state.Length], new(relativeDegree, m));
    }

    public double Time { get; private set; }

    public double[] State { get; }

    /// <summary>The input that acts from <see cref="Time"/> on.</summary>
    public double[] Input { get; }

    /// <summary>A constant that seems to add to the plant's input.</summary>
    public double[] Disturbance { get; }

    /// <summary>What the plant's scaled outputs have over the model's, then the derivatives of that, one in each row.</summary>
    public Matrix OutputOffset { get; }

    protected Dynamics Dynamics { get; }

    protected Settings Settings { get; }

    /// <summary>What is added to the input when the model is moved on.</summary>
    protected virtual double[] Injection => Disturbance;

    /// <summary>The input that the model runs with.</summary>
    protected ReadOnlySpan<double> ModelInput
    {
        get
        {
            Dense.Combine(modelInput, Input, 1, Injection);
            return modelInput;
        }
    }

    /// <summary>Moves on to a later time. If the model fails, the state stays as it is.</summary>
    public bool AdvanceTo(double time)
    {
        double from = Time;
        if (time - from <= Grid.Tolerance * Math.Min(Settings.Step, Settings.Options.Shift))
        {
            return true;
        }

        (Time, resolution) = (time, resolution.Relaxed);
        State.CopyTo(trial, 0);
        if (!Dynamics.Advance(Simulator.Now, from, time - from, trial, ModelInput, ref resolution) || !Dynamics.Simulator.Save(Simulator.Now))
        {
            resolution = default;
            return false;
        }

        trial.CopyTo(State, 0);
        return true;
    }

    /// <summary>The model's outputs at <see cref="Time"/>.</summary>
    public bool ModelOutputs(Span<double> outputs) => Dynamics.Simulator.Restore(Simulator.Now) && Dynamics.Outputs(Time, State, ModelInput, outputs);

    /// <summary>Takes in finite measurements that belong to <see cref="Time"/>, a time after the last ones. False if the model fails.</summary>
    public virtual bool Correct(ReadOnlySpan<double> measured, double elapsed) => true;

    public virtual void Exchange(StateArchive archive)
    {
        Time = archive.Exchange("estimate time", Time);
        archive.Exchange("state", State);
        archive.Exchange("planned input", Input);
        archive.Exchange("disturbance", Disturbance);
        archive.Exchange("output offset", OutputOffset.Data);
        resolution = archive.Exchange("resolution", resolution);
        if (Dynamics.Simulator.Memory is { } memory)
        {
            archive.Exchange("memory", memory, Simulator.Now);
        }
    }

    /// <summary>Keeps the disturbance where an input could still be of use against it, so that a fault cannot wind it up.</summary>
    protected void LimitDisturbance()
    {
        for (int i = 0; i < Disturbance.Length; i++)
        {
            double limit = (10 * Settings.Inputs.Range[i]) + Math.Abs(Settings.RestInput[i]);
            Disturbance[i] = double.IsNaN(Disturbance[i]) ? 0 : Math.Clamp(Disturbance[i], -limit, limit);
        }
    }
}
