using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Prediction;

/// <summary>Sensitivities in the state form. Each piece keeps its own, from solve to solve, for as long as it predicts the model.</summary>
internal sealed class StateShooting : ShootingPredictor
{
    /// <summary>By slot: each piece's sensitivity, the (x, u) at which it was taken, and the features and next state there.</summary>
    private readonly Matrix store;
    private readonly Matrix origins;
    private readonly Matrix results;
    private readonly Variation? variation;
    private readonly double[] stateScale;
    private readonly double[] point;
    private readonly double[] steps;
    private readonly double[] result;

    public StateShooting(
        Dynamics dynamics, Grid grid, Feature[] features, Belief belief, PieceMeans forecasts, InputSet bounds, StepResponse response)
        : base(dynamics, grid, features, belief, forecasts, bounds, response)
    {
        int rows = FeatureRows + States, columns = States + Inputs, capacity = grid.Shape.Capacity;
        store = new(capacity * rows, columns);
        origins = new(capacity, columns);
        results = new(capacity, rows);
        stateScale = response.StateScale;
        point = new double[States + ModelInputs];
        steps = new double[columns];
        result = new double[rows];
        Sensitivity = new(grid, [.. Enumerable.Repeat(store.Block(0, 0, rows, columns), capacity)], Inputs, States);
        variation = Variation.For(dynamics, grid.Intervals);
        Array.Fill(origins.Data, double.NaN);
    }

    public override Sensitivity Sensitivity { get; }

    /// <summary>Small, because one change tests only one direction, and a piece may be kept through many solves.</summary>
    protected override double ReuseError => 1e-4;

    public override bool Linearize(bool afresh)
    {
        for (int k = 0; k < Grid.Pieces; k++)
        {
            if ((afresh || !StillPredicts(k)) && !Differentiate(k))
            {
                Origin(k).Fill(double.NaN);
                return false;
            }
        }

        return true;
    }

    public override void Begin()
    {
        base.Begin();
        for (int k = 0; k < Grid.Pieces; k++)
        {
            Sensitivity.Pieces[k] = store.Block(Grid[k].Slot * result.Length, 0, result.Length, store.Columns);
            if (!Grid[k].IsKept)
            {
                Origin(k).Fill(double.NaN);
            }
        }
    }

    public override void Exchange(StateArchive archive)
    {
        base.Exchange(archive);
        if (!(archive.TryExchange("sensitivities by slot", store.Data) && archive.TryExchange("origins", origins.Data)
            && archive.TryExchange("results", results.Data)))
        {
            Array.Fill(origins.Data, double.NaN);
        }
    }

    private Span<double> Origin(int piece) => origins[Grid[piece].Slot];

    private Span<double> Result(int piece) => results[Grid[piece].Slot];

    private ReadOnlySpan<double> FeaturesOf(int piece) => Features.AsSpan(Width + (piece * FeatureRows), FeatureRows);

    private bool StillPredicts(int piece)
    {
        Dense.Combine(point, Points[piece], -1, Origin(piece));
        Sensitivity.Pieces[piece].Multiply(point, result);
        return Predicts(result, Result(piece), FeaturesOf(piece), default)
            && Predicts(result.AsSpan(FeatureRows), Result(piece)[FeatureRows..], Points[piece + 1][..States], stateScale);
    }

    private bool Differentiate(int piece)
    {
        Points[piece][..steps.Length].CopyTo(Origin(piece));
        FeaturesOf(piece).CopyTo(Result(piece));
        Points[piece + 1][..States].CopyTo(Result(piece)[FeatureRows..]);
        return ByVariation(piece) || ByRuns(piece);
    }

    private bool ByVariation(int piece)
    {
        if (variation is null || !Variation.Suits(ResolutionOf(piece)))
        {
            return false;
        }

        for (int j = 0; j < steps.Length; j++)
        {
            // No integration error stands between these differences and rounding, so they can be finer.
            steps[j] = 1e-2 * DifferenceStep(piece, j);
        }

        if (!variation.Differentiate(Grid.TimeOf(piece), Grid.LengthOf(piece), Points[piece][..point.Length], StateAt(piece + 1), steps))
        {
            return false;
        }

        Matrix matrix = Sensitivity.Pieces[piece];
        matrix.Block(0, 0, FeatureRows, matrix.Columns).SetTransposedProduct(TransposedStencils[Grid[piece].Level], variation.Outputs);
        variation.End.CopyTo(matrix.Block(FeatureRows, 0, States, matrix.Columns));
        return true;
    }

    private bool ByRuns(int piece)
    {
        Matrix matrix = Sensitivity.Pieces[piece];
        ReadOnlySpan<double> unchanged = Result(piece);
        for (int j = 0; j < steps.Length; j++)
        {
            // At the edge of the model's domain only one direction works. In a corner of it, such as an empty tank, a state may have
            // none. It then counts for nothing, and the inputs lead the plan out.
            double step = DifferenceStep(piece, j);
            bool runs = RunWith(piece, j, step) || RunWith(piece, j, step = -step);
            if (!runs && (j >= States || IsSpent))
            {
                return false;
            }

            while (runs && j >= States && unchanged.SequenceEqual(result) && WiderStep(j - States, step) is not 0 and double wider)
            {
                runs = RunWith(piece, j, step = wider);
            }

            for (int i = 0; i < result.Length; i++)
            {
                matrix[i, j] = runs ? (result[i] - unchanged[i]) / step : 0;
            }
        }

        return true;
    }

    private bool RunWith(int piece, int entry, double step)
    {
        Points[piece][..point.Length].CopyTo(point);
        point[entry] += step;
        point.AsSpan(0, States).CopyTo(result.AsSpan(FeatureRows));
        return RestoreStartOf(piece) && RunChanged(piece, result.AsSpan(FeatureRows), point.AsSpan(States), result);
    }
}
