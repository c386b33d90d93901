namespace Fmpc.Controller;

/// <summary>
/// A simulator whose state is hidden: it can only be stepped, saved and restored. This carries delays, hysteresis and
/// the rest of the paper's operator T. It stands at the start time when the controller gets it.
/// </summary>
public interface ISteppedModel : IPredictionModel, IModelMemory
{
    /// <summary>
    /// The step in which the model's time passes, if it has a fixed one. Its outputs are then read only at multiples of
    /// that.
    /// </summary>
    double? FixedStep => null;

    /// <summary>
    /// Steps from <paramref name="time"/>, where the model stands, with a constant input. False if it fails.
    /// </summary>
    bool Step(double time, double duration, ReadOnlySpan<double> input);

    /// <summary>Reads the outputs where the model stands. False if it fails.</summary>
    bool ReadOutputs(Span<double> outputs);
}
