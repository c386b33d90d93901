using Fmpc.Controller.Tasks;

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

    /// <summary>The number of pieces for which the sensitivities were taken.</summary>
    private int taken;

    public InputShooting(
        Dynamics dynamics, Grid grid, Feature[] features, Belief belief, PieceMeans forecasts, InputSet bounds, StepResponse response)
        : base(dynamics, grid, features, belief, forecasts, bounds, response)
    {
        int capacity = grid.Shape.Capacity;
        origin = new double[capacity * Inputs];
        planChange = new double[capacity * Inputs];
        originFeatures = new double[capacity * FeatureRows];
        this.features = new double[capacity * FeatureRows];
        point = new double[States + ModelInputs];
        Sensitivity = Sensitivity.OfHistory(grid, Inputs, FeatureRows);
    }

    public override Sensitivity Sensitivity { get; }

    protected override double ReuseError => 2e-3;

    public override bool Linearize(bool afresh)
    {
        if (taken == Grid.Pieces && !afresh && StillPredicts())
        {
            return true;
        }

        taken = 0;
        Features.AsSpan(Width).CopyTo(originFeatures);
        for (int column = 0; column < Grid.Pieces * Inputs; column++)
        {
            origin[column] = PlannedInput(column);
            double step = DifferenceStep(column / Inputs, States + (column % Inputs));
            if (!Differentiate(column, step) && !Differentiate(column, -step))
            {
                return false;
            }

            while (!HasEffect(column) && (step = WiderStep(column % Inputs, step)) != 0 && Differentiate(column, step))
            {
            }
        }

        taken = Grid.Pieces;
        return true;
    }

    public override void Begin()
    {
        base.Begin();
        taken = 0;
    }

    private double PlannedInput(int column) => Points[column / Inputs, States + (column % Inputs)];

    private bool HasEffect(int column)
    {
        bool hasEffect = false;
        for (int row = 0; row < FeatureRows; row++)
        {
            hasEffect |= Sensitivity.Pieces[Grid.Pieces - 1][row, column] != 0 || Sensitivity.Pieces[column / Inputs][row, column] != 0;
        }

        return hasEffect;
    }

    private bool StillPredicts()
    {
        for (int column = 0; column < Grid.Pieces * Inputs; column++)
        {
            planChange[column] = PlannedInput(column) - origin[column];
        }

        Sensitivity.Apply(planChange, features);
        return Predicts(features, originFeatures, Features.AsSpan(Width, Grid.Pieces * FeatureRows), default);
    }

    private bool Differentiate(int column, double step)
    {
        int first = column / Inputs;
        Points[first][..States].CopyTo(point);
        for (int k = first; k < Grid.Pieces; k++)
        {
            ModelInputAt(k).CopyTo(point.AsSpan(States));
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
