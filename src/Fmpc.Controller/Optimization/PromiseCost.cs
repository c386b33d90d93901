using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The barrier of each chain, on the norm of its variables' shares. For one funnel this is the paper's ‖e_r‖²/(θ² −
/// ‖e_r‖²). A limit has a share only in the zones next to its sides. On an open side a variable costs a plain square
/// instead.
/// </summary>
internal sealed class PromiseCost(Chain[] chains, Grid grid) : StageCost
{
    /// <summary>
    /// Long pieces cannot follow a reference exactly, so beyond the head a funnel's barrier stops stiffening early.
    /// </summary>
    private const double TailGap = 0.15;

    /// <summary>
    /// There, the side beyond a new set point keeps its stiffness from this share on, so that haste buys no overshoot.
    /// </summary>
    private const double Guard = 0.6, GuardStiffness = 1000;

    private const double LimitWeight = 3;

    private readonly int width = chains.Sum(chain => chain.Bands.Length);

    /// <summary>The weight of each chain.</summary>
    private readonly double[] scales = [.. chains.Select(FullScale)];

    /// <summary>The first variable of each chain, and then their number.</summary>
    private readonly int[] rows =
        [.. Enumerable.Range(0, chains.Length + 1).Select(c => chains.Take(c).Sum(chain => chain.Bands.Length))];

    public override int Terms => chains.Count(chain => chain.Bands.Length > 1);

    private int HardNodes => (grid.Head * grid.Intervals) + 1;

    /// <summary>
    /// A funnel that is lost whatever is done would outweigh all other promises, the more the further it is missed. So
    /// it counts less than one that is just missed, and those that can be kept are kept.
    /// </summary>
    public override bool Adapt(ReadOnlySpan<double> features, Targets targets)
    {
        bool hasDropped = false;
        for (int c = 0; chains.Length > 1 && c < chains.Length && chains[c].Rank == PromiseRank.Funnel; c++)
        {
            ReadOnlySpan<Opening> openings = targets.IsOpen(c) ? targets.Openings : default;
            ReadOnlySpan<Edge> edges = targets.Edges[..(grid.Nodes * width)];
            double worst = 1;
            for (int row = rows[c]; row < rows[c + 1]; row++)
            {
                for (int at = row; at < edges.Length; at += width)
                {
                    double share = edges[at].Share(features[at]);
                    bool counts = Math.Abs(share) > worst && (openings.IsEmpty || !openings[at].Covers(share));
                    worst = counts ? Math.Abs(share) : worst;
                }
            }

            double scale = Math.Max(Math.Pow(worst, -2.5), 1e-18);
            hasDropped |= scale < 0.01 * scales[c];
            scales[c] = scale;
        }

        return hasDropped;
    }

    public override void Exchange(StateArchive archive)
    {
        if (!archive.TryExchange("chain weights", scales))
        {
            chains.Select(FullScale).ToArray().CopyTo(scales, 0);
        }
    }

    public override Score Sum(ReadOnlySpan<double> features, Targets targets, ReadOnlySpan<double> weights)
    {
        double sum = 0, funnels = 0, limits = 0, atStart = 0;
        int hard = Math.Min(HardNodes, weights.Length);
        for (int c = 0; c < chains.Length; c++)
        {
            bool isLimit = chains[c].Rank == PromiseRank.Limit;
            double start = 0, worst = 0;
            for (int node = 0, end = hard; node < weights.Length; node = end, end = weights.Length)
            {
                Stretch stretch = StretchOf(c, node, node > 0, weights[node..end], features, targets);
                (double part, double first, double later) =
                    stretch.Count == 1 && stretch.Openings.IsEmpty ? SumPlain(stretch) : Sum(stretch);
                sum += scales[c] * part;
                (start, worst) = node == 0 ? (first, later) : (start, worst);
            }

            ref double largest = ref isLimit ? ref limits : ref funnels;
            largest = worst > largest ? worst : largest;
            atStart = !isLimit && start > atStart ? start : atStart;
        }

        return new(sum, Math.Sqrt(funnels), Math.Sqrt(limits), Math.Sqrt(atStart));
    }

    public override void Differentiate(
        ReadOnlySpan<double> features, Targets targets, ReadOnlySpan<double> weights, Span<double> gradient,
        Curvature curvature)
    {
        for (int c = 0, term = 0; c < chains.Length; term += chains[c++].Bands.Length > 1 ? 1 : 0)
        {
            for (int node = 1, end = HardNodes; node < weights.Length; node = end, end = weights.Length)
            {
                Stretch stretch = StretchOf(c, node, node > 1, weights[node..end], features, targets);
                Span<double> slopes = gradient.Slice(stretch.First, stretch.Features.Length);
                Span<double> diagonal = curvature.Diagonal.AsSpan(stretch.First, slopes.Length);
                if (stretch.Count == 1)
                {
                    Differentiate(stretch, scales[c], slopes, diagonal);
                }
                else
                {
                    Differentiate(stretch, scales[c], slopes, diagonal, curvature, term);
                }

                if (!stretch.Openings.IsEmpty)
                {
                    Open(stretch, scales[c], slopes, diagonal);
                }
            }
        }
    }

    private static double FullScale(Chain chain) => chain.Rank == PromiseRank.Limit ? LimitWeight : 1;

    /// <summary>The same as below for one variable without a change of set point, which is most of the work.</summary>
    private static (double Cost, double First, double Later) SumPlain(in Stretch stretch)
    {
        ReadOnlySpan<double> features = stretch.Features;
        ReadOnlySpan<Edge> edges = stretch.Edges[..features.Length];
        double share = edges[0].Share(features[0]), first = share * share, largest = 0, gap = stretch.Gap;
        double sum = stretch.Weights[0] * Barrier(first, gap).Value;
        int at = 0, width = stretch.Width;
        foreach (double weight in stretch.Weights[1..])
        {
            at += width;
            share = edges[at].Share(features[at]);
            sum += weight * Barrier(share * share, gap).Value;
            largest = double.MaxNative(share * share, largest);
        }

        return (sum, first, largest);
    }

    /// <summary>The cost of a stretch, ρ² at its first node, and the largest ρ² after that.</summary>
    private static (double Cost, double First, double Later) Sum(in Stretch stretch)
    {
        ReadOnlySpan<double> features = stretch.Features;
        ReadOnlySpan<Edge> edges = stretch.Edges[..features.Length];
        ReadOnlySpan<Opening> openings = stretch.Openings;
        double sum = 0, first = 0, largest = 0, gap = stretch.Gap;
        int at = 0, count = stretch.Count, skipped = stretch.Width - count;
        foreach (double weight in stretch.Weights)
        {
            double s = 0;
            int end = at + count;
            do
            {
                double share = edges[at].Share(features[at]);
                if ((uint)at < (uint)openings.Length)
                {
                    sum += weight * Aside(openings[at], edges[at], features[at], stretch.IsTail, ref share).Value;
                }

                s += share * share;
            }
            while (++at < end);

            sum += weight * Barrier(s, gap).Value;
            (first, largest) = at == count ? (s, 0) : (first, double.MaxNative(s, largest));
            at += skipped;
        }

        return (sum, first, largest);
    }

    /// <summary>The barrier's derivatives for a chain of one variable.</summary>
    private static void Differentiate(in Stretch stretch, double scale, Span<double> gradient, Span<double> diagonal)
    {
        ReadOnlySpan<double> features = stretch.Features;
        ref Edge edges = ref MemoryMarshal.GetReference(stretch.Edges[..features.Length]);
        ref double pulls = ref MemoryMarshal.GetReference(gradient[..features.Length]);
        ref double stiffnesses = ref MemoryMarshal.GetReference(diagonal[..features.Length]);
        double gap = stretch.Gap;
        int at = 0, width = stretch.Width;
        foreach (double weight in stretch.Weights)
        {
            (double share, double inverse) = Unsafe.Add(ref edges, at).At(features[at]);
            (_, double slope, double bend) = Barrier(share * share, gap);
            Unsafe.Add(ref pulls, at) = scale * weight * inverse * share * slope;
            Unsafe.Add(ref stiffnesses, at) = scale * weight * inverse * inverse * ((bend * share * share) + slope);
            at += width;
        }
    }

    /// <summary>Adds what the changes of set point do to the derivatives. An open side has no barrier.</summary>
    private static void Open(in Stretch stretch, double scale, Span<double> gradient, Span<double> diagonal)
    {
        for (int i = 0; i < stretch.Count; i++)
        {
            int at = i;
            foreach (double weight in stretch.Weights)
            {
                double whole = stretch.Edges[at].Share(stretch.Features[at]), share = whole;
                (_, double pull, double stiffness) =
                    Aside(stretch.Openings[at], stretch.Edges[at], stretch.Features[at], stretch.IsTail, ref share);
                gradient[at] = (share == whole ? gradient[at] : 0) + (scale * weight * pull);
                diagonal[at] = (share == whole ? diagonal[at] : 0) + (scale * weight * stiffness);
                at += stretch.Width;
            }
        }
    }

    /// <summary>
    /// The barrier's derivatives for several variables. With v the shares times their derivatives, the gradient is
    /// slope·v, and the Hessian is bend·v·vᵀ and a diagonal.
    /// </summary>
    private void Differentiate(
        in Stretch stretch, double scale, Span<double> gradient, Span<double> diagonal, Curvature curvature, int term)
    {
        ReadOnlySpan<Opening> openings = stretch.Openings;
        (int node, int row) = Math.DivRem(stretch.First, width);
        int first = 0, count = stretch.Count;
        foreach (double part in stretch.Weights)
        {
            ReadOnlySpan<double> features = stretch.Features.Slice(first, count);
            ReadOnlySpan<Edge> edges = stretch.Edges.Slice(first, count);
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

            (_, double slope, double bend) = Barrier(s, stretch.Gap);
            curvature.SetTerm(node++, term, weight * bend, row, v);
            for (int i = 0; i < features.Length; i++)
            {
                v[i] *= weight * slope;
                squares[i] *= weight * slope;
            }

            first += width;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Stretch StretchOf(
        int chain, int node, bool isTail, ReadOnlySpan<double> weights, ReadOnlySpan<double> features, Targets targets)
    {
        int count = rows[chain + 1] - rows[chain], first = (node * width) + rows[chain];
        int length = Math.Max(0, ((weights.Length - 1) * width) + count);
        return new()
        {
            Weights = weights,
            Features = features.Slice(first, length),
            Edges = targets.Edges[first..],
            Openings = targets.IsOpen(chain) ? targets.Openings[first..] : default,
            First = first,
            Count = count,
            Width = width,
            IsTail = isTail,
            Gap = chains[chain].Rank == PromiseRank.Limit ? (isTail ? FirstGap : LimitGap) : isTail ? TailGap : Gap,
        };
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

    /// <summary>
    /// One chain over some nodes. The spans begin at its first variable at the first of them, which is the entry
    /// <see cref="First"/> of the whole horizon.
    /// </summary>
    private ref struct Stretch
    {
        public ReadOnlySpan<double> Weights, Features;
        public ReadOnlySpan<Edge> Edges;

        /// <summary>Empty if none of its set points changes.</summary>
        public ReadOnlySpan<Opening> Openings;
        public int First, Count, Width;
        public bool IsTail;
        public double Gap;
    }
}
