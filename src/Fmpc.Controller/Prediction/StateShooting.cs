using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// Sensitivities in the state form. Each piece keeps its own, from solve to solve, for as long as it predicts the
/// model.
/// </summary>
internal sealed class StateShooting : ShootingPredictor
{
    /// <summary>By slot: the (x, u) at which a sensitivity was taken, and the features and next state there.</summary>
    private readonly Matrix origins;
    private readonly Matrix results;

    /// <summary>One over the unit of each feature and state.</summary>
    private readonly double[] weights;
    private readonly double[] point;
    private readonly double[] result;

    public StateShooting(
        Dynamics dynamics, Grid grid, Feature[] features, Belief belief, PieceMeans forecasts, InputSet bounds,
        StepResponse response)
        : base(dynamics, grid, features, belief, forecasts, bounds, response, dynamics.StateCount + dynamics.Driven)
    {
        int rows = FeatureRows + States, columns = States + Inputs, capacity = grid.Shape.Capacity;
        origins = new(capacity, columns);
        results = new(capacity, rows);
        weights = [.. Enumerable.Repeat(1.0, FeatureRows), .. response.StateScale.Select(unit => 1 / unit)];
        point = new double[States + ModelInputs];
        result = new double[rows];
        Sensitivity = Sensitivity.OfStates(grid, Inputs, States, FeatureRows, capacity);
        Array.Fill(origins.Data, double.NaN);
    }

    public override Sensitivity Sensitivity { get; }

    /// <summary>Small, because one change tests only one direction, and a piece may be kept through many solves.</summary>
    protected override double LeastReuseError => 1e-4;

    public override bool Linearize(bool afresh)
    {
        for (int k = 0; k < Grid.Pieces; k++)
        {
            if ((afresh || !StillPredicts(k)) && !Differentiate(k, afresh))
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
            Sensitivity.Choose(k, Grid[k].Slot);
            if (!Grid[k].IsKept)
            {
                Origin(k).Fill(double.NaN);
            }
        }
    }

    public override void Exchange(StateArchive archive)
    {
        base.Exchange(archive);
        if (!(archive.TryExchange("sensitivities by slot", Sensitivity.Store.Data)
            && archive.TryExchange("origins", origins.Data) && archive.TryExchange("results", results.Data)))
        {
            Array.Fill(origins.Data, double.NaN);
        }
    }

    private Span<double> Origin(int piece) => origins[Grid[piece].Slot];

    private Span<double> Result(int piece) => results[Grid[piece].Slot];

    private bool StillPredicts(int piece)
    {
        if (double.IsNaN(Origin(piece)[0]))
        {
            return false;
        }

        Dense.Combine(point, Points[piece], -1, Origin(piece));
        Sensitivity.Pieces[piece].Multiply(point, result);
        return Predicts(piece, 0, FeaturesOf(piece)) && Predicts(piece, FeatureRows, StateAt(piece + 1));
    }

    /// <summary>Whether the change of some rows of a piece's result was predicted, in the largest entry.</summary>
    private bool Predicts(int piece, int first, ReadOnlySpan<double> value)
    {
        ReadOnlySpan<double> old =
            Result(piece).Slice(first, value.Length), predicted = result.AsSpan(first, value.Length);
        ReadOnlySpan<double> weight = weights.AsSpan(first, value.Length);
        double miss = 0, change = 0, size = 0;
        for (int i = 0; i < value.Length; i++)
        {
            miss = double.MaxNative(miss, Math.Abs(value[i] - old[i] - predicted[i]) * weight[i]);
            change = double.MaxNative(change, Math.Abs(predicted[i]) * weight[i]);
            size = double.MaxNative(size, Math.Abs(value[i]) * weight[i]);
        }

        return miss <= AllowedMiss(piece, change) + (1e-11 * size) && (first > 0 || miss <= LargestMiss);
    }

    private bool Differentiate(int piece, bool afresh)
    {
        Dense.Copy(Points[piece][..origins.Columns], Origin(piece));
        Dense.Copy(FeaturesOf(piece), Result(piece));
        Dense.Copy(StateAt(piece + 1), Result(piece)[FeatureRows..]);
        return (TakeSlopes(piece, afresh) && ByTangent(piece)) || ByRuns(piece);
    }

    private bool ByTangent(int piece)
    {
        Matrix matrix = Sensitivity.Pieces[piece], start = Tangent!.Begin(matrix.Columns);
        for (int j = 0; j < start.Columns; j++)
        {
            start[j, j] = 1;
        }

        if (!Push(piece, matrix.Block(0, 0, FeatureRows, matrix.Columns)))
        {
            return false;
        }

        Tangent.End.Flat.CopyTo(matrix.Block(FeatureRows, 0, States, matrix.Columns).Flat);
        return true;
    }

    private bool ByRuns(int piece)
    {
        Matrix matrix = Sensitivity.Pieces[piece];
        ReadOnlySpan<double> unchanged = Result(piece);
        for (int j = 0; j < matrix.Columns; j++)
        {
            // At the edge of the model's domain only one direction works. In a corner of it, such as an empty tank, a
            // state may have
            // none. It then counts for nothing, and the inputs lead the plan out.
            double step = DifferenceStep(piece, j);
            bool runs = RunWith(piece, j, step) || RunWith(piece, j, step = -step);
            if (!runs && (j >= States || IsSpent))
            {
                return false;
            }

            while (runs && j >= States && unchanged.SequenceEqual(result)
                && WiderStep(j - States, step) is not 0 and double wider)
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
