using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The integral over the horizon of the stage cost: the barriers by Boole's rule, plus the cost of the inputs.
/// </summary>
internal sealed class Objective
{
    private readonly double[] pieceWeights;
    private readonly double[] shiftWeights;
    private readonly double[] nodeWeights;
    private readonly double[] featureOffset;

    /// <summary>The number of pieces for which <see cref="nodeWeights"/> are set.</summary>
    private int weighted;

    public Objective(StageCost stage, Targets targets, InputCost inputs, Grid grid, Belief belief)
    {
        Stage = stage;
        Targets = targets;
        Inputs = inputs;
        Grid = grid;
        Belief = belief;
        pieceWeights = grid.Shape.Weights(grid.Intervals);
        shiftWeights = grid.Shape.Weights(Math.Min(grid.Shape.Shift / grid.Shape.Step, grid.Head) * grid.Intervals);
        nodeWeights = new double[(grid.Shape.Capacity * grid.Intervals) + 1];
        featureOffset = new double[targets.Features.Length];
    }

    public StageCost Stage { get; }

    public Targets Targets { get; }

    public InputCost Inputs { get; }

    public Grid Grid { get; }

    public Belief Belief { get; }

    /// <summary>The features at one node.</summary>
    public int Width => featureOffset.Length;

    public Iterate NewIterate() => new(Grid, Belief.Gain.Length, Width);

    /// <summary>
    /// Follows the grid's move and the belief. With <paramref name="all"/>, nothing is carried over from the horizon
    /// before.
    /// </summary>
    public void Update(bool all)
    {
        Targets.Update(all);
        Inputs.Update(all);
        weighted = Grid.Shape.TopLevel > 0 ? 0 : weighted;
        for (int i = 0; i < Width; i++)
        {
            featureOffset[i] =
                Dense.Dot(Targets.Features[i].Polynomial, Belief.OutputOffset[Targets.Features[i].Output]);
        }
    }

    /// <summary>The share of the way to a side that a predicted feature has at one node; 0 on a side that is open.</summary>
    public double Share(double[] features, int node, int feature)
    {
        int at = (node * Width) + feature;
        double share = Distance(features, node, feature);
        return !Targets.Openings.IsEmpty && Targets.Openings[at].Covers(share) ? 0 : share;
    }

    /// <summary>The same as if no side were open.</summary>
    public double Distance(double[] features, int node, int feature) =>
        Targets.Edges[(node * Width) + feature].Share(features[(node * Width) + feature] + featureOffset[feature]);

    /// <summary>
    /// Sets an iterate's features from predicted ones, and then its score. False if its cost is not finite.
    /// </summary>
    public bool Evaluate(Iterate iterate, double[] features)
    {
        Span<double> shifted = iterate.Features.AsSpan(0, Grid.Nodes * Width);
        features.AsSpan(0, shifted.Length).CopyTo(shifted);
        for (int feature = 0; feature < Width; feature++)
        {
            for (int i = feature; featureOffset[feature] != 0 && i < shifted.Length; i += Width)
            {
                shifted[i] += featureOffset[feature];
            }
        }

        Evaluate(iterate);
        return double.IsFinite(iterate.Cost);
    }

    /// <summary>Sets an iterate's score from its plan and features.</summary>
    public void Evaluate(Iterate iterate)
    {
        Score score = Stage.Sum(iterate.Features, Targets, Weights());
        iterate.Score = score with { Cost = score.Cost + Inputs.Sum(iterate.Plan, Grid.Pieces) };
    }

    /// <summary>
    /// What a gain is measured against: the cost, and that of a fifth of the funnel, so that a tiny one is not
    /// polished.
    /// </summary>
    public double ScaleOf(Iterate iterate) =>
        iterate.Cost + (0.04 * (Grid.TimeOf(Grid.Pieces - 1, Grid.Intervals) - Grid.TimeOf(0)));

    /// <summary>
    /// The largest distance from an aim at the starts of the pieces in which the promises are hard, in narrowest
    /// funnels.
    /// </summary>
    public double ResidualOf(Iterate iterate)
    {
        ReadOnlySpan<Edge> edges = Targets.Edges;
        double largest = 0;
        for (int node = 0; node < Grid.Head * Grid.Intervals; node += Grid.Intervals)
        {
            for (int at = node * Width; at < (node + 1) * Width; at++)
            {
                largest = edges[at].Low == edges[at].High
                    ? double.MaxNative(largest, Math.Abs(iterate.Features[at] - edges[at].High))
                    : largest;
            }
        }

        return largest;
    }

    /// <summary>The part of an iterate's cost that falls in the first shift.</summary>
    public double FirstShift(Iterate iterate) =>
        Stage.Sum(iterate.Features, Targets, shiftWeights).Cost
            + Inputs.Sum(iterate.Plan, Grid.Shape.Shift / Grid.Shape.Step);

    /// <summary>
    /// The gradient by the model's inputs with the features held fixed, and gradient and Hessians by the features.
    /// </summary>
    public void Differentiate(
        Iterate iterate, Span<double> planGradient, Span<double> featureGradient, Curvature curvature)
    {
        Stage.Differentiate(iterate.Features, Targets, Weights(), featureGradient, curvature);
        Inputs.Differentiate(iterate.Plan, planGradient);
    }

    private ReadOnlySpan<double> Weights()
    {
        if (weighted != Grid.Pieces)
        {
            weighted = Grid.Pieces;
            Array.Clear(nodeWeights);
            for (int k = 0; k < weighted; k++)
            {
                Dense.AddScaled(nodeWeights.AsSpan(k * Grid.Intervals), 1 << Grid[k].Level, pieceWeights);
            }
        }

        return nodeWeights.AsSpan(0, Grid.Nodes);
    }
}
