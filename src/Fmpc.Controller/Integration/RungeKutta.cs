using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Integration;

/// <summary>
/// The classical method of order 4. The slope at the end, which the next step needs anyway, gives an estimate of order
/// 3.
/// </summary>
internal sealed class RungeKutta(IOdeModel model) : StepMethod(model)
{
    private readonly double[] second = new double[model.InitialState.Length];
    private readonly double[] third = new double[model.InitialState.Length];

    public override bool Step(
        double time, double step, ReadOnlySpan<double> state, ReadOnlySpan<double> slope, ReadOnlySpan<double> input)
    {
        double[] point = End, fourth = Error;
        double half = step / 2, sixth = step * (1.0 / 6);
        Dense.Combine(point, state, half, slope);
        if (!Model.EvaluateAgain(time + half, point, input, second))
        {
            return false;
        }

        Dense.Combine(point, state, half, second);
        if (!Model.EvaluateAgain(time + half, point, input, third))
        {
            return false;
        }

        Dense.Combine(point, state, step, third);
        if (!Model.EvaluateAgain(time + step, point, input, fourth))
        {
            return false;
        }

        for (int i = 0; i < point.Length; i++)
        {
            point[i] = state[i] + (sixth * (slope[i] + fourth[i] + (2 * (second[i] + third[i]))));
        }

        if (!Model.Evaluate(time + step, point, input, EndSlope, EndOutputs))
        {
            return false;
        }

        double[] last = EndSlope;
        for (int i = 0; i < fourth.Length; i++)
        {
            fourth[i] = sixth * (fourth[i] - last[i]);
        }

        return true;
    }
}
