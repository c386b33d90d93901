using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>Sensitivities in the state form. Each piece keeps its own, from solve to solve, for as long as it predicts the model.</summary>
internal sealed class StateShooting : ShootingPredictor
{
    private readonly Matrix store;
    private readonly Matrix origins;
    private readonly Matrix results;
    private readonly Variation? variation;
    private readonly double[] stateScale;
    private readonly double[] point;
    private readonly double[] result;

    public StateShooting(Dynamics dynamics, Grid grid, double[][] polynomials, Settings settings, StepResponse response)
        : base(dynamics, grid, polynomials, settings, response)
    {
        int rows = FeatureRows + States, columns = States + Inputs;
        (store, origins, results) = (new(grid.Pieces * rows, columns), new(grid.Pieces, columns), new(grid.Pieces, rows));
        (stateScale, point, result) = (response.StateScale, new double[columns], new double[rows]);
        Sensitivity = new([.. Enumerable.Range(0, grid.Pieces).Select(k => store.Block(k * rows, 0, rows, columns))], Inputs, States);
        variation = Variation.For(dynamics, grid);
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
                origins[k].Fill(double.NaN);
                return false;
            }
        }

        return true;
    }

    public override void Recede(long pieces)
    {
        base.Recede(pieces);
        int dropped = pieces < 0 ? Grid.Pieces : (int)Math.Min(pieces, Grid.Pieces);
        foreach (double[] data in (ReadOnlySpan<double[]>)[store.Data, origins.Data, results.Data])
        {
            data.AsSpan(dropped * (data.Length / Grid.Pieces)).CopyTo(data);
        }

        origins.Data.AsSpan((Grid.Pieces - dropped) * origins.Columns).Fill(double.NaN);
    }

    public override void Exchange(StateArchive archive)
    {
        base.Exchange(archive);
        if (!(archive.TryExchange("sensitivities", store.Data) && archive.TryExchange("origins", origins.Data)
            && archive.TryExchange("results", results.Data)))
        {
            Array.Fill(origins.Data, double.NaN);
        }
    }

    private ReadOnlySpan<double> FeaturesOf(int piece) => Features.AsSpan(Width + (piece * FeatureRows), FeatureRows);

    private bool StillPredicts(int piece)
    {
        Dense.Combine(point, Points[piece], -1, origins[piece]);
        Sensitivity.Pieces[piece].Multiply(point, result);
        return Predicts(result, results[piece], FeaturesOf(piece), default)
            && Predicts(result.AsSpan(FeatureRows), results[piece][FeatureRows..], Points[piece + 1][..States], stateScale);
    }

    private bool Differentiate(int piece)
    {
        Points[piece][..point.Length].CopyTo(origins[piece]);
        FeaturesOf(piece).CopyTo(results[piece]);
        Points[piece + 1][..States].CopyTo(results[piece][FeatureRows..]);
        return ByVariation(piece) || ByRuns(piece);
    }

    private bool ByVariation(int piece)
    {
        if (variation is null || !Variation.Suits(ResolutionOf(piece)))
        {
            return false;
        }

        for (int j = 0; j < point.Length; j++)
        {
            // No integration error stands between these differences and rounding, so they can be finer.
            point[j] = 1e-2 * DifferenceStep(piece, j);
        }

        if (!variation.Differentiate(Start + (piece * Grid.Step), origins[piece], results[piece][FeatureRows..], point))
        {
            return false;
        }

        Matrix matrix = Sensitivity.Pieces[piece];
        matrix.Block(0, 0, FeatureRows, matrix.Columns).SetTransposedProduct(TransposedStencil, variation.Outputs);
        variation.End.CopyTo(matrix.Block(FeatureRows, 0, States, matrix.Columns));
        return true;
    }

    private bool ByRuns(int piece)
    {
        Matrix matrix = Sensitivity.Pieces[piece];
        ReadOnlySpan<double> unchanged = results[piece];
        for (int j = 0; j < point.Length; j++)
        {
            // At the edge of the model's domain only one direction works. In a corner of it, such as an empty tank, a state may have
            // none. It then counts for nothing, and the inputs lead the plan out.
            double step = DifferenceStep(piece, j);
            bool runs = RunWith(piece, j, step) || RunWith(piece, j, step = -step);
            if (!runs && j >= States)
            {
                return false;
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
        origins[piece].CopyTo(point);
        point[entry] += step;
        point.AsSpan(0, States).CopyTo(result.AsSpan(FeatureRows));
        return RestoreStartOf(piece) && RunChanged(piece, result.AsSpan(FeatureRows), point.AsSpan(States), result);
    }
}
