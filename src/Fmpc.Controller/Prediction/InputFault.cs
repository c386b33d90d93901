namespace Fmpc.Controller.Prediction;

/// <summary>What the plant seems to do to an input u: it acts like the model under Gain·u + Disturbance. It starts as no fault.</summary>
internal sealed class InputFault(int inputs)
{
    /// <summary>Positive.</summary>
    public double[] Gain { get; } = [.. Enumerable.Repeat(1.0, inputs)];

    public double[] Disturbance { get; } = new double[inputs];

    /// <summary>The input to give the model.</summary>
    public void Apply(ReadOnlySpan<double> input, Span<double> modelInput)
    {
        for (int i = 0; i < input.Length; i++)
        {
            modelInput[i] = (Gain[i] * input[i]) + Disturbance[i];
        }
    }

    /// <summary>Multiplies each input of a run of pieces by its gain, or divides it.</summary>
    public void Scale(Span<double> plan, bool divide = false)
    {
        for (int i = 0; i < Gain.Length; i++)
        {
            double factor = divide ? 1 / Gain[i] : Gain[i];
            for (int at = i; factor != 1 && at < plan.Length; at += Gain.Length)
            {
                plan[at] *= factor;
            }
        }
    }
}
