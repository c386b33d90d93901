using System.Runtime.CompilerServices;
using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// Predicts any model by simulating it. Under a constant input the output is smooth, so its derivatives are those of
/// the polynomial through its values at a piece's nodes. Sensitivities come from the <see cref="Tangent"/> where the
/// model is smooth, and else from differences of runs.
/// </summary>
internal abstract class ShootingPredictor : Predictor
{
    /// <summary>
    /// No feature may be missed by more than this share of its funnel, or one that moves far would hide the misses of
    /// the others.
    /// </summary>
    protected const double LargestMiss = 0.01;

    /// <summary>
    /// The steps of the integrator that a solve may take, beside those that a few linearisations by runs need.
    /// </summary>
    private const int SpareWork = 40_000;

    /// <summary>
    /// For each level, the weight of the outputs at each node in the features at each node, the start included.
    /// </summary>
    private readonly Matrix[] stencils;

    /// <summary>The same without the start, and sparse.</summary>
    private readonly SparseMatrix[] addedStencils;
    private readonly double[] outputs;

    /// <summary>For each piece: x after its first three quarters, and whether its outputs were linear.</summary>
    private readonly Matrix quarters;
    private readonly bool[] areLinear;

    /// <summary>The highest relative degree.</summary>
    private readonly int order;
    private readonly InputSet bounds;

    /// <summary>The step in each entry of (x, u).</summary>
    private readonly double[] differenceSteps;
    private readonly long budget;

    /// <summary>The simulator, if there is a <see cref="Tangent"/>.</summary>
    private readonly OdeSimulator? integrator;
    private Resolution[] resolutions;
    private Resolution[] earlierResolutions;
    private long workLimit = long.MaxValue;

    protected ShootingPredictor(
        Dynamics dynamics, Grid grid, Feature[] features, Belief belief, PieceMeans forecasts, InputSet bounds,
        StepResponse response,
        int mostColumns)
        : base(dynamics, grid, features, belief, forecasts)
    {
        GridShape shape = grid.Shape;
        int count = dynamics.Model.OutputCount;
        Simulator = dynamics.Simulator;
        this.bounds = bounds;
        outputs = new double[(shape.Intervals + 1) * count];
        stencils = [.. Enumerable.Range(0, shape.TopLevel + 1)
            .Select(level => Stencil(features, count, shape.Step * (1 << level)))];
        addedStencils =
            [.. stencils.Select(stencil => SparseMatrix.Of(stencil.Block(Width, 0, FeatureRows, outputs.Length)))];
        order = features.Max(feature => feature.Polynomial.Length);
        double[] scale = [.. response.StateScale, .. response.InputScale];
        if (dynamics is { Model: IOdeModel smooth and not IHybridModel, Pattern: { } pattern, StateCount: > 0 })
        {
            Tangent = new(new(smooth, pattern, Inputs), scale, Inputs, shape.Intervals, order, mostColumns);
            integrator = (OdeSimulator)Simulator;
        }

        quarters = new(3 * shape.Capacity, Tangent is null ? 0 : States);
        areLinear = new bool[shape.Capacity];
        resolutions = new Resolution[shape.Capacity];
        earlierResolutions = new Resolution[shape.Capacity];
        budget =
            SpareWork + (20L * shape.Capacity * shape.Intervals * (Inputs + Math.Min(States, Inputs * shape.Capacity)));

        // High derivatives magnify rounding, so differences of them need larger steps.
        double share = Math.Max(Simulator.DifferenceStep, order > 3 ? 1e-2 : 0);
        differenceSteps = [.. scale.Select(unit => share * unit)];

        // A model may take memory at the first use of a slot.
        for (int slot = Simulator.Ahead; slot < Simulator.FirstPiece + shape.Capacity
            && Simulator.Restore(belief.Slot); slot++)
        {
            Simulator.Save(slot);
        }
    }

    public override bool IsSpent => Simulator.Work > workLimit;

    public override long Work => Simulator.Work + (Tangent?.Work ?? 0);

    protected Simulator Simulator { get; }

    /// <summary>Null for a model with events or a hidden state.</summary>
    protected Tangent? Tangent { get; }

    /// <summary>Near an edge, a sensitivity is kept only while it predicts a change to within this share of it.</summary>
    protected abstract double LeastReuseError { get; }

    /// <summary>
    /// Takes the form of sensitivity that needs fewer runs. Without a state there is only the history form.
    /// </summary>
    public static ShootingPredictor Create(
        Dynamics dynamics, Grid grid, Feature[] features, Belief belief, PieceMeans forecasts, InputSet bounds,
        StepResponse response,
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
            resolutions[k] = (parent with { TooFine = parent.TooFine || isHalf }).RelaxedDownTo(CoarsestLevel(k));
        }
    }

    public override void RenewBudget(int times) => workLimit = Simulator.Work + (times * budget);

    public override void Coarsen(ReadOnlySpan<double> plan)
    {
        for (int k = 0; k < Grid.Pieces; k++)
        {
            if (resolutions[k] is { Level: 0, TooFine: true })
            {
                resolutions[k].Level = CoarsestLevel(k);
            }
        }

        RenewBudget(1);
        if (Tangent is not null && Rollout(plan))
        {
            Linearize(afresh: false);
        }
    }

    public override void Exchange(StateArchive archive) => archive.ExchangeOrClear("resolutions", resolutions);

    protected override bool Run(int piece)
    {
        Resolution tried;
        ref Resolution resolution = ref resolutions[piece];
        Span<double> start = Points[piece], end = Points[piece + 1][..States];
        do
        {
            // Once more if the steps changed on the way: they must be equal throughout a short piece.
            resolution.Level = Math.Max(resolution.Level, CoarsestLevel(piece));
            tried = resolution;
            Dense.Copy(start[..end.Length], end);
            if (!RestoreStartOf(piece) || !Simulate(piece, end, start.Slice(States, ModelInputs), ref resolution))
            {
                resolution = tried;
                return false;
            }
        }
        while ((resolution.Level != tried.Level || resolution.Stiff != tried.Stiff) && !MayVarySteps(piece));

        if (integrator is not null)
        {
            Dense.Copy(integrator.Quarters.Data, quarters.Data.AsSpan(3 * piece * States));
            areLinear[piece] = integrator.HadLinearOutputs(start, end, outputs);
        }

        int skipped = piece == 0 ? 0 : Width;
        Differentiate(piece, skipped, Features.AsSpan((piece * FeatureRows) + skipped));
        return Simulator.Save(Simulator.FirstPiece + piece);
    }

    /// <summary>
    /// How far a piece's sensitivity may miss a change, and still be kept. Both are in narrowest funnels, or in changes
    /// of the state that matter as much. Away from the edges, the least that is allowed is what the integrator may
    /// miss. Beyond the head it is more, so that a small move of an estimated load does not void every piece.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected double AllowedMiss(int piece, double change) => Tangent is null || IsCarefulOf(piece)
        ? LeastReuseError * change
        : piece < Grid.Head ? (Math.Clamp(1e-3 / Residual, LeastReuseError, 1e-2) * change) + 1e-5
        : (3e-2 * change) + 3e-3;

    /// <summary>
    /// Takes the tangent's slopes along a piece of the last roll-out. False where differences of runs must serve.
    /// </summary>
    /// <param name="piece">The piece.</param>
    /// <param name="afresh">Whether the sensitivities before have misled the solver. Where it matters, runs then
    /// decide.</param>
    protected bool TakeSlopes(int piece, bool afresh)
    {
        if (Tangent is null || (afresh && (!Grid.Shape.IsGraded || IsCarefulOf(piece))))
        {
            return false;
        }

        // No integration error stands between these differences and rounding, so they can be finer.
        Span<double> steps = Tangent.Slopes.Steps;
        ReadOnlySpan<double> point = Points[piece];
        for (int j = 0; j < steps.Length; j++)
        {
            steps[j] = j < States ? (1e-2 * differenceSteps[j]) + (1e-7 * Math.Abs(point[j]))
                : 1e-2 * DifferenceStep(piece, j);
        }

        // The slopes' change within the piece shows in the features of a high degree or a nonlinear output, however
        // short the piece is.
        Resolution resolution = resolutions[piece];
        bool hasTrend = Residual > 1 || order > 2 || !areLinear[piece] || IsCarefulOf(piece) || afresh
            || resolution is { Stiff: false, Level: >= 0 };
        return Tangent.Slopes.Take(Grid.TimeOf(piece), Grid.LengthOf(piece), quarters.Block(3 * piece, 0, 3, States),
            ModelInputAt(piece), hasTrend);
    }

    /// <summary>
    /// Pushes the tangent's block through a piece, and writes the changes of the features that the piece adds.
    /// </summary>
    protected bool Push(int piece, in Matrix features)
    {
        // The steps that the roll-out needed tell of fast modes too.
        Resolution resolution = resolutions[piece];
        if (!Tangent!.Push(resolution.Stiff ? double.PositiveInfinity : Math.Min(
            8, Math.ScaleB(Grid.Intervals / 16.0, resolution.Level))))
        {
            return false;
        }

        addedStencils[Grid[piece].Level].Multiply(Tangent.Outputs, features);
        return true;
    }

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

    /// <summary>
    /// The step for a difference in an entry of a piece's (x, u). For an input it points away from the nearer bound.
    /// </summary>
    protected double DifferenceStep(int piece, int entry) => entry < States
        ? differenceSteps[entry] + (1e-7 * Math.Abs(Points[piece, entry]))
        : differenceSteps[entry] * bounds.Inward(entry - States, Points[piece, entry]);

    /// <summary>
    /// A wider step in an input whose last step had no effect at all, as under stiction or in a dead band; 0 once the
    /// range is used up.
    /// </summary>
    protected double WiderStep(int input, double step) =>
        Math.Abs(step) < 0.1 * bounds.Range[input] ? Math.CopySign(0.1 * bounds.Range[input], step)
        : Math.Abs(step) < bounds.Range[input]
            ? Math.CopySign(Math.Min(3.2 * Math.Abs(step), bounds.Range[input]), step)
        : 0;

    /// <summary>Across a long piece the kinks of uneven steps are small beside what the outputs do.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool MayVarySteps(int piece) => Tangent is not null && Grid[piece].Level > 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsCarefulOf(int piece) => IsCareful && piece < Grid.Head;

    /// <summary>
    /// The cubic through a step's ends is good for the outputs and their first derivative, so one step may then span a
    /// piece.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int CoarsestLevel(int piece) =>
        Tangent is null || order > 2 || Grid.Intervals != 4 || IsCarefulOf(piece) ? 0 : Resolution.Coarsest;

    private Matrix Stencil(Feature[] features, int count, double length)
    {
        Matrix[] weights = [.. features.Select(feature =>
            Polynomials.Stencil(feature.Polynomial, Grid.Intervals, length / Grid.Intervals))];
        return Matrix.Build(FeatureRows + Width, outputs.Length, (i, j) =>
            features[i % Width].Output == j % count
                ? weights[i % Width][features[i % Width].NodeFor(i / Width), j / count]
                : 0);
    }

    /// <summary>
    /// Away from the edges the steps may be coarser, the more so in a long piece, which is split before it is applied.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Simulate(int piece, Span<double> state, ReadOnlySpan<double> input, ref Resolution resolution)
    {
        integrator?.Leeway = IsCarefulOf(piece) ? 1 : 8 << Math.Min(Grid[piece].Level, 3);
        integrator?.LetsStepsGrow = MayVarySteps(piece);
        bool works = Simulator.Work <= workLimit && Simulator.Run(
            Grid.TimeOf(piece), Grid.LengthOf(piece), state, input, Grid.Intervals, outputs, ref resolution);
        integrator?.Leeway = 1;
        integrator?.LetsStepsGrow = false;
        return works;
    }

    private void Differentiate(int piece, int firstRow, Span<double> features) =>
        stencils[Grid[piece].Level].Block(firstRow, 0, FeatureRows + Width - firstRow, outputs.Length)
            .Multiply(outputs, features);
}
