using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

/// <summary>The observers' tuning, in the units of the funnel and the shift.</summary>
internal static class ObserverTuning
{
    /// <summary>The noise assumed on an output, as a share of the narrowest funnel. A larger stated noise slows the observer down.</summary>
    public const double Noise = 0.01;

    /// <summary>
    /// How far the first estimate of a state and of a disturbance may be off, in changes that move the output by a funnel width.
    /// </summary>
    public const double StateSpread = 3, DisturbanceSpread = 0.3;

    /// <summary>The limits on the plant's input gain as a multiple of the model's.</summary>
    public const double LeastGain = 0.25, LargestGain = 10;

    /// <summary>The variance of that multiple at the start, and what it grows by in a shift.</summary>
    public const double GainVariance = 0.25, GainDrift = 1e-5;

    /// <summary>What the variance of a measurement's offset grows by in a shift, in units of its noise.</summary>
    public const double OffsetDrift = 0.3;

    /// <summary>The observer's bandwidth times the shift.</summary>
    private const double Bandwidth = 0.6;

    /// <summary>The most that a disturbance is expected to change in a shift, as a share of the input's range.</summary>
    private const double FastestDrift = 0.04;

    /// <summary>
    /// Independent steps of the disturbances' random walk in one shift, one in each row. They give a chain of r + 1 integrators the chosen
    /// bandwidth, unless the noise would then fill the input's range.
    /// </summary>
    public static Matrix DisturbanceSteps(Settings settings, StepResponse response, int relativeDegree, double narrowestFunnel)
    {
        int m = settings.OutputScale.Length;
        double move = Math.Pow(Bandwidth, relativeDegree + 1) / Polynomials.Factorial(relativeDegree) * Noise * narrowestFunnel;
        Matrix steps = Matrix.Build(m, m, (output, input) => move * settings.OutputScale[output] * response.InverseOutput[input, output]);
        for (int i = 0; i < m; i++)
        {
            Dense.Scale(steps[i], Math.Min(1, FastestDrift / Dense.Norm([.. settings.Inputs.Range.Select((range, j) => steps[i, j] / range)])));
        }

        return steps;
    }
}
