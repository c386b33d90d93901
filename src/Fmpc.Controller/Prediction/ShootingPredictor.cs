using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// Predicts any model by simulating it. Under a constant input the output is smooth, so its derivatives are those of the polynomial
/// through its values at a piece's nodes. Sensitivities are differences of runs.
/// </summary>
internal abstract class ShootingPredictor : Predictor
{
    private readonly Matrix stencil;
    private readonly double[] outputs;
    private readonly Resolution[] resolutions;

    protected ShootingPredictor(Dynamics dynamics, Grid grid, double[][] polynomials, Settings settings, StepResponse response)
        : base(dynamics, grid, polynomials.Length)
    {
        Simulator = dynamics.Simulator;
        Matrix[] stencils = [.. polynomials.Select(p => Polynomials.Stencil(p, grid.Intervals, grid.Interval))];
        outputs = new double[(grid.Intervals + 1) * Inputs];
        stencil = Matrix.Build(FeatureRows + Width, outputs.Length, (i, j) =>
            i % Inputs == j % Inputs ? stencils[i % Width / Inputs][i / Width, j / Inputs] / settings.OutputScale[i % Inputs] : 0);
        TransposedStencil = Matrix.Build(outputs.Length, FeatureRows, (j, i) => stencil[Width + i, j]);
        resolutions = new Resolution[grid.Pieces];
        InputSet = settings.Inputs;

        // High derivatives magnify rounding, so differences of them need larger steps.
        double share = Math.Max(Simulator.DifferenceStep, polynomials.Max(p => p.Length) > 3 ? 1e-2 : 0);
        DifferenceSteps = [.. response.StateScale.Concat(response.InputScale).Select(scale => share * scale)];
    }

    protected Simulator Simulator { get; }

    /// <summary>The weight of each node's outputs in the features that a piece adds.</summary>
    protected Matrix TransposedStencil { get; }

    /// <summary>A sensitivity is kept while it predicts a change to within this share of it.</summary>
    protected abstract double ReuseError { get; }

    private Optimization.InputSet InputSet { get; }

    /// <summary>The step in each entry of (x, u).</summary>
    private double[] DifferenceSteps { get; }

    /// <summary>Takes the form of sensitivity that needs fewer runs. Without a state there is only the history form.</summary>
    public static ShootingPredictor Create(Dynamics dynamics, Grid grid, double[][] polynomials, Settings settings, StepResponse response) =>
        dynamics.StateCount == 0 || (grid.Pieces + 1) * dynamics.Model.InputCount < dynamics.StateCount
            ? new InputShooting(dynamics, grid, polynomials, settings, response)
            : new StateShooting(dynamics, grid, polynomials, settings, response);

    public override void Recede(long pieces)
    {
        for (int k = 0; k < resolutions.Length; k++)
        {
            resolutions[k] = resolutions[Math.Min(k + Math.Max(pieces, 0), resolutions.Length - 1)].Relaxed;
        }
    }

    public override void Exchange(StateArchive archive) => archive.TryExchange("resolutions", resolutions);

    protected override bool Run(int piece)
    {
        Resolution tried;
        Span<double> end = Points[piece + 1][..States];
        do
        {
            // Once more if the steps changed on the way: they must be equal throughout the piece.
            tried = resolutions[piece];
            Points[piece][..States].CopyTo(end);
            if (!RestoreStartOf(piece) || !Simulate(piece, end, Points[piece].Slice(States, Inputs), ref resolutions[piece]))
            {
                resolutions[piece] = tried;
                return false;
            }
        }
        while (resolutions[piece].Level != tried.Level || resolutions[piece].Stiff != tried.Stiff);

        int skipped = piece == 0 ? 0 : Width;
        Differentiate(skipped, Features.AsSpan((piece * FeatureRows) + skipped));
        return Simulator.Save(Simulator.FirstPiece + piece);
    }

    protected Resolution ResolutionOf(int piece) => resolutions[piece];

    protected bool RestoreStartOf(int piece) => Simulator.Restore(piece == 0 ? StartSlot : Simulator.FirstPiece + piece - 1);

    /// <summary>Runs a piece from a changed point, as the roll-out did, and writes the features that it adds.</summary>
    protected bool RunChanged(int piece, Span<double> state, ReadOnlySpan<double> input, Span<double> features)
    {
        Resolution resolution = resolutions[piece];
        if (!Simulate(piece, state, input, ref resolution))
        {
            return false;
        }

        Differentiate(Width, features);
        return true;
    }

    /// <summary>The step for a difference in an entry of a piece's (x, u). For an input it points away from the nearer bound.</summary>
    protected double DifferenceStep(int piece, int entry) => entry < States
        ? DifferenceSteps[entry] + (1e-7 * Math.Abs(Points[piece, entry]))
        : DifferenceSteps[entry] * InputSet.Inward(entry - States, Points[piece, entry]);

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

    private bool Simulate(int piece, Span<double> state, ReadOnlySpan<double> input, ref Resolution resolution) =>
        Simulator.Run(Start + (piece * Grid.Step), Grid.Step, state, input, Grid.Intervals, outputs, ref resolution);

    private void Differentiate(int firstRow, Span<double> features) =>
        stencil.Block(firstRow, 0, stencil.Rows - firstRow, stencil.Columns).Multiply(outputs, features);
}
