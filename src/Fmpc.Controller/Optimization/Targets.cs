using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The promises at the nodes of the horizon, as bounds on the features. Pieces that the grid keeps are carried over.
/// </summary>
internal sealed class Targets
{
    /// <summary>
    /// An open side starts this many times as wide as its jump. Haste would cost input, and show every fault of the
    /// model.
    /// </summary>
    private const double Leisure = 10;

    private readonly Grid grid;
    private readonly Chain[] chains;
    private readonly PromiseMonitor monitor;

    /// <summary>For each feature, whether its promise has a live signal, whose changes cannot be carried over.</summary>
    private readonly bool[] isLive;
    private readonly LiveSignal[] live;
    private readonly double[] derivatives;
    private readonly Opening[] openings;
    private readonly bool[] isOpen;
    private Edge[] edges;
    private Edge[] earlier;
    private bool hasOpenings;
    private long liveChanges;

    public Targets(Grid grid, Chain[] chains, PromiseMonitor monitor)
    {
        this.grid = grid;
        this.chains = chains;
        this.monitor = monitor;
        Features = FeaturesOf(chains);
        derivatives = new double[Math.Max(2, chains.Max(chain => chain.Polynomial.Length))];
        bool isBoundaryLive = monitor.Promises.Any(promise => promise.Boundary is LiveSignal);
        isLive = [.. chains.SelectMany(chain => chain.Bands)
            .Select(band =>
                isBoundaryLive || band.Aim is LiveSignal || band.Min is LiveSignal || band.Max is LiveSignal)];
        live = [.. chains.SelectMany(chain => chain.Bands).SelectMany(band => new[] { band.Aim, band.Min, band.Max })
            .Concat(monitor.Promises.Select(promise => promise.Boundary)).OfType<LiveSignal>()];
        edges = new Edge[((grid.Shape.Capacity * grid.Intervals) + 1) * Features.Length];
        earlier = new Edge[edges.Length];
        openings = new Opening[edges.Length];
        isOpen = new bool[chains.Length];
    }

    /// <summary>One for each variable of each chain, in the chain's unit.</summary>
    public Feature[] Features { get; }

    /// <summary>For each node, an entry for each feature.</summary>
    public ReadOnlySpan<Edge> Edges => edges;

    /// <summary>Laid out like <see cref="Edges"/>; empty if no set point changes in the horizon.</summary>
    public ReadOnlySpan<Opening> Openings => hasOpenings ? openings : default;

    /// <summary>Whether a chain has an opening at some node.</summary>
    public bool IsOpen(int chain) => isOpen[chain];

    public static Feature[] FeaturesOf(Chain[] chains) => [.. chains.SelectMany(chain => chain.Bands.Select(band =>
        new Feature(band.Output, [.. chain.Polynomial.Select(c => c / (chain.Unit * band.Scale))],
            chain.HasFeedthrough)))];

    /// <summary>Follows the grid's move.</summary>
    public void Update(bool all)
    {
        int width = Features.Length, perPiece = grid.Intervals * width;
        (earlier, edges) = (edges, earlier);
        long changes = 0;
        foreach (LiveSignal signal in live)
        {
            changes += signal.Changes;
        }

        bool hasChanged = changes != liveChanges;
        liveChanges = changes;
        for (int k = 0, copied = 0; k < grid.Pieces; k++)
        {
            bool isKept = grid[k].IsKept && !all;
            if (isKept && k >= copied)
            {
                // Kept pieces in a row were in a row before.
                for (copied = k + 1; copied < grid.Pieces && grid[copied].IsKept;)
                {
                    copied++;
                }

                int skipped = k == 0 ? 0 : width;
                earlier.AsSpan((grid[k].Parent * perPiece) + skipped, ((copied - k) * perPiece) + width - skipped)
                    .CopyTo(edges.AsSpan((k * perPiece) + skipped));
            }

            if (!isKept || hasChanged)
            {
                Evaluate(k, onlyLive: isKept);
            }
        }

        monitor.LookAhead(grid.TimeOf(grid.Pieces - 1, grid.Intervals));
        hasOpenings = false;
        for (int c = 0, row = 0; c < chains.Length; c++)
        {
            isOpen[c] = false;
            foreach (Band band in chains[c].Bands)
            {
                isOpen[c] |= Open(chains[c], band, row++);
            }
        }
    }

    private void Evaluate(int piece, bool onlyLive)
    {
        int row = 0;
        foreach (Chain chain in chains)
        {
            for (int node = piece == 0 ? 0 : 1; node <= grid.Intervals
                && (!onlyLive || isLive.AsSpan(row, chain.Bands.Length).Contains(true)); node++)
            {
                Evaluate(chain, row, piece, node);
                for (int i = 0; node == grid.Intervals && grid[piece].Level > 0 && i < chain.Bands.Length; i++)
                {
                    AllowRipple(piece, row + i);
                }
            }

            row += chain.Bands.Length;
        }
    }

    /// <summary>A signal that stops making sense, as a formula may beyond the stop time, keeps its last good value.</summary>
    private void Evaluate(Chain chain, int row, int piece, int node)
    {
        int at = (((piece * grid.Intervals) + node) * Features.Length) + row;
        double time = grid.TimeOf(piece, Features[row].NodeFor(node));
        double inverse = chain.Unit / chain.Theta?.ValueAt(time - monitor.ClockStart) ?? 0;
        foreach (Band band in chain.Bands)
        {
            double[] polynomial = Features[row++].Polynomial;
            Edge before = at < Features.Length ? earlier[at] : edges[at - Features.Length];
            edges[at++] = band.Aim is null
                ? Between(chain, band, polynomial, time,
                    (4 * chain.Lag) + (grid.LengthOf(piece) / grid.Intervals), before)
                : Around(Filtered(band.Aim, polynomial, time), inverse, before);
        }
    }

    /// <summary>
    /// Under a constant input a variable follows little more than a polynomial, which misses the aim by about a
    /// multiple of the aim's next difference. A long piece's funnel is widened by twice that, since the piece will be
    /// split before it is applied.
    /// </summary>
    private void AllowRipple(int piece, int row)
    {
        ReadOnlySpan<double> misses = [2, 1.4, 0.6, 0.2];
        int width =
            Features.Length, first = (piece * grid.Intervals * width) + row, stride = Math.Max(1, grid.Intervals / 4);
        Span<double> differences = stackalloc double[(grid.Intervals / stride) + 1];
        for (int i = 0; i < differences.Length; i++)
        {
            differences[i] = edges[first + (i * stride * width)].High;
        }

        Dense.Combine(differences, differences, -1, differences[1..]);
        differences = differences[..^1];

        // A jump is no ripple. A plan that took it for one would count on changing sides before the jump.
        double total = 0;
        foreach (double difference in differences)
        {
            total += Math.Abs(difference);
        }

        if (Dense.MaxAbs(differences) > 0.95 * total && monitor.Settle > 0)
        {
            return;
        }

        int degree =
            Math.Min(grid.Shape.Powers[Features[row].Output][grid[piece].Level], Math.Min(differences.Length - 1, 3));
        for (int order = 1; order <= degree; order++, differences = differences[..^1])
        {
            Dense.Combine(differences, differences, -1, differences[1..]);
        }

        double ripple = 2 * misses[degree] * Dense.MaxAbs(differences);
        for (int node = 1, at = first + width; node <= grid.Intervals && edges[at].Low == edges[at].High; node++,
            at += width)
        {
            double inverse = 1 / ((1 / edges[at].Above) + ripple);
            edges[at] = edges[at] with { Below = inverse, Above = inverse };
        }
    }

    private static Edge Around(double aim, double inverse, in Edge before)
    {
        aim = double.IsFinite(aim) ? aim : before.High;
        inverse = inverse is > 0 and < 1e150 ? inverse : before.Above;
        return new(aim, aim, inverse, inverse);
    }

    private Edge Between(Chain chain, Band band, double[] polynomial, double time, double lead, in Edge before)
    {
        double lower = band.Min is null ? double.NegativeInfinity : Side(band.Min, -1, chain.Zone.Below);
        double upper = band.Max is null ? double.PositiveInfinity : Side(band.Max, 1, chain.Zone.Above);
        double most = upper > lower ? (upper - lower) / 4 : double.PositiveInfinity;
        double below =
            Math.Min(most, polynomial[0] * chain.Zone.Below), above = Math.Min(most, polynomial[0] * chain.Zone.Above);
        return double.IsNaN(lower) || double.IsNaN(upper)
            ? before
            : new(Math.Min(lower + below, upper - above), upper - above, 1 / below, 1 / above);

        // The variable trails its feature, and is not seen between nodes. So a side that jumps inwards comes that much
        // earlier.
        double Side(Signal side, int outwards, double zone)
        {
            Span<double> now = stackalloc double[2], later = stackalloc double[2];
            side.Evaluate(time, now);
            side.Evaluate(time + lead, later);
            double jump = SetPoint.Excess(later[0] - now[0], now[1] * lead, later[1] * lead);
            return Filtered(side, polynomial, time) + (jump * outwards < -0.1 * zone ? polynomial[0] * jump : 0);
        }
    }

    private double Filtered(Signal signal, double[] polynomial, double time)
    {
        signal.Evaluate(time, derivatives.AsSpan(0, polynomial.Length));
        return Dense.Dot(polynomial, derivatives);
    }

    /// <summary>
    /// The side that an output comes from stays open until a little before it must have settled, and narrows on the
    /// way. After a broken funnel it stays open until the output is near, and is narrow from the start: that return is
    /// as fast as the actuator allows.
    /// </summary>
    private bool Open(Chain chain, Band band, int row)
    {
        double start = grid.TimeOf(0), settle = monitor.Settle, excursion = monitor.Excursion(band),
            unit = Features[row].Polynomial[0];
        Jump last = monitor.JumpAt(band, double.PositiveInfinity), present = monitor.JumpAt(band, start);
        if (excursion == 0 && !(last.Side != 0 && start < last.Time + settle))
        {
            return false;
        }

        if (!hasOpenings)
        {
            Array.Clear(openings, 0, grid.Nodes * Features.Length);
        }

        hasOpenings = true;
        double allowed = settle - Math.Min(0.1 * settle, (0.03 * settle) + grid.Shape.Step + (2 * chain.Lag));
        for (int node = 0, at = row; node < grid.Nodes; node++, at += Features.Length)
        {
            int piece = Math.Max(0, node - 1) / grid.Intervals;
            double time =
                grid.TimeOf(piece, Features[row].NodeFor(node - (piece * grid.Intervals))), width = 1 / edges[at].Above;
            Jump jump = monitor.JumpAt(band, time);
            double left = 1 - ((time - jump.Time) / allowed), distance = unit * Math.Abs(excursion);
            openings[at] = excursion != 0 && jump == present
                ? new(Math.Sign(excursion),
                    distance * edges[row].Above > 2 ? 1 / Math.Max(0.25 * width, 0.1 * distance) : 0)
                : jump.Side != 0 && start < jump.Time + settle
                ? new(jump.Side, left > 0 ? 1 / (width + (Leisure * unit * jump.Distance * left * left * left)) : 0)
                : default;
        }

        return true;
    }
}
