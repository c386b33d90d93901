using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Integration;

/// <summary>
/// Gives the states and outputs at nodes that lie inside a step, from the cubic through the step's ends. Where the
/// outputs have changed as C·x does, they are linear, and the model need not be asked.
/// </summary>
/// <param name="model">The model.</param>
/// <param name="method">The method that takes such steps.</param>
/// <param name="slopes">C, as found at the start; null if it is not known.</param>
internal sealed class InnerNodes(IOdeModel model, StepMethod method, SparseMatrix? slopes)
{
    /// <summary>The weights of the move and of the slopes at both ends, after one, two and three quarters.</summary>
    private static ReadOnlySpan<double> Cubic =>
        [5 / 32.0, 9 / 64.0, -3 / 64.0, 0.5, 0.125, -0.125, 27 / 32.0, 3 / 64.0, -9 / 64.0];

    /// <summary>Whether the outputs were linear across the last step that was filled.</summary>
    public bool WereLinear { get; private set; }

    /// <summary>Whether the outputs at two states differ as linear ones would, to rounding.</summary>
    public bool AreLinear(ReadOnlySpan<double> state, ReadOnlySpan<double> outputs, ReadOnlySpan<double> other,
        ReadOnlySpan<double> otherOutputs)
    {
        bool areLinear = slopes is not null;
        for (int i = 0; areLinear && i < outputs.Length; i++)
        {
            (double before, double after) = slopes!.Dots(i, state, other);
            double miss = otherOutputs[i] - outputs[i] - after + before;
            areLinear = Math.Abs(miss) <= 1e-11 * (Math.Abs(outputs[i]) + Math.Abs(otherOutputs[i]));
        }

        return areLinear;
    }

    /// <summary>Fills the nodes inside the step that the method has just taken. False if the model fails.</summary>
    /// <param name="time">The step's start.</param>
    /// <param name="step">Its length.</param>
    /// <param name="state">The state at its start.</param>
    /// <param name="slope">ẋ there.</param>
    /// <param name="input">The input.</param>
    /// <param name="states">Receives the state at each inner node: the middle, or the three quarters.</param>
    /// <param name="outputs">Has the outputs at the start, and receives those at the inner nodes after them.</param>
    public bool Fill(double time, double step, ReadOnlySpan<double> state, ReadOnlySpan<double> slope,
        ReadOnlySpan<double> input, in Matrix states, Span<double> outputs)
    {
        ReadOnlySpan<double> cubic = states.Rows == 1 ? Cubic[3..6] : Cubic, endSlope = method.EndSlope;
        int count = method.EndOutputs.Length;
        for (int node = 0; node < states.Rows; node++)
        {
            double toEnd = cubic[3 * node], byStart = step * cubic[(3 * node) + 1], byEnd = step * cubic[(3 * node) + 2];
            Dense.Interpolate(states[node], state, toEnd, method.End, byStart, slope, byEnd, endSlope);
        }

        WereLinear = AreLinear(state, outputs[..count], method.End, method.EndOutputs);
        for (int i = 0; WereLinear && i < count; i++)
        {
            (double first, double last) = slopes!.Dots(i, slope, endSlope);
            double start = outputs[i], move = method.EndOutputs[i] - start;
            for (int k = 0, at = count + i; k + 2 < cubic.Length; k += 3, at += count)
            {
                outputs[at] = start + (cubic[k] * move) + (step * ((cubic[k + 1] * first) + (cubic[k + 2] * last)));
            }
        }

        bool works = true;
        for (int node = 1; works && !WereLinear && node <= states.Rows; node++)
        {
            works = model.Evaluate(time + (step * node / (states.Rows + 1)), states[node - 1], input, default,
                outputs.Slice(node * count, count));
        }

        return works;
    }
}
