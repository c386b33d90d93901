using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Optimization;

/// <summary>What an input costs beside its price. Each array has an entry for each input.</summary>
/// <param name="Size">The paper's λ, on the square of its distance from the offset.</param>
/// <param name="Change">The weight on the square of its rate of change.</param>
/// <param name="Price">What the dearest input costs at the end of its range, where there are prices.</param>
internal sealed record InputWeights(double[] Size, double[] Change, double Price);

/// <summary>
/// The inputs' part of the cost: size, change, price, and a penalty that keeps the planned changes within the rates.
/// The size is that of the model's input, so the input that only cancels the estimated loads is free, and a load leaves
/// no offset.
/// </summary>
internal sealed class InputCost
{
    /// <summary>An input costs this much at the end of its range.</summary>
    public const double FullInput = 0.25;

    /// <summary>
    /// The share of a rate that a plan uses freely. The rest is a reserve for braking, and for the coarseness of long
    /// pieces.
    /// </summary>
    private const double FreeRate = 0.93, RateStiffness = 1e4;

    private readonly Actuators actuators;
    private readonly InputWeights weights;
    private readonly Grid grid;
    private readonly Belief belief;
    private readonly InputHistory history;
    private readonly int[] firstFree;
    private readonly PieceMeans? prices;
    private readonly double[] lengths;
    private double priceScale;

    public InputCost(Actuators actuators, InputWeights weights, Grid grid, Belief belief, InputHistory history)
    {
        this.actuators = actuators;
        this.weights = weights;
        this.grid = grid;
        this.belief = belief;
        this.history = history;
        firstFree = PlanBounds.FirstFreeOf(actuators, grid.Shape.Step);
        prices = actuators.Price is { } price
            ? new(grid, [.. price.Select((signal, i) => Delayed(signal, actuators.DeadTime[i]))])
            : null;
        lengths = new double[grid.Shape.Capacity];
        Curvature = new double[grid.Shape.Capacity * actuators.Count];
        ChangeCurvature = actuators.HasRates || weights.Change.Any(weight => weight > 0)
            ? new double[Curvature.Length]
            : [];
    }

    /// <summary>
    /// The second derivative by each of the model's inputs in each piece, from the last <see cref="Differentiate"/>.
    /// </summary>
    public double[] Curvature { get; }

    /// <summary>The same by its change from the piece before; empty if changes cost nothing.</summary>
    public double[] ChangeCurvature { get; }

    /// <summary>Whether <see cref="ChangeCurvature"/> may jump from one plan to the next.</summary>
    public bool HasRates => actuators.HasRates;

    /// <summary>Follows the grid's move.</summary>
    public void Update(bool all)
    {
        prices?.Update(all);
        for (int k = 0; k < grid.Pieces; k++)
        {
            lengths[k] = grid.LengthOf(k);
        }

        double dearest = 0;
        for (int k = 0; prices is not null && k < grid.Pieces; k++)
        {
            for (int i = 0; i < actuators.Count; i++)
            {
                dearest = Math.Max(dearest, Math.Abs(prices[k][i]) * actuators.Range[i]);
            }
        }

        priceScale = dearest > 0 ? weights.Price / dearest : 0;
    }

    /// <summary>The cost of a plan over a number of pieces, of which the last may count in part.</summary>
    public double Sum(ReadOnlySpan<double> plan, double pieces) => Visit(plan, Math.Min(pieces, grid.Pieces), default);

    /// <summary>Writes the gradient by the model's inputs, and the curvatures.</summary>
    public void Differentiate(ReadOnlySpan<double> plan, Span<double> gradient) => Visit(plan, grid.Pieces, gradient);

    /// <summary>The admissible input whose size costs least.</summary>
    public double RestOf(int input) => Math.Clamp(
        (actuators.Offset[input] - belief.Load[input] - belief.Equivalent[input]) / belief.Gain[input],
        actuators.Bounds.Min[input],
        actuators.Bounds.Max[input]);

    /// <summary>An input is paid for when it is sent, which is a dead time before its piece.</summary>
    private static Signal Delayed(Signal price, double delay) =>
        delay == 0 || price is LiveSignal ? price : new DelayedSignal(price, delay);

    private double Visit(ReadOnlySpan<double> plan, double pieces, Span<double> gradient)
    {
        int m = actuators.Count;
        double sum = 0;
        for (int i = 0; i < m; i++)
        {
            sum += Size(plan, pieces, i, gradient);
            for (int k = 0; k < pieces && (prices is not null || ChangeCurvature.Length > 0); k++)
            {
                sum += prices is null ? 0 : Price(plan, k, i, lengths[k] * Math.Min(pieces - k, 1), gradient);
                sum += ChangeCurvature.Length == 0 ? 0 : Change(plan, k, i, gradient);
            }
        }

        return sum;
    }

    private double Size(ReadOnlySpan<double> plan, double pieces, int input, Span<double> gradient)
    {
        double gain =
            belief.Gain[input], rest = actuators.Offset[input] - belief.Load[input] - belief.Equivalent[input];
        double weight = weights.Size[input], sum = 0, last = 0;
        double[] curvature = Curvature;
        int m = actuators.Count, at = input, count = (int)Math.Ceiling(pieces);
        foreach (double length in lengths.AsSpan(0, count))
        {
            double excess = (gain * plan[at]) - rest;
            sum += last = length * excess * excess;
            if ((uint)at < (uint)gradient.Length)
            {
                curvature[at] = 2 * weight * length;
                gradient[at] = 2 * weight * length * excess;
            }

            at += m;
        }

        return weight * (sum - ((count - pieces) * last));
    }

    /// <summary>Counts from the cheapest input, so that the cost is never negative.</summary>
    private double Price(ReadOnlySpan<double> plan, int piece, int input, double length, Span<double> gradient)
    {
        int at = (piece * actuators.Count) + input;
        double price = priceScale * length * prices![piece][input];
        if (!gradient.IsEmpty)
        {
            gradient[at] += price / belief.Gain[input];
        }

        return price * (plan[at] - (price > 0 ? actuators.Bounds.Min : actuators.Bounds.Max)[input]);
    }

    private double Change(ReadOnlySpan<double> plan, int piece, int input, Span<double> gradient)
    {
        int at = (piece * actuators.Count) + input, before = at - actuators.Count;
        double time = (lengths[piece] + lengths[Math.Max(piece - 1, 0)]) / 2, gain = belief.Gain[input];
        double rate =
            (plan[at] - (piece == 0 ? history.Last[input] : plan[before])) / time, bound = actuators.Rate[input];
        double excess = piece > firstFree[input] ? Math.Max(0, (Math.Abs(rate) / bound) - FreeRate) : 0;
        if (!gradient.IsEmpty)
        {
            double slope =
                2 * ((weights.Change[input] * rate) + (RateStiffness * Math.CopySign(excess, rate) / bound)) / gain;
            gradient[at] += slope;
            if (piece > 0)
            {
                gradient[before] -= slope;
            }

            ChangeCurvature[at] =
                2 * (weights.Change[input] + (excess > 0 ? RateStiffness / (bound * bound) : 0)) / (time * gain * gain);
        }

        return time * ((weights.Change[input] * rate * rate) + (RateStiffness * excess * excess));
    }

    private sealed class DelayedSignal(Signal source, double delay) : Signal
    {
        public override void Evaluate(double time, Span<double> derivatives) =>
            source.Evaluate(time - delay, derivatives);
    }
}
