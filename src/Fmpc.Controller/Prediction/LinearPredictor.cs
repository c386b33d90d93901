using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// Predicts a linear model by its exact solution. The matrices of each length of piece are made once and hold for ever.
/// </summary>
internal sealed class LinearPredictor : Predictor
{
    private readonly LinearModel model;
    private readonly Feature[] features;

    /// <summary>The features at a point.</summary>
    private readonly Matrix filter;

    /// <summary>For each level: from (x, u, 1) at a piece's start, the next state and the piece's features.</summary>
    private readonly CompressedMatrix[] transitions;
    private readonly Matrix[] laterFeatures;

    /// <summary>In the history form, the features at each interval after a unit step in each input.</summary>
    private readonly Matrix stepResponse;
    private bool isFilled;

    /// <param name="dynamics">The model, which must be linear.</param>
    /// <param name="grid">The horizon.</param>
    /// <param name="features">What to predict.</param>
    /// <param name="belief">Where to start.</param>
    /// <param name="forecasts">The disturbances.</param>
    /// <param name="needsState">Whether only the state form will do, as for an unstable model.</param>
    public LinearPredictor(
        Dynamics dynamics, Grid grid, Feature[] features, Belief belief, PieceMeans forecasts, bool needsState)
        : base(dynamics, grid, features, belief, forecasts)
    {
        model = dynamics.Linear!;
        this.features = features;
        GridShape shape = grid.Shape;
        filter = model.Filter(features, Inputs);
        double[] lengths = [.. Enumerable.Range(0, shape.TopLevel + 1).Select(level => shape.Step * (1 << level))];
        laterFeatures = [.. lengths.Select(length => Along(model.Transition(length / shape.Intervals)))];
        Matrix[] pieces = [.. lengths.Select(length => model.Transition(length).Block(0, 0, States, model.Size))];
        transitions = [.. pieces.Select(piece => new CompressedMatrix(piece, model.Scale))];
        if (!needsState && Sensitivity.PrefersHistory(grid, Inputs, States, FeatureRows))
        {
            stepResponse = StepResponse(shape.LongestSpan + (1 << shape.TopLevel));

            // An answer that grows as no polynomial does would leave the dense Hessian too few digits.
            ReadOnlySpan<double> answer = stepResponse.Data;
            if (shape.IsGraded || !(Dense.MaxAbs(answer) > 100 * Dense.MaxAbs(answer[..(answer.Length / 2)])))
            {
                Sensitivity = Sensitivity.OfHistory(grid, Inputs, FeatureRows);
                return;
            }
        }

        Sensitivity = Sensitivity.OfStates(grid, Inputs, States, FeatureRows, lengths.Length);
        for (int level = 0, rows = FeatureRows + States, columns = States + Inputs; level < lengths.Length; level++)
        {
            Matrix matrix = Sensitivity.Store.Block(level * rows, 0, rows, columns);
            laterFeatures[level].Block(0, 0, FeatureRows, columns).CopyTo(matrix);
            pieces[level].Block(0, 0, States, columns).CopyTo(matrix.Block(FeatureRows, 0, States, columns));
        }
    }

    public override Sensitivity Sensitivity { get; }

    public override bool IsExact => true;

    public override bool Linearize(bool afresh)
    {
        for (int k = 0; k < Grid.Pieces && !isFilled; k++)
        {
            if (Sensitivity.States > 0)
            {
                Sensitivity.Choose(k, Grid[k].Level);
            }
            else
            {
                FillHistory(k);
            }
        }

        // Uniform pieces are the same in every horizon.
        isFilled = Grid.Shape.TopLevel == 0 && Grid.Pieces == Grid.Shape.Capacity;
        return true;
    }

    /// <summary>
    /// Asks the model at both ends of the first piece, at the end of the horizon, and at the start of every eighth
    /// piece, which is another one each time. Near an edge, and in the few pieces of a graded horizon, it asks at every
    /// piece. Elsewhere the states of the last roll-out serve, if its plan was nearly this one.
    /// </summary>
    public override bool Confirm(ReadOnlySpan<double> plan)
    {
        int last = Grid.Pieces - 1, turn = (int)(2 * Grid[0].First % 8);
        bool asksAll = IsCareful || Grid.Shape.IsGraded, moves = asksAll || !IsNearLastPlan(plan);
        for (int k = 0; k <= last; k++)
        {
            bool asks = asksAll || k < 2 || (k + turn) % 8 == 0;
            if (asks || moves || k == last)
            {
                SetInput(k, plan.Slice(k * Inputs, Inputs));
            }

            if (moves || k == 0)
            {
                transitions[Grid[k].Level].Multiply(Points[k], Points[k + 1]);
            }

            if (asks && !model.Agrees(Grid.TimeOf(k), Points[k]))
            {
                return false;
            }
        }

        ModelInputAt(last).CopyTo(Points[last + 1][States..]);
        return model.Agrees(Grid.TimeOf(last, Grid.Intervals), Points[last + 1]);
    }

    protected override bool Run(int piece)
    {
        ReadOnlySpan<double> point = Points[piece];
        if (piece == 0)
        {
            filter.Multiply(point, Features);
        }

        laterFeatures[Grid[piece].Level].Multiply(point, Features.AsSpan(Width + (piece * FeatureRows)));
        transitions[Grid[piece].Level].Multiply(point, Points[piece + 1]);
        return true;
    }

    /// <summary>Whether no input differs from the last roll-out's by a hundredth of its range.</summary>
    private bool IsNearLastPlan(ReadOnlySpan<double> plan)
    {
        bool isNear = true;
        for (int i = 0; i < Inputs; i++)
        {
            double gain = Belief.Gain[i], load = Belief.Load[i], near = 0.01 * Belief.Bounds.Range[i];
            for (int k = 0; k < Grid.Pieces; k++)
            {
                isNear &= Math.Abs(load + (gain * plan[(k * Inputs) + i]) - Points[k, States + i]) < near;
            }
        }

        return isNear;
    }

    /// <summary>The rows that give a piece's features, from the transition between two of its nodes.</summary>
    private Matrix Along(Matrix interval)
    {
        List<Matrix> nodes = [filter];
        while (nodes.Count <= Grid.Intervals)
        {
            nodes.Add(nodes[^1] * interval);
        }

        return Matrix.Build(FeatureRows, model.Size, (i, j) =>
            nodes[features[i % Width].NodeFor((i / Width) + 1)][i % Width, j]);
    }

    private Matrix StepResponse(int steps)
    {
        var response = new Matrix(((steps * Grid.Intervals) + 1) * Width, Inputs);
        Matrix interval = model.Transition(Grid.Shape.Step / Grid.Intervals), rows = filter;
        double[] point = new double[model.Size], next = new double[States];
        for (int node = 0; node < Grid.Intervals; node++, rows *= interval)
        {
            for (int j = 0; j < Inputs; j++)
            {
                Array.Clear(point);
                point[States + j] = 1;
                for (int at = node * Width; at < response.Rows; at += FeatureRows)
                {
                    for (int i = 0; i < Width; i++)
                    {
                        response[at + i, j] = Dense.Dot(rows[i], point);
                    }

                    transitions[0].Multiply(point, next);
                    next.CopyTo(point, 0);
                }
            }
        }

        return response;
    }

    /// <summary>An input is a step at its piece's start, less one at its end.</summary>
    private void FillHistory(int piece)
    {
        Matrix matrix = Sensitivity.Pieces[piece];
        for (int row = 0; row < FeatureRows; row++)
        {
            int feature = row % Width, node = features[feature].NodeFor((row / Width) + 1) << Grid[piece].Level;
            for (int k = 0; k <= piece; k++)
            {
                Span<double> target = matrix[row].Slice(k * Inputs, Inputs);
                ReadOnlySpan<double> on = stepResponse[((((int)(Grid[piece].First - Grid[k].First) * Grid.Intervals)
                    + node) * Width) + feature];
                on.CopyTo(target);
                if (k > 0)
                {
                    Dense.AddScaled(matrix[row][((k - 1) * Inputs)..], -1, on);
                }
            }
        }
    }
}
