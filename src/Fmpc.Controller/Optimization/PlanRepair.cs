using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Turns a plan that leaves the funnel, or on which the model fails, into one that is fit to start from. Where a piece would end near
/// the edge, its input becomes the one that keeps e_r/θ as it is: the feedback by which the paper proves feasibility, sampled.
/// </summary>
internal sealed class PlanRepair(Objective objective, InputSet bounds, Grid grid, double[] inputScale)
{
    /// <summary>The largest share of the funnel that a repair aims at.</summary>
    private const double Aim = 0.7;

    private readonly LinearSystem effect = new(inputScale.Length);
    private readonly Iterate trial = objective.NewIterate();
    private readonly double[] miss = new double[inputScale.Length];

    /// <summary>
    /// Evaluates a first plan, repairs it if that helps, and leaves its roll-out in the predictor. False if the model fails anyway.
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

            first.Plan.CopyTo(trial.Plan, 0);
            isRolledOut = Repair(predictor, trial.Plan, edge) && objective.Evaluate(trial, predictor.Features)
                && (!runs || trial.Cost < first.Cost);
            if (isRolledOut)
            {
                first.CopyFrom(trial);
                runs = true;
            }
        }

        return runs && (isRolledOut || (predictor.Rollout(first.Plan) && objective.Evaluate(first, predictor.Features)));
    }

    /// <summary>Repairs the pieces that end beyond a share of the funnel. False if the model fails.</summary>
    private bool Repair(Predictor predictor, double[] plan, double edge)
    {
        int m = miss.Length;
        for (int k = 0; k < grid.Pieces; k++)
        {
            Span<double> input = plan.AsSpan(k * m, m);
            if (!predictor.RunPiece(k, input) && !TryOthers(predictor, k, plan))
            {
                return false;
            }

            // Only a cost on a single error says what to hold.
            for (int round = 0; round < 2 && objective.Width == m && Share(predictor, (k + 1) * grid.Intervals) > edge; round++)
            {
                Correct(predictor, k, input);
                if (!predictor.RunPiece(k, input) && !TryOthers(predictor, k, plan))
                {
                    return false;
                }
            }
        }

        return true;
    }

    /// <summary>Tries the input of the piece before, then the largest ones in both directions.</summary>
    private bool TryOthers(Predictor predictor, int piece, double[] plan)
    {
        int m = miss.Length;
        Span<double> input = plan.AsSpan(piece * m, m);
        foreach (int push in (ReadOnlySpan<int>)[0, -1, 1])
        {
            Dense.Combine(input, plan.AsSpan(Math.Max(piece - 1, 0) * m, m), 2 * push, bounds.Range);
            bounds.Project(input);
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
            sum += Math.Pow(objective.Error(predictor.Features, node, i), 2);
        }

        return Math.Sqrt(sum) * objective.Targets.InverseFunnels[node, 0];
    }

    /// <summary>One Newton step on the error at the end of a piece.</summary>
    private void Correct(Predictor predictor, int piece, Span<double> input)
    {
        int start = piece * grid.Intervals, end = start + grid.Intervals;
        Matrix inverseFunnels = objective.Targets.InverseFunnels;
        double factor = Math.Min(1, Aim / Share(predictor, start)) * inverseFunnels[start, 0] / inverseFunnels[end, 0];
        for (int i = 0; i < miss.Length; i++)
        {
            double error = objective.Error(predictor.Features, end, i);
            miss[i] = (factor * objective.Error(predictor.Features, start, i)) - error;
            effect.Matrix[i].Fill(-error);
        }

        for (int j = 0; j < miss.Length; j++)
        {
            double unchanged = input[j], step = 0.05 * inputScale[j] * bounds.Inward(j, unchanged);
            input[j] += step;
            bool ran = predictor.RunPiece(piece, input);
            input[j] = unchanged;
            for (int i = 0; i < miss.Length; i++)
            {
                effect.Matrix[i, j] = ran ? (effect.Matrix[i, j] + objective.Error(predictor.Features, end, i)) / step : 0;
            }
        }

        if (!effect.Factor())
        {
            return;
        }

        effect.Solve(miss);
        if (Dense.IsFinite(miss))
        {
            Dense.AddScaled(input, 1, miss);
            bounds.Project(input);
        }
    }
}
