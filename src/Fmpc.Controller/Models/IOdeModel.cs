namespace Fmpc.Controller;

/// <summary>
/// A model ẋ = f(t, x, u), y = h(t, x) that can be evaluated at any point, in any order.
/// A method returns false where the model is not defined; the model must stay usable afterwards.
/// </summary>
public interface IOdeModel : IPredictionModel
{
    /// <summary>The state at the start time, as far as the model knows it. Its length is the number of states.</summary>
    ReadOnlySpan<double> InitialState { get; }

    /// <summary>The typical size of each state, positive.</summary>
    ReadOnlySpan<double> StateNominals { get; }

    /// <summary>The relative error of the model's slopes that differences cannot show, as from single precision.</summary>
    double SlopeError => 0;

    /// <summary>Computes ẋ and y. A span that is empty is not wanted.</summary>
    bool Evaluate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives,
        Span<double> outputs);

    /// <summary>
    /// Computes ẋ under the same input as the last call that took one. The caller checks that ẋ is finite. Most calls
    /// are of this kind, so a model may save some work here.
    /// </summary>
    bool EvaluateAgain(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives) =>
        Evaluate(time, state, input, derivatives, default);

    /// <summary>Computes what the plant's sensors would show.</summary>
    bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> measurements);

    /// <summary>
    /// Sets the parameters that the controller learns, in the order of its options. False if the model cannot take
    /// them. A model with events keeps its mode and its slots.
    /// </summary>
    bool SetParameters(ReadOnlySpan<double> values) => false;

    /// <summary>
    /// The states on which one entry of ẋ may depend, or null if that is not known. It is a hint, which is checked
    /// against the model. It saves time in a large model whose equations have branches that are not taken at the start.
    /// </summary>
    IReadOnlyList<int>? StateDependencies(int derivative) => null;

    /// <summary>
    /// Writes ∂f/∂x, row by row, if the model has a trustworthy one. Otherwise differences are used, as they are for a
    /// large or sparse model.
    /// </summary>
    bool TryStateJacobian(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
        Span<double> jacobian) => false;
}
