namespace Fmpc.Controller.Integration;

/// <summary>One step of a Runge–Kutta method, with an estimate of its error.</summary>
internal abstract class StepMethod(IOdeModel model)
{
    /// <summary>The state after the last step.</summary>
    public double[] End { get; } = new double[model.InitialState.Length];

    /// <summary>ẋ at <see cref="End"/>.</summary>
    public double[] EndSlope { get; } = new double[model.InitialState.Length];

    /// <summary>y at <see cref="End"/>.</summary>
    public double[] EndOutputs { get; } = new double[model.OutputCount];

    /// <summary>The estimated error in each state.</summary>
    public double[] Error { get; } = new double[model.InitialState.Length];

    protected IOdeModel Model => model;

    /// <summary>Steps from a state whose <paramref name="slope"/> ẋ is known. False if the model fails.</summary>
    public abstract bool Step(
        double time, double step, ReadOnlySpan<double> state, ReadOnlySpan<double> slope, ReadOnlySpan<double> input);
}
