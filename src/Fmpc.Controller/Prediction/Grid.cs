namespace Fmpc.Controller.Prediction;

/// <summary>The times of a horizon: pieces of constant input, each cut into equal intervals between the nodes where the cost is taken.</summary>
/// <param name="Shift">The time between two solves (δ).</param>
/// <param name="Step">The length of a piece.</param>
/// <param name="Intervals">The intervals in a piece: enough to differentiate the output r − 1 times, and if possible a multiple of four,
/// for Boole's rule.</param>
/// <param name="Pieces">The pieces in a horizon.</param>
internal sealed record Grid(double Shift, double Step, int Intervals, int Pieces)
{
    /// <summary>Times that differ by less than this share of a step are the same time; masters sum their steps and drift.</summary>
    public const double Tolerance = 1e-5;

    public int Nodes => (Pieces * Intervals) + 1;

    public double Interval => Step / Intervals;

    /// <summary>One piece, with nodes that suit the model.</summary>
    /// <exception cref="FmpcException">The model's fixed step does not fit the piece.</exception>
    public static Grid PieceFor(IPredictionModel model, Settings settings, int relativeDegree)
    {
        // A model that integrates itself gets no more nodes than it needs: close ones would magnify its noise.
        int intervals = (relativeDegree + (model is IOdeModel ? 5 : 4)) / 4 * 4;

        // A fixed step that is very fine does not show.
        if (model is ISteppedModel { FixedStep: double tick } && settings.Step / tick < Math.Pow(10, relativeDegree + 1))
        {
            long ticks = Count(settings.Step, tick);
            int wanted = intervals;
            intervals = Enumerable.Range(relativeDegree, 13).Where(count => ticks > 0 && ticks % count == 0)
                .OrderBy(count => count % 4 != 0).ThenBy(count => Math.Abs(count - wanted - 0.1)).FirstOrDefault();
            Settings.Require(
                intervals > 0,
                settings.Options.Step is null ? nameof(FunnelMpcOptions.Shift) : nameof(FunnelMpcOptions.Step),
                $"The model has a fixed step of {tick}, and a piece of {settings.Step} cannot be cut into {relativeDegree} or a few more equal parts on that grid. Use a multiple of {wanted * tick:G9}.");
        }

        return new(settings.Options.Shift, settings.Step, intervals, Pieces: 1);
    }

    /// <summary>How many units make a time, or −1 if no whole number does.</summary>
    public static long Count(double time, double unit) =>
        Math.Abs((time / unit) - Math.Round(time / unit)) <= Tolerance ? (long)Math.Round(time / unit) : -1;

    /// <summary>The weight of each node in an integral from the start. Each part of a piece gets the best rule that fits into it.</summary>
    public double[] Weights(double duration)
    {
        double[] weights = new double[Nodes];
        double end = Math.Min(duration / Interval, Nodes - 1) + Tolerance;
        for (int node = 0; node < end - (2 * Tolerance);)
        {
            double room = Math.Min(end - node, Intervals - (node % Intervals));
            ReadOnlySpan<double> rule = room >= 4 ? [7, 32, 12, 32, 7] : room >= 3 ? [1, 3, 3, 1] : room >= 2 ? [1, 4, 1] : [1, 1];
            double length = room >= 1 ? rule.Length - 1 : room - Tolerance;
            Numerics.Dense.AddScaled(weights.AsSpan(node), Interval * length / rule.ToArray().Sum(), rule);
            node += rule.Length - 1;
        }

        return weights;
    }
}
