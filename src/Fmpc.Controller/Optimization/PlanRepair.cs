using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Turns a plan that leaves the funnel, or on which the model fails, into one that is fit to start from. Where a piece
/// would end near the edge, its input becomes the one that keeps e_r/θ as it is: the feedback by which the paper proves
/// feasibility, sampled.
/// </summary>
internal sealed class PlanRepair(Objective objective, PlanBounds bounds, double[] inputScale)
{
    /// <summary>The largest share of the funnel that a repair aims at.</summary>
    private const double Aim = 0.7;

    private readonly Grid grid = objective.Grid;
    private readonly Iterate trial = objective.NewIterate();

    /// <summary>The derivative of each share by each scaled input, and the normal equations that it makes.</summary>
    private readonly Matrix effect = new(objective.Width, inputScale.Length);
    private readonly LinearSystem normal = new(inputScale.Length);
    private readonly double[] miss = new double[objective.Width];
    private readonly double[] change = new double[inputScale.Length];

    /// <summary>
    /// Evaluates a first plan, repairs it if that helps, and leaves its roll-out in the predictor. False if the model
    /// fails anyway.
    /// </summary>
    public bool Start(Predictor predictor, Iterate first)
    {
        bool runs = predictor.Rollout(first.Plan) && objective.Evaluate(first, predictor.Features), isRolledOut = true;

        // First only the pieces at the edge. If that comes too late, all of them.
        foreach (double edge in (ReadOnlySpan<double>)[0.9, 0])
        {
            if (runs && first.IsInside)
            {
                break;
            }

            first.Used.CopyTo(trial.Plan);
            isRolledOut = Repair(predictor, edge) && objective.Evaluate(trial, predictor.Features)
                && (!runs || trial.Cost < first.Cost);
            if (isRolledOut)
            {
                first.CopyFrom(trial);
                runs = true;
            }
        }

        return runs
            && (isRolledOut || (predictor.Rollout(first.Plan) && objective.Evaluate(first, predictor.Features)));
    }

    /// <summary>Repairs the pieces that end beyond a share of the funnel. False if the model fails.</summary>
    private bool Repair(Predictor predictor, double edge)
    {
        for (int k = 0; k < grid.Pieces; k++)
        {
            Span<double> input = trial.InputOf(k);
            if (!predictor.RunPiece(k, input) && !TryOthers(predictor, k))
            {
                return false;
            }

            // Only a cost on single errors says what to hold.
            for (int round = 0; round < 2 && objective.Stage is PromiseCost
                && Share(predictor, (k + 1) * grid.Intervals) > edge; round++)
            {
                Correct(predictor, k, input);
                if (!predictor.RunPiece(k, input) && !TryOthers(predictor, k))
                {
                    return false;
                }
            }
        }

        return true;
    }

    /// <summary>Tries the input of the piece before, then the largest ones in both directions.</summary>
    private bool TryOthers(Predictor predictor, int piece)
    {
        Span<double> input = trial.InputOf(piece);
        foreach (int push in (ReadOnlySpan<int>)[0, -1, 1])
        {
            Dense.Combine(input, trial.InputOf(Math.Max(piece - 1, 0)), 2 * push, bounds[piece].Range);
            bounds[piece].Project(input);
            if (predictor.RunPiece(piece, input))
            {
                return true;
            }
        }

        return false;
    }

    private double Share(Predictor predictor, int node)
    {
        double sum = 0;
        for (int i = 0; i < miss.Length; i++)
        {
            sum += Math.Pow(objective.Share(predictor.Features, node, i), 2);
        }

        return Math.Sqrt(sum);
    }

    /// <summary>One Gauss–Newton step on the shares at the end of a piece.</summary>
    private void Correct(Predictor predictor, int piece, Span<double> input)
    {
        int start = piece * grid.Intervals, end = start + grid.Intervals;
        double factor = Math.Min(1, Aim / Share(predictor, start));
        for (int i = 0; i < miss.Length; i++)
        {
            double share = objective.Share(predictor.Features, end, i);
            miss[i] = (factor * objective.Share(predictor.Features, start, i)) - share;
            effect[i].Fill(-share);
        }

        for (int j = 0; j < input.Length; j++)
        {
            double unchanged = input[j], step = 0.05 * bounds[piece].Inward(j, unchanged);
            input[j] += step * inputScale[j];
            bool ran = predictor.RunPiece(piece, input);
            input[j] = unchanged;
            for (int i = 0; i < miss.Length; i++)
            {
                effect[i, j] = ran ? (effect[i, j] + objective.Share(predictor.Features, end, i)) / step : 0;
            }
        }

        // The damping picks the least change where there are spare inputs.
        normal.Matrix.SetTransposedProduct(effect, effect);
        double damping = 1e-9 * Dense.MaxAbs(normal.Matrix.Data);
        for (int j = 0; j < input.Length; j++)
        {
            normal.Matrix[j, j] += damping;
        }

        Array.Clear(change);
        effect.AddTransposedProductTo(miss, change);
        if (normal.Factor())
        {
            normal.Solve(change);
            for (int j = 0; j < input.Length && Dense.IsFinite(change); j++)
            {
                input[j] += change[j] * inputScale[j];
            }

            bounds[piece].Project(input);
        }
    }
}
