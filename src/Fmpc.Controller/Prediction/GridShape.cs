using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Prediction;

/// <summary>What stays the same in every horizon. Lengths are counted in steps. The default is a single piece.</summary>
/// <param name="Shift">The time between two solves (δ).</param>
/// <param name="Step">The length of the shortest piece.</param>
/// <param name="Intervals">The intervals in a piece: enough to differentiate the output r − 1 times, and if possible a
/// multiple of four, for Boole's rule.</param>
internal sealed record GridShape(double Shift, double Step, int Intervals)
{
    /// <summary>The usual length of a horizon.</summary>
    public int Span { get; init; } = 1;

    /// <summary>The length to which it may shrink while its end is beyond help.</summary>
    public int ShortestSpan { get; init; } = 1;

    /// <summary>The length to which it may grow while a promise is broken.</summary>
    public int LongestSpan { get; init; } = 1;

    /// <summary>No piece is longer than 2^TopLevel steps. At 0 the pieces are uniform.</summary>
    public int TopLevel { get; init; }

    /// <summary>The steps at the start that stay single beyond the usual four.</summary>
    public int Lead { get; init; }

    /// <summary>
    /// The number of pieces at the start in which the promises are hard. They are never longer than a step.
    /// </summary>
    public int Head => IsGraded ? Math.Min(Span, Lead + 4) : Span;

    /// <summary>Whether the design chose the horizon, whose far part then only looks ahead.</summary>
    public bool IsGraded { get; init; }

    /// <summary>
    /// For each output and level, the power of time by which the output moves under a constant input over such a piece.
    /// </summary>
    public int[][] Powers { get; init; } = [];

    /// <summary>The most pieces in a horizon: about three of each length below the longest.</summary>
    public int Capacity => Math.Min(LongestSpan, Lead + (3 * (TopLevel + 1)) + (LongestSpan >> TopLevel));

    /// <summary>One piece, with nodes that suit the model.</summary>
    /// <exception cref="FmpcException">The model's fixed step does not fit the piece.</exception>
    public static GridShape For(IPredictionModel model, ControlTask task, int relativeDegree)
    {
        // A model that integrates itself gets no more nodes than it needs: close ones would magnify its noise. Nor does the
        // default horizon, whose cost is not the paper's to the last digit anyway.
        int intervals = (relativeDegree + (model is IOdeModel && task.Options.Horizon is not null ? 5 : 4)) / 4 * 4;

        // A fixed step that is very fine does not show.
        if (model is ISteppedModel { FixedStep: double tick } && task.Step / tick < Math.Pow(10, relativeDegree + 1))
        {
            long ticks = Grid.Count(task.Step, tick);
            int wanted = intervals;
            intervals = Enumerable.Range(relativeDegree, 13).Where(count => ticks > 0 && ticks % count == 0)
                .OrderBy(count => count % 4 != 0).ThenBy(count => Math.Abs(count - wanted - 0.1)).FirstOrDefault();
            Check.That(
                intervals > 0,
                task.Options.Step is null ? nameof(FunnelMpcOptions.Shift) : nameof(FunnelMpcOptions.Step),
                $"The model has a fixed step of {tick}, and a piece of {task.Step} cannot be cut into {relativeDegree} or a few more equal parts on that grid. Use a multiple of {wanted * tick:G9}.");
        }

        return new(task.Shift, task.Step, intervals);
    }

    /// <summary>
    /// The weight of each node in an integral over some intervals. Each part of a piece gets the best rule that fits
    /// into it.
    /// </summary>
    public double[] Weights(double intervals)
    {
        double[] weights = new double[(int)Math.Ceiling(intervals - Grid.Tolerance) + 1];
        double end = intervals + Grid.Tolerance;
        for (int node = 0; node < end - (2 * Grid.Tolerance);)
        {
            double room = Math.Min(end - node, Intervals - (node % Intervals));
            ReadOnlySpan<double> rule = room >= 4 ? [7, 32, 12, 32, 7] : room >= 3 ? [1, 3, 3, 1] : room >= 2
                ? [1, 4, 1]
                : [1, 1];
            double length = room >= 1 ? rule.Length - 1 : room - Grid.Tolerance;
            Numerics.Dense.AddScaled(weights.AsSpan(node), Step / Intervals * length / rule.ToArray().Sum(), rule);
            node += rule.Length - 1;
        }

        return weights;
    }
}
