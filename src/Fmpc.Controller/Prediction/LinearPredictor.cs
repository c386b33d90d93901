using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>Predicts a linear model by its exact solution. The sensitivity is made once and holds for ever.</summary>
internal sealed class LinearPredictor : Predictor
{
    private readonly LinearModel model;
    private readonly CompressedMatrix transition;
    private readonly Matrix features;
    private readonly Matrix laterFeatures;

    public LinearPredictor(Dynamics dynamics, Grid grid, double[][] polynomials, double[] outputScale)
        : base(dynamics, grid, polynomials.Length)
    {
        model = dynamics.Linear!;
        features = new(FeatureRows + Width, model.Size);
        for (int i = 0; i < polynomials.Length; i++)
        {
            model.Filter(polynomials[i], outputScale).CopyTo(features.Block(i * Inputs, 0, Inputs, model.Size));
        }

        Matrix interval = model.Transition(grid.Interval), piece = model.Transition(grid.Step).Block(0, 0, States, model.Size);
        for (int row = 0; row < FeatureRows; row += Width)
        {
            (features.Block(row, 0, Width, model.Size) * interval).CopyTo(features.Block(row + Width, 0, Width, model.Size));
        }

        laterFeatures = features.Block(Width, 0, FeatureRows, model.Size);
        transition = new(piece, model.Scale);
        Sensitivity = Sensitivity.PrefersHistory(grid.Pieces, Inputs, States, FeatureRows) ? HistoryForm(piece) : StateForm(piece);
    }

    public override Sensitivity Sensitivity { get; }

    public override bool IsExact => true;

    /// <summary>Asks the model at the start of each piece and at the end of the horizon.</summary>
    public override bool Confirm(ReadOnlySpan<double> plan)
    {
        for (int k = 0; k <= Grid.Pieces; k++)
        {
            if (k < Grid.Pieces)
            {
                SetInput(k, plan.Slice(k * Inputs, Inputs));
                transition.Multiply(Points[k], Points[k + 1]);
            }
            else
            {
                SetInput(k, plan[^Inputs..]);
            }

            if (!model.Agrees(Start + (k * Grid.Step), Points[k]))
            {
                return false;
            }
        }

        return true;
    }

    protected override bool Run(int piece)
    {
        ReadOnlySpan<double> point = Points[piece];
        if (piece == 0)
        {
            features.Multiply(point, Features);
        }
        else
        {
            laterFeatures.Multiply(point, Features.AsSpan(Width + (piece * FeatureRows)));
        }

        transition.Multiply(point, Points[piece + 1]);
        return true;
    }

    private Sensitivity StateForm(Matrix piece)
    {
        Matrix each = Matrix.Build(FeatureRows + States, States + Inputs, (i, j) =>
            i < FeatureRows ? laterFeatures[i, j] : piece[i - FeatureRows, j]);
        return new([.. Enumerable.Repeat(each, Grid.Pieces)], Inputs, States);
    }

    /// <summary>The effect of an input depends only on its age, so every piece's matrix is the right-hand end of the last one's.</summary>
    private Sensitivity HistoryForm(Matrix piece)
    {
        int columns = Grid.Pieces * Inputs;
        var last = new Matrix(FeatureRows, columns);
        laterFeatures.Block(0, States, FeatureRows, Inputs).CopyTo(last.Block(0, columns - Inputs, FeatureRows, Inputs));
        Matrix effect = piece.Block(0, States, States, Inputs);
        for (int column = columns - (2 * Inputs); column >= 0; column -= Inputs)
        {
            (laterFeatures.Block(0, 0, FeatureRows, States) * effect).CopyTo(last.Block(0, column, FeatureRows, Inputs));
            effect = piece.Block(0, 0, States, States) * effect;
        }

        return new([.. Enumerable.Range(1, Grid.Pieces)
            .Select(count => last.Block(0, columns - (count * Inputs), FeatureRows, count * Inputs))], Inputs, 0);
    }
}
