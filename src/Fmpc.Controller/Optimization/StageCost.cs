using System.Runtime.CompilerServices;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The error's part of the stage cost, summed over the nodes. The paper's barrier ρ²/(1 − ρ²), with ρ an error's share of its funnel,
/// turns negative outside the funnel and would lead a solver astray there. So from ρ = 1 − <see cref="Gap"/> on it is continued as
/// a parabola. A minimiser that stays below that point minimises the true cost.
/// </summary>
/// <param name="polynomials">The features that the cost needs.</param>
/// <param name="funnels">The funnels that it needs.</param>
internal abstract class StageCost(double[][] polynomials, Signal[] funnels)
{
    public double[][] Polynomials => polynomials;

    public Signal[] Funnels => funnels;

    /// <summary>The share of the funnel, next to its edge, in which the barrier is a parabola.</summary>
    public double Gap { get; set; }

    /// <summary>The largest ρ in the last sum, at the nodes that the plan can affect.</summary>
    public double Worst { get; protected set; }

    /// <summary>The largest ρ at the first node in the last sum.</summary>
    public double AtStart { get; protected set; }

    /// <summary>The weighted sum over as many nodes as there are weights.</summary>
    public abstract double Sum(ReadOnlySpan<double> errors, ReadOnlySpan<double> inverseFunnels, ReadOnlySpan<double> weights);

    /// <summary>The gradient by the errors, and for each node a positive semi-definite Hessian.</summary>
    public abstract void Differentiate(
        ReadOnlySpan<double> errors, ReadOnlySpan<double> inverseFunnels, ReadOnlySpan<double> weights, Span<double> gradient,
        Span<double> hessians);

    /// <summary>
    /// The barrier at s = ρ². For an error v in units of its funnel, the gradient is Slope·v and the Hessian Slope·I + Bend·v·vᵀ.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected (double Value, double Slope, double Bend) Barrier(double s)
    {
        double edge = 1 - Gap;
        if (s > edge * edge)
        {
            return Parabola(s, edge);
        }

        double a = 1 / (1 - s);
        return (s * a, 2 * a * a, 8 * a * a * a);
    }

    protected static double Square(ReadOnlySpan<double> error, double inverseFunnel) => Dense.Dot(error, error) * inverseFunnel * inverseFunnel;

    private static (double Value, double Slope, double Bend) Parabola(double s, double edge)
    {
        double a = 1 / (1 - (edge * edge)), share = Math.Sqrt(s), beyond = share - edge;
        double first = 2 * a * a * edge, second = (2 * a * a) + (8 * a * a * a * edge * edge);
        double slope = (first + (second * beyond)) / share;
        return ((edge * edge * a) + (beyond * (first + (second * beyond / 2))), slope, (second - slope) / s);
    }
}
