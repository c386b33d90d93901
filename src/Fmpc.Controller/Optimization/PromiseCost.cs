using System.Runtime.CompilerServices;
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
                (double part, double first, double later) =
                    StretchOf(c, node, isTail: node > 0, weights[node..end], features, targets).Sum();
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
                StretchOf(c, node, isTail: node > 1, weights[node..end], features, targets)
                    .Differentiate(scales[c], gradient, curvature, term);
            }
        }
    }

    private static double FullScale(Chain chain) => chain.Rank == PromiseRank.Limit ? LimitWeight : 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Stretch StretchOf(
        int chain, int node, bool isTail, ReadOnlySpan<double> weights, ReadOnlySpan<double> features, Targets targets)
    {
        int count = rows[chain + 1] - rows[chain], first = (node * width) + rows[chain];
        int length = ((weights.Length - 1) * width) + count;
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
}
