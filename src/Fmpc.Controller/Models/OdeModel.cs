namespace Fmpc.Controller;

/// <summary>
/// Writes a function of time, state and input into <paramref name="result"/>. Write NaN where it is not defined.
/// </summary>
public delegate void ModelFunction(
    double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> result);

/// <summary>A model written in C#. The controller is given its whole state, or its outputs alone.</summary>
/// <param name="initialState">The state at the start time.</param>
/// <param name="inputs">The number of inputs, and of outputs unless <see cref="OutputCount"/> is set.</param>
/// <param name="derivatives">ẋ = f(t, x, u).</param>
/// <param name="outputs">y = h(t, x).</param>
/// <param name="measureState">Whether the measurements are the state. Otherwise they are the outputs.</param>
public sealed class OdeModel(
    IReadOnlyList<double> initialState, int inputs, ModelFunction derivatives, ModelFunction outputs,
    bool measureState = true)
    : IOdeModel
{
    private readonly double[] start = [.. initialState];
    private readonly double[] nominals = [.. initialState.Select(_ => 1.0)];
    private readonly ModelFunction f = derivatives;
    private readonly ModelFunction h = outputs;

    /// <inheritdoc/>
    public int InputCount { get; } = inputs;

    /// <inheritdoc/>
    public int OutputCount { get; init; } = inputs;

    /// <inheritdoc/>
    public int MeasurementCount => measureState ? start.Length : OutputCount;

    /// <inheritdoc/>
    public ReadOnlySpan<double> InitialState => start;

    /// <inheritdoc/>
    public ReadOnlySpan<double> StateNominals => nominals;

    /// <summary>
    /// The parameters to learn. The controller writes into this memory, and the model's functions read from it.
    /// </summary>
    public Memory<double> Parameters { get; init; }

    /// <inheritdoc/>
    public bool SetParameters(ReadOnlySpan<double> values) =>
        values.Length == Parameters.Length && values.TryCopyTo(Parameters.Span);

    /// <inheritdoc/>
    public int MeasurementOf(int output) => measureState ? -1 : output;

    /// <inheritdoc/>
    public bool Evaluate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives,
        Span<double> outputs)
    {
        if (!outputs.IsEmpty)
        {
            h(time, state, input, outputs);
        }

        if (!derivatives.IsEmpty)
        {
            f(time, state, input, derivatives);
        }

        return true;
    }

    /// <inheritdoc/>
    public bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
        Span<double> measurements) =>
        measureState ? state.TryCopyTo(measurements) : Evaluate(time, state, input, default, measurements);
}
