using System.Runtime.CompilerServices;
using Fmpc.Controller.Numerics;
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

    /// <summary>Each variable's share at each node, and its derivative by the feature.</summary>
    private readonly double[] shares = new double[CountOf(chains, grid)], slopes = new double[CountOf(chains, grid)];

    /// <summary>The weight of each chain.</summary>
    private readonly double[] scales = [.. chains.Select(FullScale)];

    /// <summary>The chain of each variable.</summary>
    private readonly int[] chainOf = [.. chains.SelectMany((chain, c) => chain.Bands.Select(_ => c))];

    private int HardNodes => (grid.Head * grid.Intervals) + 1;

    /// <summary>
    /// A funnel that is lost whatever is done would outweigh all other promises, the more the further it is missed. So
    /// it counts less than one that is just missed, and those that can be kept are kept.
    /// </summary>
    public override bool Adapt(ReadOnlySpan<double> features, Targets targets)
    {
        ReadOnlySpan<Opening> openings = targets.Openings;
        bool hasDropped = false;
        for (int c = 0, first = 0; chains.Length > 1 && c < chains.Length
            && chains[c].Rank == PromiseRank.Funnel; first += chains[c++].Bands.Length)
        {
            double worst = 1;
            for (int row = first; row < grid.Nodes * width; row += width)
            {
                for (int at = row; at < row + chains[c].Bands.Length; at++)
                {
                    double share = targets.Edges[at].Share(features[at]);
                    Aside(openings.IsEmpty ? default : openings[at], targets.Edges[at], features[at], isTail: false,
                        ref share);
                    worst = double.MaxNative(worst, Math.Abs(share));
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
        TakeShares(features[..(weights.Length * width)], targets.Edges);
        double sum = targets.Openings.IsEmpty ? 0 : Open(features, targets, weights, default, default);
        double funnels = 0, limits = 0, atStart = 0;
        int hard = Math.Min(HardNodes, weights.Length), first = 0;
        foreach (Chain chain in chains)
        {
            bool isLimit = chain.Rank == PromiseRank.Limit;
            int count = chain.Bands.Length;
            double part = Sum(first, count, weights[..1], GapOf(isLimit, isHard: true), out double start)
                + Sum(first + width, count, weights[1..hard], GapOf(isLimit, isHard: true), out double worst)
                + Sum(first + (hard * width), count, weights[hard..], GapOf(isLimit, isHard: false), out _);
            sum += scales[chainOf[first]] * part;
            ref double largest = ref isLimit ? ref limits : ref funnels;
            largest = worst > largest ? worst : largest;
            atStart = !isLimit && start > atStart ? start : atStart;
            first += count;
        }

        return new(sum, Math.Sqrt(funnels), Math.Sqrt(limits), Math.Sqrt(atStart));
    }

    public override void Differentiate(
        ReadOnlySpan<double> features, Targets targets, ReadOnlySpan<double> weights, Span<double> gradient,
        Span<double> hessians)
    {
        features = features[..(weights.Length * width)];
        TakeShares(features, targets.Edges);
        TakeSlopes(features, targets.Edges);
        if (!targets.Openings.IsEmpty)
        {
            Open(features, targets, weights, default, default);
        }

        int hard = HardNodes, first = 0;
        foreach (Chain chain in chains)
        {
            Differentiate(chain, first, 0, weights[..hard], gradient, hessians);
            Differentiate(chain, first, hard, weights[hard..], gradient, hessians);
            first += chain.Bands.Length;
        }

        if (!targets.Openings.IsEmpty)
        {
            Open(features, targets, weights, gradient, hessians);
        }
    }

    private static double FullScale(Chain chain) => chain.Rank == PromiseRank.Limit ? LimitWeight : 1;

    private static int CountOf(Chain[] chains, Grid grid) =>
        ((grid.Shape.Capacity * grid.Intervals) + 1) * chains.Sum(chain => chain.Bands.Length);

    private void TakeShares(ReadOnlySpan<double> features, ReadOnlySpan<Edge> edges)
    {
        Span<double> result = shares.AsSpan(0, features.Length);
        edges = edges[..features.Length];
        for (int at = 0; at < features.Length; at++)
        {
            result[at] = edges[at].Share(features[at]);
        }
    }

    private void TakeSlopes(ReadOnlySpan<double> features, ReadOnlySpan<Edge> edges)
    {
        Span<double> result = slopes.AsSpan(0, features.Length);
        edges = edges[..features.Length];
        for (int at = 0; at < features.Length; at++)
        {
            result[at] = edges[at].Slope(features[at]);
        }
    }

    /// <summary>The barrier of one chain over some nodes, and its largest ρ² there.</summary>
    private double Sum(int at, int count, ReadOnlySpan<double> weights, double gap, out double worst)
    {
        double[] all = shares;
        double sum = 0, largest = 0;
        int stride = width;
        foreach (double weight in weights)
        {
            double s = SquareAt(all, at, count);
            sum += weight * Barrier(s, gap).Value;
            largest = double.MaxNative(s, largest);
            at += stride;
        }

        worst = largest;
        return sum;
    }

    /// <summary>
    /// The derivatives of one chain's barrier from a node on. Its variables come from the row <paramref name="first"/>
    /// on.
    /// </summary>
    private void Differentiate(
        Chain chain, int first, int node, ReadOnlySpan<double> weights, Span<double> gradient, Span<double> hessians)
    {
        bool isLimit = chain.Rank == PromiseRank.Limit;
        double gap = GapOf(isLimit, isHard: node == 0), factor = scales[chainOf[first]];
        double[] all = shares, inverses = slopes;
        int count = chain.Bands.Length, stride = width, row = (node * stride) + first;
        foreach (double share in weights)
        {
            double s = SquareAt(all, row, count), weight = factor * share;
            (_, double slope, double bend) = Barrier(s, gap);
            if (count == 1)
            {
                gradient[row] = weight * slope * all[row] * inverses[row];
                hessians[(row * stride) + first] = weight * ((bend * s) + slope) * inverses[row] * inverses[row];
            }
            else
            {
                Spread(row, count, weight * slope, weight * bend, gradient, hessians[((row * stride) + first)..]);
            }

            row += stride;
        }
    }

    /// <summary>
    /// With v the shares' derivatives times the shares, the gradient is slope·v and the Hessian bend·v·vᵀ and a
    /// diagonal.
    /// </summary>
    private void Spread(int row, int count, double slope, double bend, Span<double> gradient, Span<double> hessian)
    {
        Span<double> direction = gradient.Slice(row, count);
        for (int i = 0; i < direction.Length; i++)
        {
            direction[i] = shares[row + i] * slopes[row + i];
        }

        for (int i = 0; i < direction.Length; i++)
        {
            Dense.SetScaled(hessian[(i * width)..], bend * direction[i], direction);
            hessian[(i * width) + i] += slope * slopes[row + i] * slopes[row + i];
        }

        Dense.Scale(direction, slope);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double SquareAt(double[] shares, int at, int count)
    {
        double s = shares[at] * shares[at];
        for (int i = 1; i < count; i++)
        {
            s += shares[at + i] * shares[at + i];
        }

        return s;
    }

    /// <summary>
    /// Takes the shares away on open sides. Returns what the changes of set point cost, and adds its derivatives if
    /// wanted.
    /// </summary>
    private double Open(ReadOnlySpan<double> features, Targets targets, ReadOnlySpan<double> weights,
        Span<double> gradient, Span<double> hessians)
    {
        ReadOnlySpan<Opening> openings = targets.Openings;
        ReadOnlySpan<Edge> edges = targets.Edges;
        double sum = 0;
        int hard = HardNodes;
        foreach (int row in targets.OpenRows)
        {
            double scale = scales[chainOf[row]];
            for (int node = 0, at = row; node < weights.Length; node++, at += width)
            {
                double whole = edges[at].Share(features[at]), share = whole, weight = scale * weights[node];
                (double value, double pull, double stiffness) =
                    Aside(openings[at], edges[at], features[at], node >= hard, ref share);
                sum += weight * value;
                if (!gradient.IsEmpty)
                {
                    gradient[at] += weight * pull;
                    hessians[(at * width) + row] += weight * stiffness;
                }
                else if (share != whole)
                {
                    shares[at] = slopes[at] = 0;
                }
            }
        }

        return sum;
    }

    /// <summary>
    /// What a change of set point adds, with two derivatives by the feature. On the open side it takes the share away.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (double Value, double Slope, double Bend) Aside(
        in Opening opening, in Edge edge, double feature, bool isTail, ref double share)
    {
        double along = share * opening.Side;
        if (along > 0 && opening.InverseWidth > 0)
        {
            double distance = (feature - edge.High) * opening.InverseWidth;
            share = 0;
            return (distance * distance, 2 * distance * opening.InverseWidth,
                2 * opening.InverseWidth * opening.InverseWidth);
        }

        double excess = -along - Guard, slope = -opening.Side * edge.Above;
        return isTail && excess > 0
            ? (GuardStiffness * excess * excess, 2 * GuardStiffness * excess * slope,
                2 * GuardStiffness * slope * slope)
            : default;
    }

    private double GapOf(bool isLimit, bool isHard) =>
        isLimit ? (isHard ? LimitGap : FirstGap) : isHard ? Gap : TailGap;
}
