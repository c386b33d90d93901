using Fmpc.Controller.Integration;

namespace Fmpc.Controller;

/// <summary>
/// Simulates a model forward in time, with its events, stiff or not: a stand-in for the plant. Not thread-safe.
/// </summary>
/// <param name="model">The model, standing at its start. Its memory is never saved or restored.</param>
/// <param name="startTime">The time at which it stands.</param>
public sealed class ModelSimulation(IPredictionModel model, double startTime)
{
    private readonly Simulator simulator = Simulator.For(model);
    private readonly double[] state = model is IOdeModel ode ? ode.InitialState.ToArray() : [];
    private Resolution resolution;

    /// <summary>The time reached.</summary>
    public double Time { get; private set; } = startTime;

    /// <summary>The state at <see cref="Time"/>; empty for an <see cref="ISteppedModel"/>.</summary>
    public ReadOnlySpan<double> State => state;

    /// <summary>Goes on to a later time under a constant input. False if the model fails.</summary>
    public bool Advance(double until, ReadOnlySpan<double> input)
    {
        resolution = resolution.Relaxed;
        if (until > Time && !simulator.Run(Time, until - Time, state, input, 1, default, ref resolution))
        {
            return false;
        }

        Time = Math.Max(Time, until);
        return true;
    }
}
