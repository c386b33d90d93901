using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The barrier of each chain, on the norm of its variables' shares. For one funnel this is the paper's ‖e_r‖²/(θ² − ‖e_r‖²). A limit
/// has a share only in the zones next to its sides. On an open side a variable costs a plain square instead.
/// </summary>
internal sealed class PromiseCost(Chain[] chains, Grid grid) : StageCost
{
    /// <summary>Long pieces cannot follow a reference exactly, so beyond the head a funnel's barrier stops stiffening early.</summary>
    private const double TailGap = 0.15;

    /// <summary>There, the side beyond a new set point keeps its stiffness from this share on, so that haste buys no overshoot.</summary>
    private const double Guard = 0.6, GuardStiffness = 1000;

    private const double LimitWeight = 3;

    private readonly int width = chains.Sum(chain => chain.Bands.Length);

    /// <summary>Each variable's share at a node, and its derivative by the feature.</summary>
    private readonly (double Share, double Slope)[] parts = new (double, double)[chains.Max(chain => chain.Bands.Length)];

    /// <summary>The weight of each chain.</summary>
    private readonly double[] scales = [.. chains.Select(FullScale)];

    /// <summary>
    /// A funnel that is lost whatever is done would outweigh all other promises, the more the further it is missed. So it counts
    /// less than one that is just missed, and those that can be kept are kept.
    /// </summary>
    public override bool Adapt(ReadOnlySpan<double> features, Targets targets)
    {
        ReadOnlySpan<Opening> openings = targets.Openings;
        bool hasDropped = false;
        for (int c = 0, first = 0; chains.Length > 1 && c < chains.Length && chains[c].Rank == PromiseRank.Funnel; first += chains[c++].Bands.Length)
        {
            double worst = 1;
            for (int row = first; row < grid.Nodes * width; row += width)
            {
                for (int at = row; at < row + chains[c].Bands.Length; at++)
                {
                    double share = targets.Edges[at].Share(features[at]);
                    Aside(openings.IsEmpty ? default : openings[at], targets.Edges[at], features[at], isTail: false, ref share);
                    worst = Math.Max(worst, Math.Abs(share));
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
        ReadOnlySpan<Edge> edges = targets.Edges;
        ReadOnlySpan<Opening> openings = targets.Openings;
        double sum = 0, funnels = 0, limits = 0, atStart = 0;
        int lastHard = grid.Head * grid.Intervals, first = 0;
        for (int c = 0; c < chains.Length; c++)
        {
            bool isLimit = chains[c].Rank == PromiseRank.Limit;
            int count = chains[c].Bands.Length;
            double part = 0, worst = 0;
            for (int node = 0, row = first; node < weights.Length; node++, row += width)
            {
                double s = 0, aside = 0;
                for (int at = row; at < row + count; at++)
                {
                    double share = edges[at].Share(features[at]);
                    if (!openings.IsEmpty)
                    {
                        aside += Aside(openings[at], edges[at], features[at], node > lastHard, ref share).Value;
                    }

                    s += share * share;
                }

                part += weights[node] * (Barrier(s, GapOf(isLimit, node <= lastHard)).Value + aside);
                worst = s > worst && node > 0 && node <= lastHard ? s : worst;
                atStart = node == 0 && !isLimit && s > atStart ? s : atStart;
            }

            sum += scales[c] * part;
            (funnels, limits) = isLimit ? (funnels, Math.Max(limits, worst)) : (Math.Max(funnels, worst), limits);
            first += count;
        }

        return new(sum, Math.Sqrt(funnels), Math.Sqrt(limits), Math.Sqrt(atStart));
    }

    public override void Differentiate(
        ReadOnlySpan<double> features, Targets targets, ReadOnlySpan<double> weights, Span<double> gradient, Span<double> hessians)
    {
        ReadOnlySpan<Edge> edges = targets.Edges;
        ReadOnlySpan<Opening> openings = targets.Openings;
        int lastHard = grid.Head * grid.Intervals, first = 0;
        for (int c = 0; c < chains.Length; c++)
        {
            bool isLimit = chains[c].Rank == PromiseRank.Limit;
            int count = chains[c].Bands.Length;
            for (int node = 0, row = first; node < weights.Length; node++, row += width)
            {
                double s = 0, weight = scales[c] * weights[node];
                for (int i = 0, at = row; i < count; i++, at++)
                {
                    double share = edges[at].Share(features[at]), whole = share;
                    if (!openings.IsEmpty)
                    {
                        Aside(openings[at], edges[at], features[at], node > lastHard, ref share);
                    }

                    parts[i] = (share, share == whole ? edges[at].Slope(features[at]) : 0);
                    s += share * share;
                }

                (_, double slope, double bend) = Barrier(s, GapOf(isLimit, node <= lastHard));
                for (int i = 0, at = row; i < count; i++, at++)
                {
                    (double share, double inverse) = parts[i];
                    Span<double> hessian = hessians.Slice((at * width) + first, count);
                    for (int j = 0; j < count; j++)
                    {
                        hessian[j] = weight * bend * share * inverse * parts[j].Share * parts[j].Slope;
                    }

                    gradient[at] = weight * slope * share * inverse;
                    hessian[i] += weight * slope * inverse * inverse;
                    if (!openings.IsEmpty)
                    {
                        share = edges[at].Share(features[at]);
                        (_, double pull, double stiffness) = Aside(openings[at], edges[at], features[at], node > lastHard, ref share);
                        gradient[at] += weight * pull;
                        hessian[i] += weight * stiffness;
                    }
                }
            }

            first += count;
        }
    }

    private static double FullScale(Chain chain) => chain.Rank == PromiseRank.Limit ? LimitWeight : 1;

    /// <summary>What a change of set point adds, with two derivatives by the feature. On the open side it takes the share away.</summary>
    private static (double Value, double Slope, double Bend) Aside(in Opening opening, in Edge edge, double feature, bool isTail, ref double share)
    {
        double along = share * opening.Side;
        if (along > 0 && opening.InverseWidth > 0)
        {
            double distance = (feature - edge.High) * opening.InverseWidth;
            share = 0;
            return (distance * distance, 2 * distance * opening.InverseWidth, 2 * opening.InverseWidth * opening.InverseWidth);
        }

        double excess = -along - Guard, slope = -opening.Side * edge.Above;
        return isTail && excess > 0
            ? (GuardStiffness * excess * excess, 2 * GuardStiffness * excess * slope, 2 * GuardStiffness * slope * slope)
            : default;
    }

    private double GapOf(bool isLimit, bool isHard) => isLimit ? (isHard ? LimitGap : FirstGap) : isHard ? Gap : TailGap;
}
