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

    /// <summary>Computes ẋ and y. A span that is empty is not wanted.</summary>
    bool Evaluate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives, Span<double> outputs);

    /// <summary>Computes what the plant's sensors would show.</summary>
    bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> measurements);

    /// <summary>Writes ∂f/∂x, row by row, if the model has a trustworthy one. Otherwise differences are used.</summary>
    bool TryStateJacobian(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> jacobian) => false;
}
