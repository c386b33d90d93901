using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// A plan with the features that it gives at the nodes, and its score. The arrays have room for the longest horizon.
/// </summary>
internal sealed class Iterate(Grid grid, int inputs, int width)
{
    public double[] Plan { get; } = new double[grid.Shape.Capacity * inputs];

    public double[] Features { get; } = new double[((grid.Shape.Capacity * grid.Intervals) + 1) * width];

    /// <summary>The part of the plan that the grid uses.</summary>
    public Span<double> Used => Plan.AsSpan(0, grid.Pieces * inputs);

    public Score Score { get; set; }

    public double Cost => Score.Cost;

    public bool IsInside => Score.IsInside;

    public Span<double> InputOf(int piece) => Plan.AsSpan(piece * inputs, inputs);

    public void CopyFrom(Iterate other)
    {
        other.Used.CopyTo(Plan);
        other.Features.AsSpan(0, grid.Nodes * width).CopyTo(Features);
        Score = other.Score;
    }
}
