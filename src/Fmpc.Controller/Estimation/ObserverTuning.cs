using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Estimation;

/// <summary>The observers' tuning, in the units of the funnel and the shift.</summary>
internal static class ObserverTuning
{
    /// <summary>The noise assumed on an output, as a share of the narrowest funnel. A larger stated noise slows the observer down.</summary>
    public const double Noise = 0.01;

    /// <summary>The observer's bandwidth times the shift.</summary>
    public const double Bandwidth = 0.6;

    /// <summary>How far the first estimate may be off, in funnel widths.</summary>
    public const double InitialSpread = 3;

    /// <summary>
    /// The random walk of the disturbance in one shift, as the move of the output that it causes in one shift, in units of the noise.
    /// A chain of r + 1 integrators then has the chosen bandwidth.
    /// </summary>
    public static double Drift(int relativeDegree) => Math.Pow(Bandwidth, relativeDegree + 1) / Polynomials.Factorial(relativeDegree);
}
