using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// The model, and the cheapest accurate way to move it: its exact solution while it proves linear, or else its
/// simulator. An input here is always the model's whole input: the driven ones, the disturbances and the drifts.
/// </summary>
internal sealed class Dynamics
{
    private readonly GridShape shape;
    private readonly CompressedMatrix? shiftTransition;
    private readonly double[] point;

    /// <param name="model">The model.</param>
    /// <param name="driven">The number of its inputs that the controller drives.</param>
    /// <param name="shape">The shift and the nodes.</param>
    /// <param name="at">Its slopes by the state and the driven inputs at the start, if it has a state.</param>
    /// <param name="linear">Linear equations that it seems to obey, if any.</param>
    public Dynamics(IPredictionModel model, int driven, GridShape shape, Linearization? at, LinearModel? linear = null)
    {
        Model = model;
        Driven = driven;
        this.shape = shape;
        Simulator = Simulator.For(model, at);
        Pattern = at?.Pattern;
        StateCount = (model as IOdeModel)?.InitialState.Length ?? 0;
        point = new double[StateCount + model.InputCount + 1];
        point[^1] = 1;
        if (linear?.Transition(shape.Shift) is { } transition && Dense.IsFinite(transition.Data))
        {
            IsLinear = true;
            Linear = linear;
            shiftTransition = new(transition.Block(0, 0, StateCount, linear.Size), linear.Scale);
        }
    }

    public IPredictionModel Model { get; }

    public Simulator Simulator { get; }

    /// <summary>Which of (ẋ, y) may depend on which of the states and the driven inputs.</summary>
    public Sparsity? Pattern { get; }

    public int StateCount { get; }

    /// <summary>The number of driven inputs (m).</summary>
    public int Driven { get; }

    /// <summary>The linear equations found at the start, if any.</summary>
    public LinearModel? Linear { get; }

    /// <summary>
    /// Whether <see cref="Linear"/> has agreed with the model wherever it was checked. Once false, it stays so.
    /// </summary>
    public bool IsLinear { get; set; }

    /// <summary>Moves a state on from the memory in a slot. The model is left at the end, for the caller to save.</summary>
    public bool Advance(int slot, double time, double duration, Span<double> state, ReadOnlySpan<double> input,
        ref Resolution resolution)
    {
        if (IsLinear && Grid.Count(duration, shape.Shift) is > 0 and long shifts)
        {
            Dense.Copy(input, point.AsSpan(StateCount));
            for (; shifts > 0; shifts--)
            {
                Dense.Copy(state, point);
                shiftTransition!.Multiply(point, state);
            }

            return Dense.IsFinite(state);
        }

        int intervals = (int)Math.Clamp(Math.Ceiling((shape.Intervals * duration / shape.Shift) - 0.01), 1, 1000);
        return Simulator.Restore(slot)
            && Simulator.Run(time, duration, state, input, intervals, default, ref resolution);
    }

    /// <summary>The outputs at a state, with the memory where the model stands.</summary>
    public bool Outputs(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> outputs) =>
        (Model is IOdeModel ode ? ode.Evaluate(time, state, input, default, outputs) : ((ISteppedModel)Model)
            .ReadOutputs(outputs))
        && Dense.IsFinite(outputs);
}
