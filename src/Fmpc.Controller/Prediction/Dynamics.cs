using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>The model, and the cheapest accurate way to move it: its exact solution while it proves linear, or else its simulator.</summary>
internal sealed class Dynamics
{
    private readonly double shift;
    private readonly CompressedMatrix? shiftTransition;
    private readonly double[] point;

    public Dynamics(IPredictionModel model, PlantAnalysis plant, Grid grid)
    {
        (Model, shift, Intervals) = (model, grid.Shift, grid.Intervals);
        Simulator = Simulator.For(model);
        StateCount = plant.Linearization?.StateCount ?? 0;
        point = new double[StateCount + model.InputCount + 1];
        point[^1] = 1;
        if (plant.Linearization is { } at && LinearModel.TryIdentify((IOdeModel)model, at, shift) is { } linear)
        {
            Matrix transition = linear.Transition(shift);
            IsLinear = Dense.IsFinite(transition.Data);
            Linear = IsLinear ? linear : null;
            shiftTransition = IsLinear ? new(transition.Block(0, 0, StateCount, linear.Size), linear.Scale) : null;
        }
    }

    public IPredictionModel Model { get; }

    public Simulator Simulator { get; }

    public int StateCount { get; }

    /// <summary>The linear equations found at the start, if any.</summary>
    public LinearModel? Linear { get; }

    /// <summary>Whether <see cref="Linear"/> has agreed with the model wherever it was checked. Once false, it stays so.</summary>
    public bool IsLinear { get; set; }

    private int Intervals { get; }

    /// <summary>Moves a state on from the memory in a slot. The model is left at the end, for the caller to save.</summary>
    public bool Advance(int slot, double time, double duration, Span<double> state, ReadOnlySpan<double> input, ref Resolution resolution)
    {
        if (IsLinear && Math.Abs(duration - shift) <= Grid.Tolerance * shift)
        {
            state.CopyTo(point);
            input.CopyTo(point.AsSpan(StateCount));
            shiftTransition!.Multiply(point, state);
            return Dense.IsFinite(state);
        }

        int intervals = (int)Math.Clamp(Math.Ceiling((Intervals * duration / shift) - 0.01), 1, 1000);
        return Simulator.Restore(slot) && Simulator.Run(time, duration, state, input, intervals, default, ref resolution);
    }

    /// <summary>The outputs at a state, with the memory where the model stands.</summary>
    public bool Outputs(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> outputs) =>
        (Model is IOdeModel ode ? ode.Evaluate(time, state, input, default, outputs) : ((ISteppedModel)Model).ReadOutputs(outputs))
        && Dense.IsFinite(outputs);
}
