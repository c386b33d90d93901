using System.Runtime.CompilerServices;

namespace Fmpc.Controller.Optimization;

/// <summary>A plan's cost, and the largest shares ρ that its chains use where the promises are hard.</summary>
/// <param name="Cost">The cost.</param>
/// <param name="Funnels">The largest ρ of a funnel, at the nodes that the plan can affect.</param>
/// <param name="Limits">The same of a limit, where it counts from the start of the zone next to a side.</param>
/// <param name="AtStart">The largest ρ of a funnel at the first node.</param>
internal readonly record struct Score(double Cost, double Funnels, double Limits, double AtStart)
{
    public bool IsInside => Funnels < 1 && Limits < 1 && double.IsFinite(Cost);

    /// <summary>Whether a promise has so little room left that the solver takes no short cuts.</summary>
    public bool IsNearEdge => !(Funnels < 0.8 && Limits < 0.8);
}

/// <summary>
/// The promises' part of the stage cost, summed over the nodes. The paper's barrier ρ²/(1 − ρ²), with ρ an error's
/// share of its funnel, turns negative outside the funnel and would lead a solver astray there. So in a gap next to the
/// edge and beyond it is continued as a parabola. A minimiser that stays short of the gap minimises the true cost.
/// </summary>
internal abstract class StageCost
{
    public const double FirstGap = 0.05, LastGap = 1e-4;

    /// <summary>The number of terms of rank one in a node's Hessian.</summary>
    public abstract int Terms { get; }

    /// <summary>The funnels' gap.</summary>
    public double Gap { get; set; } = FirstGap;

    /// <summary>The limits' gap.</summary>
    public double LimitGap { get; set; } = FirstGap;

    /// <summary>
    /// Narrows a gap in which a minimiser lies, or returns false. A funnel does not stiffen against a limit that is
    /// under pressure, which is how limits outrank it.
    /// </summary>
    public bool TryNarrow(in Score score)
    {
        if (score.Limits > 1 - LimitGap && LimitGap > LastGap)
        {
            LimitGap /= 10;
            return true;
        }

        bool narrows = score.Funnels > 1 - Gap && Gap > LastGap && score.AtStart < 1 && score.Limits < 0.5;
        Gap /= narrows ? 10 : 1;
        return narrows;
    }

    /// <summary>Takes note of a solved plan's features, for the next solve. True if this one should be done again.</summary>
    public virtual bool Adapt(ReadOnlySpan<double> features, Targets targets) => false;

    public virtual void Exchange(StateArchive archive)
    {
    }

    /// <summary>The weighted sum over as many nodes as there are weights.</summary>
    public abstract Score Sum(ReadOnlySpan<double> features, Targets targets, ReadOnlySpan<double> weights);

    /// <summary>The gradient by the features, and a positive semi-definite Hessian.</summary>
    public abstract void Differentiate(
        ReadOnlySpan<double> features, Targets targets, ReadOnlySpan<double> weights, Span<double> gradient,
        Curvature curvature);

    /// <summary>
    /// The barrier at s = ρ². For an error v in units of its funnel, the gradient is Slope·v and the Hessian Slope·I +
    /// Bend·v·vᵀ.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (double Value, double Slope, double Bend) Barrier(double s, double gap)
    {
        double edge = 1 - gap;
        if (s > edge * edge)
        {
            return Parabola(s, edge);
        }

        double a = 1 / (1 - s);
        return (s * a, 2 * a * a, 8 * a * a * a);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (double Value, double Slope, double Bend) Parabola(double s, double edge)
    {
        double a = 1 / (1 - (edge * edge)), share = Math.Sqrt(s), beyond = share - edge;
        double first = 2 * a * a * edge, second = (2 * a * a) + (8 * a * a * a * edge * edge);
        double slope = (first + (second * beyond)) / share;
        return ((edge * edge * a) + (beyond * (first + (second * beyond / 2))), slope, (second - slope) / s);
    }
}
