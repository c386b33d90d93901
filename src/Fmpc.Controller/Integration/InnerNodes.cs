using System.Runtime.CompilerServices;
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
    /// <summary>Whether the outputs were linear across the last step that was filled.</summary>
    public bool WereLinear { get; private set; }

    /// <summary>Whether the outputs at two states differ as linear ones would, to rounding.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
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
        ReadOnlySpan<double> end = method.End, endSlope = method.EndSlope;
        int count = method.EndOutputs.Length;
        Span<double> between = states.Flat;
        for (int i = 0; i < state.Length; i++)
        {
            Interpolate(between[i..], state.Length, state[i], end[i], step * slope[i], step * endSlope[i]);
        }

        WereLinear = AreLinear(state, outputs[..count], end, method.EndOutputs);
        for (int i = 0; WereLinear && i < count; i++)
        {
            (double first, double last) = slopes!.Dots(i, slope, endSlope);
            Interpolate(outputs[(count + i)..((states.Rows + 1) * count)], count, outputs[i], method.EndOutputs[i],
                step * first, step * last);
        }

        bool works = true;
        for (int node = 1; works && !WereLinear && node <= states.Rows; node++)
        {
            works = model.Evaluate(time + (step * node / (states.Rows + 1)), states[node - 1], input, default,
                outputs.Slice(node * count, count));
        }

        return works;
    }

    /// <summary>
    /// Writes the cubic with given values and slopes at 0 and 1: at ¼, ½ and ¾, a stride apart, or at ½ alone if there
    /// is no room for more.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Interpolate(Span<double> nodes, int stride, double from, double to, double first, double last)
    {
        double move = to - from, middle = from + (move / 2) + ((first - last) / 8);
        if (nodes.Length <= stride)
        {
            nodes[0] = middle;
            return;
        }

        nodes[0] = from + (((10 * move) + (9 * first) - (3 * last)) / 64);
        nodes[stride] = middle;
        nodes[2 * stride] = from + (((54 * move) + (3 * first) - (9 * last)) / 64);
    }
}
