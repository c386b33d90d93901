using System.Runtime.CompilerServices;
using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>p(d/dt) applied to one output.</summary>
/// <param name="Output">The position among the model's outputs.</param>
/// <param name="Polynomial">p, in rising order.</param>
/// <param name="HasFeedthrough">Whether the output jumps with the input. The first node of each piece is then taken at
/// the piece's start, just after the jump.</param>
internal sealed record Feature(int Output, double[] Polynomial, bool HasFeedthrough = false)
{
    /// <summary>The node of a piece, from 0 at its start, at which the feature is taken in place of another.</summary>
    public int NodeFor(int node) => HasFeedthrough && node == 1 ? 0 : node;
}

/// <summary>Predicts the features at the nodes of a horizon. The start of a piece is a node of the piece before.</summary>
internal abstract class Predictor
{
    private readonly PieceMeans forecasts;

    protected Predictor(Dynamics dynamics, Grid grid, Feature[] features, Belief belief, PieceMeans forecasts)
    {
        this.forecasts = forecasts;
        Grid = grid;
        Belief = belief;
        States = dynamics.StateCount;
        Inputs = dynamics.Driven;
        ModelInputs = dynamics.Model.InputCount;
        Width = features.Length;
        FeatureRows = grid.Intervals * Width;
        Points = Matrix.Build(grid.Shape.Capacity + 1, States + ModelInputs + 1, (_, j) =>
            j == States + ModelInputs ? 1 : 0);
        Features = new double[(grid.Shape.Capacity * FeatureRows) + Width];
    }

    /// <summary>The features at each node, from the last runs.</summary>
    public double[] Features { get; }

    /// <summary>The features at one node.</summary>
    public int Width { get; }

    /// <summary>By the model's driven input. Valid after <see cref="Linearize"/>.</summary>
    public abstract Sensitivity Sensitivity { get; }

    /// <summary>Whether <see cref="Sensitivity"/> predicts any change of the plan without error.</summary>
    public virtual bool IsExact => false;

    /// <summary>Whether the solve has used up its work. No piece runs then.</summary>
    public virtual bool IsSpent => false;

    /// <summary>The work so far, in steps of the integrator. It is the same on every machine.</summary>
    public virtual long Work => 0;

    /// <summary>
    /// Whether a promise is near its edge, so that nothing is to be saved on the pieces in which the promises are hard.
    /// </summary>
    public bool IsCareful { get; set; }

    /// <summary>
    /// The largest error that the plan leaves, in narrowest funnels. A wrong sensitivity moves the optimum in
    /// proportion to it.
    /// </summary>
    public double Residual { get; set; }

    protected Grid Grid { get; }

    /// <summary>Where the horizon begins, and what happens to the input all along it.</summary>
    protected Belief Belief { get; }

    protected int States { get; }

    /// <summary>The number of driven inputs.</summary>
    protected int Inputs { get; }

    protected int ModelInputs { get; }

    /// <summary>The features that a piece adds.</summary>
    protected int FeatureRows { get; }

    /// <summary>
    /// (x, u, 1) at the start of each piece, and x at the end of the last. The input is the model's whole one.
    /// </summary>
    protected Matrix Points { get; }

    /// <summary>The state at the start of a piece, from the last runs.</summary>
    public ReadOnlySpan<double> StateAt(int piece) => Points[piece][..States];

    /// <summary>Takes up the belief and the grid, once after each move of the grid.</summary>
    public virtual void Begin() => Belief.State.CopyTo(Points[0]);

    /// <summary>Allows a multiple of the work that a solve may take, from now on.</summary>
    public virtual void RenewBudget(int times)
    {
    }

    /// <summary>Runs one piece from where the piece before it ended. False if the model fails.</summary>
    public bool RunPiece(int piece, ReadOnlySpan<double> input)
    {
        SetInput(piece, input);
        return Run(piece);
    }

    /// <summary>Runs a whole plan. False if the model fails.</summary>
    public bool Rollout(ReadOnlySpan<double> plan)
    {
        SetInputs(plan);
        for (int k = 0; k < Grid.Pieces; k++)
        {
            if (!Run(k))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// Brings <see cref="Sensitivity"/> up to date for the last roll-out. What still predicts that roll-out is kept, unless
    /// <paramref name="afresh"/>. False if the model fails.
    /// </summary>
    public abstract bool Linearize(bool afresh);

    /// <summary>
    /// After a careful solve whose plan is far from the edges, does the work that the change to coarser steps would
    /// cost the next solves.
    /// </summary>
    public virtual void Coarsen(ReadOnlySpan<double> plan)
    {
    }

    /// <summary>Takes note of the plan that a solve ends with.</summary>
    public virtual void Finish(ReadOnlySpan<double> plan)
    {
    }

    /// <summary>Whether the model itself bears out the prediction for a plan.</summary>
    public virtual bool Confirm(ReadOnlySpan<double> plan) => true;

    public virtual void Exchange(StateArchive archive)
    {
    }

    /// <summary>The features that a piece adds, from the last runs.</summary>
    protected ReadOnlySpan<double> FeaturesOf(int piece) => Features.AsSpan(Width + (piece * FeatureRows), FeatureRows);

    protected ReadOnlySpan<double> ModelInputAt(int piece) => Points[piece].Slice(States, ModelInputs);

    protected int SlotBefore(int piece) => piece == 0 ? Belief.Slot : Simulator.FirstPiece + piece - 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected void SetInput(int piece, ReadOnlySpan<double> input) =>
        Belief.Apply(input, forecasts[piece], Points[piece][States..]);

    protected void SetInputs(ReadOnlySpan<double> plan)
    {
        for (int k = 0; k < Grid.Pieces; k++)
        {
            SetInput(k, plan.Slice(k * Inputs, Inputs));
        }
    }

    /// <summary>Runs a piece from its point, and writes its features and the next state.</summary>
    protected abstract bool Run(int piece);
}
