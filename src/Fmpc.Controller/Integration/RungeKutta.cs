namespace Fmpc.Controller.Integration;

/// <summary>The classical method of order 4. The slope at the end, which the next step needs anyway, gives an estimate of order 3.</summary>
internal sealed class RungeKutta(IOdeModel model) : StepMethod(model)
{
    private readonly double[] stage = new double[model.InitialState.Length];
    private readonly double[] sum = new double[model.InitialState.Length];

    public override bool Step(double time, double step, ReadOnlySpan<double> state, ReadOnlySpan<double> slope, ReadOnlySpan<double> input)
    {
        double[] point = End, k = stage, total = sum;
        double half = step / 2, sixth = step / 6;
        for (int i = 0; i < point.Length; i++)
        {
            (point[i], total[i]) = (state[i] + (half * slope[i]), slope[i]);
        }

        for (int middle = 0; middle < 2; middle++)
        {
            if (!Model.Evaluate(time + half, point, input, k, default))
            {
                return false;
            }

            double reach = middle == 0 ? half : step;
            for (int i = 0; i < point.Length; i++)
            {
                (point[i], total[i]) = (state[i] + (reach * k[i]), total[i] + (2 * k[i]));
            }
        }

        if (!Model.Evaluate(time + step, point, input, k, default))
        {
            return false;
        }

        for (int i = 0; i < point.Length; i++)
        {
            point[i] = state[i] + (sixth * (total[i] + k[i]));
        }

        if (!Model.Evaluate(time + step, point, input, EndSlope, EndOutputs))
        {
            return false;
        }

        for (int i = 0; i < point.Length; i++)
        {
            Error[i] = sixth * (k[i] - EndSlope[i]);
        }

        return true;
    }
}
