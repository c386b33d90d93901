using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// Sensitivities in the history form: each input of each piece is changed in turn, and the rest of the horizon is run again.
/// They serve within one solve, for as long as they predict the model.
/// </summary>
internal sealed class InputShooting : ShootingPredictor
{
    private readonly double[] origin;
    private readonly double[] originFeatures;
    private readonly double[] planChange;
    private readonly double[] features;
    private readonly double[] point;
    private bool isTaken;

    public InputShooting(Dynamics dynamics, Grid grid, double[][] polynomials, Settings settings, StepResponse response)
        : base(dynamics, grid, polynomials, settings, response)
    {
        (origin, planChange) = (new double[grid.Pieces * Inputs], new double[grid.Pieces * Inputs]);
        (originFeatures, features) = (new double[grid.Pieces * FeatureRows], new double[grid.Pieces * FeatureRows]);
        point = new double[States + Inputs];
        Sensitivity = new([.. Enumerable.Range(1, grid.Pieces).Select(count => new Matrix(FeatureRows, count * Inputs))], Inputs, 0);
    }

    public override Sensitivity Sensitivity { get; }

    protected override double ReuseError => 2e-3;

    public override bool Linearize(bool afresh)
    {
        if (isTaken && !afresh && StillPredicts())
        {
            return true;
        }

        isTaken = false;
        Features.AsSpan(Width).CopyTo(originFeatures);
        for (int column = 0; column < origin.Length; column++)
        {
            origin[column] = PlannedInput(column);
            double step = DifferenceStep(column / Inputs, States + (column % Inputs));
            if (!Differentiate(column, step) && !Differentiate(column, -step))
            {
                return false;
            }
        }

        return isTaken = true;
    }

    public override void Recede(long pieces)
    {
        base.Recede(pieces);
        isTaken = false;
    }

    private double PlannedInput(int column) => Points[column / Inputs, States + (column % Inputs)];

    private bool StillPredicts()
    {
        for (int column = 0; column < origin.Length; column++)
        {
            planChange[column] = PlannedInput(column) - origin[column];
        }

        Sensitivity.Apply(planChange, features);
        return Predicts(features, originFeatures, Features.AsSpan(Width), default);
    }

    private bool Differentiate(int column, double step)
    {
        int first = column / Inputs;
        Points[first][..States].CopyTo(point);
        for (int k = first; k < Grid.Pieces; k++)
        {
            Points[k].Slice(States, Inputs).CopyTo(point.AsSpan(States));
            point[States + (column % Inputs)] += k == first ? step : 0;
            if ((k == first && !RestoreStartOf(k)) || !RunChanged(k, point.AsSpan(0, States), point.AsSpan(States), features))
            {
                return false;
            }

            for (int i = 0; i < FeatureRows; i++)
            {
                Sensitivity.Pieces[k][i, column] = (features[i] - originFeatures[(k * FeatureRows) + i]) / step;
            }
        }

        return true;
    }
}
