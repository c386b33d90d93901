namespace Fmpc.Controller.Prediction;

/// <summary>The times of a horizon: pieces of constant input, each cut into equal intervals between the nodes where the cost is taken.</summary>
/// <param name="Shift">The time between two solves (δ).</param>
/// <param name="Step">The length of a piece.</param>
/// <param name="Intervals">The intervals in a piece: a multiple of four, for Boole's rule, and enough to differentiate the output r − 1 times.</param>
/// <param name="Pieces">The pieces in a horizon.</param>
internal sealed record Grid(double Shift, double Step, int Intervals, int Pieces)
{
    /// <summary>Times that differ by less than this share of a step are the same time; masters sum their steps and drift.</summary>
    public const double Tolerance = 1e-5;

    public int Nodes => (Pieces * Intervals) + 1;

    public double Interval => Step / Intervals;

    /// <summary>A model that integrates itself gets no more than it needs: close nodes would magnify its noise.</summary>
    public static int IntervalsFor(int relativeDegree, bool isStepped) => (relativeDegree + (isStepped ? 4 : 5)) / 4 * 4;

    /// <summary>How many units make a time, or −1 if no whole number does.</summary>
    public static long Count(double time, double unit) =>
        Math.Abs((time / unit) - Math.Round(time / unit)) <= Tolerance ? (long)Math.Round(time / unit) : -1;

    /// <summary>The weight of each node in an integral from the start: Boole's rule, and the trapezoid's for what is left over.</summary>
    public double[] Weights(double duration)
    {
        double[] weights = new double[Nodes];
        double left = Math.Min(duration / Interval, Nodes - 1);
        int node = 0;
        for (; left > 4 - Tolerance; left -= 4, node += 4)
        {
            Numerics.Dense.AddScaled(weights.AsSpan(node), Interval * 2 / 45, [7, 32, 12, 32, 7]);
        }

        for (; left > Tolerance; left--, node++)
        {
            Numerics.Dense.AddScaled(weights.AsSpan(node), Interval * Math.Min(left, 1) / 2, [1, 1]);
        }

        return weights;
    }
}
