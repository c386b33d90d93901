using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// Predicts any model by simulating it. Under a constant input the output is smooth, so its derivatives are those of the polynomial
/// through its values at a piece's nodes. Sensitivities are differences of runs.
/// </summary>
internal abstract class ShootingPredictor : Predictor
{
    /// <summary>The steps of the integrator that a solve may take, beside those that a few linearisations by runs need.</summary>
    private const int SpareWork = 40_000;

    /// <summary>For each level, the weight of the outputs at each node in the features at each node, the start included.</summary>
    private readonly Matrix[] stencils;
    private readonly double[] outputs;
    private readonly InputSet bounds;

    /// <summary>The step in each entry of (x, u).</summary>
    private readonly double[] differenceSteps;
    private readonly long budget;
    private Resolution[] resolutions;
    private Resolution[] earlierResolutions;
    private long workLimit = long.MaxValue;

    protected ShootingPredictor(
        Dynamics dynamics, Grid grid, Feature[] features, Belief belief, PieceMeans forecasts, InputSet bounds, StepResponse response)
        : base(dynamics, grid, features, belief, forecasts)
    {
        GridShape shape = grid.Shape;
        int count = dynamics.Model.OutputCount;
        Simulator = dynamics.Simulator;
        this.bounds = bounds;
        outputs = new double[(shape.Intervals + 1) * count];
        stencils = [.. Enumerable.Range(0, shape.TopLevel + 1).Select(level => Stencil(features, count, shape.Step * (1 << level)))];
        TransposedStencils = [.. stencils.Select(stencil => Matrix.Build(outputs.Length, FeatureRows, (j, i) => stencil[Width + i, j]))];
        resolutions = new Resolution[shape.Capacity];
        earlierResolutions = new Resolution[shape.Capacity];
        budget = SpareWork + (20L * shape.Capacity * shape.Intervals * (Inputs + Math.Min(States, Inputs * shape.Capacity)));

        // High derivatives magnify rounding, so differences of them need larger steps.
        double share = Math.Max(Simulator.DifferenceStep, features.Max(feature => feature.Polynomial.Length) > 3 ? 1e-2 : 0);
        differenceSteps = [.. response.StateScale.Concat(response.InputScale).Select(scale => share * scale)];

        // A model may take memory at the first use of a slot.
        for (int slot = Simulator.Ahead; slot < Simulator.FirstPiece + shape.Capacity && Simulator.Restore(belief.Slot); slot++)
        {
            Simulator.Save(slot);
        }
    }

    public override bool IsSpent => Simulator.Work > workLimit;

    protected Simulator Simulator { get; }

    /// <summary>For each level, the weight of each node's outputs in the features that a piece adds.</summary>
    protected Matrix[] TransposedStencils { get; }

    /// <summary>A sensitivity is kept while it predicts a change to within this share of it.</summary>
    protected abstract double ReuseError { get; }

    /// <summary>Takes the form of sensitivity that needs fewer runs. Without a state there is only the history form.</summary>
    public static ShootingPredictor Create(
        Dynamics dynamics, Grid grid, Feature[] features, Belief belief, PieceMeans forecasts, InputSet bounds, StepResponse response,
        bool needsState) =>
        dynamics.StateCount == 0 || (!needsState && (grid.Pieces + 1) * dynamics.Driven < dynamics.StateCount)
            ? new InputShooting(dynamics, grid, features, belief, forecasts, bounds, response)
            : new StateShooting(dynamics, grid, features, belief, forecasts, bounds, response);

    public override void Begin()
    {
        base.Begin();
        RenewBudget(1);
        (earlierResolutions, resolutions) = (resolutions, earlierResolutions);
        for (int k = 0; k < resolutions.Length; k++)
        {
            Resolution parent = k < Grid.Pieces ? earlierResolutions[Grid[k].Parent] : default;
            bool isHalf = k < Grid.Inherited && !Grid[k].IsKept && Grid.Shape.TopLevel > 0;
            resolutions[k] = (parent with { TooFine = parent.TooFine || isHalf }).Relaxed;
        }
    }

    public override void RenewBudget(int times) => workLimit = Simulator.Work + (times * budget);

    public override void Exchange(StateArchive archive) => archive.ExchangeOrClear("resolutions", resolutions);

    protected override bool Run(int piece)
    {
        Resolution tried;
        Span<double> end = Points[piece + 1][..States];
        do
        {
            // Once more if the steps changed on the way: they must be equal throughout the piece.
            tried = resolutions[piece];
            Points[piece][..States].CopyTo(end);
            if (!RestoreStartOf(piece) || !Simulate(piece, end, ModelInputAt(piece), ref resolutions[piece]))
            {
                resolutions[piece] = tried;
                return false;
            }
        }
        while (resolutions[piece].Level != tried.Level || resolutions[piece].Stiff != tried.Stiff);

        int skipped = piece == 0 ? 0 : Width;
        Differentiate(piece, skipped, Features.AsSpan((piece * FeatureRows) + skipped));
        return Simulator.Save(Simulator.FirstPiece + piece);
    }

    protected Resolution ResolutionOf(int piece) => resolutions[piece];

    protected bool RestoreStartOf(int piece) => Simulator.Restore(SlotBefore(piece));

    /// <summary>Runs a piece from a changed point, as the roll-out did, and writes the features that it adds.</summary>
    protected bool RunChanged(int piece, Span<double> state, ReadOnlySpan<double> input, Span<double> features)
    {
        Resolution resolution = resolutions[piece];
        if (!Simulate(piece, state, input, ref resolution))
        {
            return false;
        }

        Differentiate(piece, Width, features);
        return true;
    }

    /// <summary>The step for a difference in an entry of a piece's (x, u). For an input it points away from the nearer bound.</summary>
    protected double DifferenceStep(int piece, int entry) => entry < States
        ? differenceSteps[entry] + (1e-7 * Math.Abs(Points[piece, entry]))
        : differenceSteps[entry] * bounds.Inward(entry - States, Points[piece, entry]);

    /// <summary>
    /// A wider step in an input whose last step had no effect at all, as under stiction or in a dead band; 0 once the range is used up.
    /// </summary>
    protected double WiderStep(int input, double step) => Math.Abs(step) < 0.1 * bounds.Range[input] ? Math.CopySign(0.1 * bounds.Range[input], step)
        : Math.Abs(step) < bounds.Range[input] ? Math.CopySign(Math.Min(3.2 * Math.Abs(step), bounds.Range[input]), step)
        : 0;

    /// <summary>Whether a change from an old value to a new one was predicted, in the largest entry.</summary>
    protected bool Predicts(ReadOnlySpan<double> predicted, ReadOnlySpan<double> old, ReadOnlySpan<double> value, ReadOnlySpan<double> scale)
    {
        double miss = 0, allowed = 0, share = ReuseError;
        for (int i = 0; i < value.Length; i++)
        {
            double unit = scale.IsEmpty ? 1 : scale[i];
            miss = Math.Max(miss, Math.Abs(value[i] - old[i] - predicted[i]) / unit);
            allowed = Math.Max(allowed, ((share * Math.Abs(predicted[i])) + (1e-11 * Math.Abs(value[i]))) / unit);
        }

        return miss <= allowed;
    }

    private Matrix Stencil(Feature[] features, int count, double length)
    {
        Matrix[] weights = [.. features.Select(feature => Polynomials.Stencil(feature.Polynomial, Grid.Intervals, length / Grid.Intervals))];
        return Matrix.Build(FeatureRows + Width, outputs.Length, (i, j) =>
            features[i % Width].Output == j % count ? weights[i % Width][features[i % Width].NodeFor(i / Width), j / count] : 0);
    }

    private bool Simulate(int piece, Span<double> state, ReadOnlySpan<double> input, ref Resolution resolution) =>
        !IsSpent && Simulator.Run(Grid.TimeOf(piece), Grid.LengthOf(piece), state, input, Grid.Intervals, outputs, ref resolution);

    private void Differentiate(int piece, int firstRow, Span<double> features) =>
        stencils[Grid[piece].Level].Block(firstRow, 0, FeatureRows + Width - firstRow, outputs.Length).Multiply(outputs, features);
}
