using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>The plant as the master sees it, initialised at the start time. It feeds itself the scenario's signals.</summary>
internal abstract class PlantUnit : IDisposable
{
    private readonly Signal[] signals;
    private readonly int outputCount;
    private readonly double[] reached;

    protected PlantUnit(FmuInstance instance, ScenarioBinding binding, double start)
    {
        Instance = instance;
        (Time, outputCount) = (start, binding.Outputs.Count);
        signals = [.. binding.Signals.Select(pair => pair.Signal)];
        Written = [.. binding.Inputs, .. binding.Signals.Select(pair => pair.Variable)];
        Watched = [.. binding.Outputs, .. binding.Measured];
        (Inputs, Readings, reached) = (new double[Written.Count], new double[Watched.Count], new double[Watched.Count]);
        SampleSignals(start);
        instance.FirstInputs = (instance.Select(Written.Skip(binding.Inputs.Count)), Inputs[binding.Inputs.Count..]);
    }

    public double Time { get; private set; }

    /// <summary>The outputs that must track, at <see cref="Time"/>. They may be NaN.</summary>
    public ReadOnlySpan<double> Outputs => Readings.AsSpan(0, outputCount);

    /// <summary>The measured variables at <see cref="Time"/>, without noise. They may be NaN.</summary>
    public ReadOnlySpan<double> Measured => Readings.AsSpan(outputCount);

    /// <summary>The instance, which can tell why a step failed.</summary>
    public FmuInstance Instance { get; }

    /// <summary>The controller's inputs, then those that have a signal.</summary>
    protected IReadOnlyList<FmuVariable> Written { get; }

    protected IReadOnlyList<FmuVariable> Watched { get; }

    protected double[] Inputs { get; }

    protected double[] Readings { get; }

    /// <summary>
    /// Goes on to a later time under a constant input. False, with time and readings as before, if the plant fails.
    /// </summary>
    public bool Advance(double until, ReadOnlySpan<double> input)
    {
        // A signal is held at its value in the middle of the step, which makes the error of second order.
        SampleSignals((Time + until) / 2);
        input.CopyTo(Inputs);
        Readings.CopyTo(reached, 0);
        if (!Step(until))
        {
            reached.CopyTo(Readings, 0);
            return false;
        }

        Time = until;
        return true;
    }

    public abstract void Dispose();

    /// <summary>Steps from <see cref="Time"/> with <see cref="Inputs"/>, and fills <see cref="Readings"/>.</summary>
    protected abstract bool Step(double until);

    private void SampleSignals(double time)
    {
        for (int i = 0; i < signals.Length; i++)
        {
            Inputs[Inputs.Length - signals.Length + i] = signals[i].ValueAt(time);
        }
    }
}
