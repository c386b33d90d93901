using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Integration;

/// <summary>
/// Gives the outputs at nodes that lie inside a step, from the cubic through the step's ends. Where the outputs have
/// changed as C·x does, they are linear, and the model need not be asked.
/// </summary>
/// <param name="model">The model.</param>
/// <param name="slopes">C, as found at the start; null if it is not known.</param>
internal sealed class InnerNodes(IOdeModel model, SparseMatrix? slopes)
{
    /// <summary>Whether the outputs at two states differ as linear ones would, to rounding.</summary>
    public bool AreLinear(ReadOnlySpan<double> state, ReadOnlySpan<double> outputs, ReadOnlySpan<double> other,
        ReadOnlySpan<double> otherOutputs)
    {
        bool areLinear = slopes is not null;
        for (int i = 0; areLinear && i < outputs.Length; i++)
        {
            double miss = otherOutputs[i] - outputs[i] - slopes!.Dot(i, other) + slopes.Dot(i, state);
            areLinear = Math.Abs(miss) <= 1e-11 * (Math.Abs(outputs[i]) + Math.Abs(otherOutputs[i]));
        }

        return areLinear;
    }

    /// <summary>Writes the state after a share of the step that a method has just taken.</summary>
    public static void Interpolate(
        StepMethod method, double step, double share, ReadOnlySpan<double> state, ReadOnlySpan<double> slope,
        Span<double> result)
    {
        double rest = 1 - share, toEnd = share * share * (1 + (2 * rest)), byStart = step * share * rest * rest,
            byEnd = -step * share * share * rest;
        ReadOnlySpan<double> end =
            method.End.AsSpan(0, state.Length), endSlope = method.EndSlope.AsSpan(0, state.Length);
        slope = slope[..state.Length];
        result = result[..state.Length];
        for (int i = 0; i < state.Length; i++)
        {
            result[i] = state[i] + (toEnd * (end[i] - state[i])) + (byStart * slope[i]) + (byEnd * endSlope[i]);
        }
    }

    /// <summary>The outputs at a state, from those at the step's end if they are linear. False if the model fails.</summary>
    public bool Outputs(StepMethod method, bool areLinear, double time, ReadOnlySpan<double> state,
        ReadOnlySpan<double> input, Span<double> outputs)
    {
        for (int i = 0; areLinear && i < outputs.Length; i++)
        {
            outputs[i] = method.EndOutputs[i] + (slopes!.Dot(i, state) - slopes.Dot(i, method.End));
        }

        return areLinear || model.Evaluate(time, state, input, default, outputs);
    }
}
