using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The cost of one chain over some nodes. The spans of features begin at its first variable at the first of them.
/// </summary>
internal readonly ref struct Stretch
{
    /// <summary>
    /// Beyond the head, the side beyond a new set point keeps its stiffness from this share on, so that haste buys no
    /// overshoot.
    /// </summary>
    private const double Guard = 0.6, GuardStiffness = 1000;

    /// <summary>One for each node.</summary>
    public required ReadOnlySpan<double> Weights { get; init; }

    /// <summary>They end with the chain's last variable at the last node.</summary>
    public required ReadOnlySpan<double> Features { get; init; }

    public required ReadOnlySpan<Edge> Edges { get; init; }

    /// <summary>Empty if none of the chain's set points changes.</summary>
    public required ReadOnlySpan<Opening> Openings { get; init; }

    /// <summary>Where the spans begin among the features of the whole horizon.</summary>
    public required int First { get; init; }

    /// <summary>The chain's variables.</summary>
    public required int Count { get; init; }

    /// <summary>All features at a node.</summary>
    public required int Width { get; init; }

    /// <summary>Whether the nodes lie beyond the head.</summary>
    public required bool IsTail { get; init; }

    public required double Gap { get; init; }

    /// <summary>The cost, ρ² at the first node, and the largest ρ² after that.</summary>
    public (double Cost, double First, double Later) Sum() => Count == 1 && Openings.IsEmpty ? SumPlain() : SumAny();

    /// <summary>Writes the derivatives of the cost times a scale.</summary>
    /// <param name="scale">That scale.</param>
    /// <param name="gradient">Of the whole horizon.</param>
    /// <param name="curvature">Of the whole horizon.</param>
    /// <param name="term">The chain's term of rank one, if it has several variables.</param>
    public void Differentiate(double scale, Span<double> gradient, Curvature curvature, int term)
    {
        gradient = gradient.Slice(First, Features.Length);
        Span<double> diagonal = curvature.Diagonal.AsSpan(First, Features.Length);
        if (Count == 1)
        {
            DifferentiateOne(scale, gradient, diagonal);
        }
        else
        {
            DifferentiateSeveral(scale, gradient, diagonal, curvature, term);
        }

        if (!Openings.IsEmpty)
        {
            Open(scale, gradient, diagonal);
        }
    }

    /// <summary>One variable without a change of set point, which is most of the work.</summary>
    private (double Cost, double First, double Later) SumPlain()
    {
        ReadOnlySpan<double> features = Features;
        ReadOnlySpan<Edge> edges = Edges[..features.Length];
        double share = edges[0].Share(features[0]), first = share * share, largest = 0, gap = Gap;
        double sum = Weights[0] * StageCost.Barrier(first, gap).Value;
        int at = 0, width = Width;
        foreach (double weight in Weights[1..])
        {
            at += width;
            share = edges[at].Share(features[at]);
            sum += weight * StageCost.Barrier(share * share, gap).Value;
            largest = double.MaxNative(share * share, largest);
        }

        return (sum, first, largest);
    }

    private (double Cost, double First, double Later) SumAny()
    {
        ReadOnlySpan<double> features = Features;
        ReadOnlySpan<Edge> edges = Edges[..features.Length];
        ReadOnlySpan<Opening> openings = Openings;
        double sum = 0, first = 0, largest = 0, gap = Gap;
        int at = 0, count = Count, skipped = Width - count;
        foreach (double weight in Weights)
        {
            double s = 0;
            int end = at + count;
            do
            {
                double share = edges[at].Share(features[at]);
                if ((uint)at < (uint)openings.Length)
                {
                    sum += weight * Aside(openings[at], edges[at], features[at], IsTail, ref share).Value;
                }

                s += share * share;
            }
            while (++at < end);

            sum += weight * StageCost.Barrier(s, gap).Value;
            (first, largest) = at == count ? (s, 0) : (first, double.MaxNative(s, largest));
            at += skipped;
        }

        return (sum, first, largest);
    }

    /// <summary>The barrier's derivatives for a chain of one variable.</summary>
    private void DifferentiateOne(double scale, Span<double> gradient, Span<double> diagonal)
    {
        ReadOnlySpan<double> features = Features;
        ref Edge edges = ref MemoryMarshal.GetReference(Edges[..features.Length]);
        ref double pulls = ref MemoryMarshal.GetReference(gradient[..features.Length]);
        ref double stiffnesses = ref MemoryMarshal.GetReference(diagonal[..features.Length]);
        double gap = Gap;
        int at = 0, width = Width;
        foreach (double weight in Weights)
        {
            (double share, double inverse) = Unsafe.Add(ref edges, at).At(features[at]);
            (_, double slope, double bend) = StageCost.Barrier(share * share, gap);
            Unsafe.Add(ref pulls, at) = scale * weight * inverse * share * slope;
            Unsafe.Add(ref stiffnesses, at) = scale * weight * inverse * inverse * ((bend * share * share) + slope);
            at += width;
        }
    }

    /// <summary>Adds what the changes of set point do to the derivatives. An open side has no barrier.</summary>
    private void Open(double scale, Span<double> gradient, Span<double> diagonal)
    {
        for (int i = 0; i < Count; i++)
        {
            int at = i;
            foreach (double weight in Weights)
            {
                double whole = Edges[at].Share(Features[at]), share = whole;
                (_, double pull, double stiffness) =
                    Aside(Openings[at], Edges[at], Features[at], IsTail, ref share);
                gradient[at] = (share == whole ? gradient[at] : 0) + (scale * weight * pull);
                diagonal[at] = (share == whole ? diagonal[at] : 0) + (scale * weight * stiffness);
                at += Width;
            }
        }
    }

    /// <summary>
    /// The barrier's derivatives for several variables. With v the shares times their derivatives, the gradient is
    /// slope·v, and the Hessian is bend·v·vᵀ and a diagonal.
    /// </summary>
    private void DifferentiateSeveral(
        double scale, Span<double> gradient, Span<double> diagonal, Curvature curvature, int term)
    {
        ReadOnlySpan<Opening> openings = Openings;
        (int node, int row) = Math.DivRem(First, Width);
        int first = 0, count = Count;
        foreach (double part in Weights)
        {
            ReadOnlySpan<double> features = Features.Slice(first, count);
            ReadOnlySpan<Edge> edges = Edges.Slice(first, count);
            Span<double> v = gradient.Slice(first, count), squares = diagonal.Slice(first, count);
            double s = 0, weight = scale * part;
            for (int i = 0; i < features.Length; i++)
            {
                (double share, double inverse) = edges[i].At(features[i]);
                (share, inverse) = !openings.IsEmpty && openings[first + i].Covers(share) ? (0, 0) : (share, inverse);
                v[i] = share * inverse;
                squares[i] = inverse * inverse;
                s += share * share;
            }

            (_, double slope, double bend) = StageCost.Barrier(s, Gap);
            curvature.SetTerm(node++, term, weight * bend, row, v);
            for (int i = 0; i < features.Length; i++)
            {
                v[i] *= weight * slope;
                squares[i] *= weight * slope;
            }

            first += Width;
        }
    }

    /// <summary>
    /// What a change of set point adds, with two derivatives by the feature. On the open side it takes the share away.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (double Value, double Slope, double Bend) Aside(
        in Opening opening, in Edge edge, double feature, bool isTail, ref double share)
    {
        if (opening.Covers(share))
        {
            double distance = (feature - edge.High) * opening.InverseWidth;
            share = 0;
            return (distance * distance, 2 * distance * opening.InverseWidth,
                2 * opening.InverseWidth * opening.InverseWidth);
        }

        double excess = (-share * opening.Side) - Guard, slope = -opening.Side * edge.Above;
        return isTail && excess > 0
            ? (GuardStiffness * excess * excess, 2 * GuardStiffness * excess * slope,
                2 * GuardStiffness * slope * slope)
            : default;
    }
}
