namespace Fmpc.Controller;

/// <summary>
/// What the controller predicts with: an <see cref="IOdeModel"/> or an <see cref="ISteppedModel"/>.
/// A model serves one controller, on one thread at a time.
/// </summary>
public interface IPredictionModel
{
    /// <summary>
    /// The number of inputs: those that the controller drives (m), and then one for each disturbance in the options.
    /// </summary>
    int InputCount { get; }

    /// <summary>The number of outputs: those that must track a reference, and then those that are only limited.</summary>
    int OutputCount { get; }

    /// <summary>The number of values that the controller is given from the plant.</summary>
    int MeasurementCount { get; }

    /// <summary>The position of an output among the measurements, or −1 if it is not measured itself.</summary>
    int MeasurementOf(int output);
}
