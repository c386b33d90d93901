using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// Sensitivities in the history form. The changes of the state that the inputs so far cause are pushed from piece to
/// piece. Where that cannot be done, each input of each piece is changed in turn, and the rest of the horizon is run
/// again. The rows of the first pieces serve for as long as they predict the model, in uniform pieces even from solve
/// to solve.
/// </summary>
internal sealed class InputShooting : ShootingPredictor
{
    /// <summary>The most numbers to spend on keeping the changes of the state at the end of every piece.</summary>
    private const int MostKept = 1 << 21;

    /// <summary>
    /// The model's inputs that were seen last, the features expected of them, and how far each piece's were expected to
    /// move.
    /// </summary>
    private readonly double[] origin, expected, moves;
    private readonly double[] planChange;
    private readonly double[] features;
    private readonly double[] point;

    /// <summary>
    /// By slot: the changes of the state at a piece's end, and the number of columns that the piece had then.
    /// </summary>
    private readonly Matrix ends;
    private readonly int[] widths;

    /// <summary>The number of pieces whose rows are at hand, and of those whose ends are too.</summary>
    private int taken, pushed;

    public InputShooting(
        Dynamics dynamics, Grid grid, Feature[] features, Belief belief, PieceMeans forecasts, InputSet bounds,
        StepResponse response)
        : base(dynamics, grid, features, belief, forecasts, bounds, response, grid.Shape.Capacity * dynamics.Driven)
    {
        int capacity = grid.Shape.Capacity;
        origin = new double[capacity * Inputs];
        planChange = new double[capacity * Inputs];
        expected = new double[capacity * FeatureRows];
        moves = new double[capacity];
        this.features = new double[capacity * FeatureRows];
        point = new double[States + ModelInputs];
        widths = new int[Tangent is not null && (long)capacity * States * origin.Length <= MostKept ? capacity : 1];
        ends = new(widths.Length, Tangent is null ? 0 : States * origin.Length);
        Sensitivity = Sensitivity.OfHistory(grid, Inputs, FeatureRows);
    }

    public override Sensitivity Sensitivity { get; }

    protected override double LeastReuseError => 2e-3;

    private bool KeepsEnds => widths.Length > 1;

    private bool OutlivesSolves => KeepsEnds && Grid.Shape.TopLevel == 0;

    public override bool Linearize(bool afresh)
    {
        taken = afresh ? 0 : Math.Min(taken, Grid.Pieces);
        Expect();
        for (int k = 0; k < taken; k++)
        {
            Span<double> miss = expected.AsSpan(k * FeatureRows, FeatureRows);
            Dense.AddScaled(miss, -1, FeaturesOf(k));
            taken = Dense.MaxAbs(miss) <= Math.Min(AllowedMiss(k, moves[k]), LargestMiss) ? taken : k;
        }

        Features.AsSpan(Width).CopyTo(expected);
        Array.Clear(moves);
        pushed = Math.Min(pushed, taken);
        bool works = taken == Grid.Pieces || ByTangent(afresh) || ByRuns();
        taken = works ? Grid.Pieces : 0;
        return works;
    }

    public override void Finish(ReadOnlySpan<double> plan)
    {
        SetInputs(plan);
        Expect();
    }

    public override void Begin()
    {
        base.Begin();
        int dropped = Grid[0].Parent;
        taken = pushed = OutlivesSolves && Grid[0].IsKept ? Math.Max(0, Math.Min(pushed, taken) - dropped) : 0;
        if (taken == 0)
        {
            return;
        }

        for (int k = 0; k < taken && dropped > 0; k++)
        {
            Sensitivity.Pieces[k + dropped].Block(0, dropped * Inputs, FeatureRows, (k + 1) * Inputs)
                .CopyTo(Sensitivity.Pieces[k]);
        }

        origin.AsSpan(dropped * Inputs).CopyTo(origin);
        expected.AsSpan(dropped * FeatureRows).CopyTo(expected);
        moves.AsSpan(dropped).CopyTo(moves);
    }

    public override void Exchange(StateArchive archive)
    {
        base.Exchange(archive);
        if (OutlivesSolves)
        {
            taken = archive.ExchangeOr("pieces taken", taken, 0);
            pushed = archive.ExchangeOr("pieces pushed", pushed, 0);
            bool fits =
                archive.TryExchange("history", Sensitivity.Store.Data) && archive.TryExchange("piece ends", ends.Data)
                && archive.TryExchange("end widths", widths) && archive.TryExchange("history origin", origin)
                && archive.TryExchange("expected features", expected) && archive.TryExchange("expected moves", moves);
            taken = fits ? taken : 0;
        }
    }

    /// <summary>Moves the expected features on to the inputs that the pieces have now.</summary>
    private void Expect()
    {
        for (int k = 0; k < Grid.Pieces; k++)
        {
            for (int i = 0, column = k * Inputs; i < Inputs; i++, column++)
            {
                planChange[column] = k < taken ? Points[k, States + i] - origin[column] : 0;
                origin[column] = Points[k, States + i];
            }
        }

        if (taken > 0)
        {
            Sensitivity.Apply(planChange, features);
            Dense.AddScaled(expected, 1, features.AsSpan(0, taken * FeatureRows));
        }

        for (int k = 0; k < taken; k++)
        {
            moves[k] += Dense.MaxAbs(features.AsSpan(k * FeatureRows, FeatureRows));
        }
    }

    private int SlotOf(int piece) => KeepsEnds ? Grid[piece].Slot : 0;

    private bool ByTangent(bool afresh)
    {
        for (pushed = KeepsEnds ? pushed : 0; pushed < Grid.Pieces && TakeSlopes(pushed, afresh); pushed++)
        {
            int earlier = pushed * Inputs;
            Matrix start = Tangent!.Begin(earlier + Inputs);
            if (pushed > 0)
            {
                // Its first columns may belong to inputs that are past by now.
                int before = SlotOf(pushed - 1), width = widths[before];
                Matrix.Over(ends.Data, before * ends.Columns, States, width).Block(0, width - earlier, States, earlier)
                    .CopyTo(start);
            }

            for (int i = 0; i < Inputs; i++)
            {
                start[States + i, earlier + i] = 1;
            }

            if (!Push(pushed, Sensitivity.Pieces[pushed]))
            {
                return false;
            }

            Tangent.End.Flat.CopyTo(ends[SlotOf(pushed)]);
            widths[SlotOf(pushed)] = start.Columns;
        }

        return pushed == Grid.Pieces;
    }

    private bool ByRuns()
    {
        pushed = 0;
        for (int column = 0; column < Grid.Pieces * Inputs; column++)
        {
            double step = DifferenceStep(column / Inputs, States + (column % Inputs));
            if (!Differentiate(column, step) && !Differentiate(column, -step))
            {
                return false;
            }

            while (!HasEffect(column) && (step = WiderStep(column % Inputs, step)) != 0 && Differentiate(column, step))
            {
            }
        }

        return true;
    }

    private bool HasEffect(int column)
    {
        bool hasEffect = false;
        for (int row = 0; row < FeatureRows; row++)
        {
            hasEffect |= Sensitivity.Pieces[Grid.Pieces - 1][row, column] != 0
                || Sensitivity.Pieces[column / Inputs][row, column] != 0;
        }

        return hasEffect;
    }

    private bool Differentiate(int column, double step)
    {
        int first = column / Inputs;
        Points[first][..States].CopyTo(point);
        for (int k = first; k < Grid.Pieces; k++)
        {
            ModelInputAt(k).CopyTo(point.AsSpan(States));
            point[States + (column % Inputs)] += k == first ? step : 0;
            if ((k == first && !RestoreStartOf(k))
                || !RunChanged(k, point.AsSpan(0, States), point.AsSpan(States), features))
            {
                return false;
            }

            for (int i = 0; i < FeatureRows; i++)
            {
                Sensitivity.Pieces[k][i, column] = (features[i] - expected[(k * FeatureRows) + i]) / step;
            }
        }

        return true;
    }
}
