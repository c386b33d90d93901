using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Solves the optimal control problem on one horizon with one predictor. It linearises the prediction, lets Newton's method minimise
/// on that, and moves as far as the model itself confirms. For a linear model one round is exact. If the minimiser lies in the gap
/// where the barrier is relaxed, the gap is narrowed and the search goes on. All memory is taken at construction.
/// </summary>
internal sealed class HorizonSolver
{
    public const double FirstGap = 0.05, LastGap = 1e-4;

    /// <summary>A round that promises less than this share of the cost is taken on trust, and is the last.</summary>
    private const double Tolerance = 1e-6;

    /// <summary>The most trial plans in a solve on which the model may fail.</summary>
    private const int MaxFailures = 10;

    private readonly Predictor predictor;
    private readonly Objective objective;
    private readonly InputSet bounds;
    private readonly PlanRepair repair;
    private readonly NewtonSolver newton;
    private readonly SteeredRollout rollout;
    private readonly Iterate proposal;
    private readonly Iterate trial;

    /// <summary>The last iterate that was inside the funnel.</summary>
    private readonly Iterate safe;
    private int iterationsLeft;
    private int failuresLeft;

    public HorizonSolver(Predictor predictor, Objective objective, InputSet bounds, PlanRepair repair)
    {
        (this.predictor, this.objective, this.bounds, this.repair) = (predictor, objective, bounds, repair);
        newton = new(objective, bounds, predictor.Sensitivity);
        rollout = new(predictor, newton.Riccati, bounds, objective.Fault);
        (proposal, trial, safe) = (objective.NewIterate(), objective.NewIterate(), objective.NewIterate());
    }

    public Predictor Predictor => predictor;

    /// <summary>Newton iterations in the last solve.</summary>
    public int Iterations { get; private set; }

    /// <summary>Improves the plan in an iterate. Predictor and objective must have been given the horizon's start.</summary>
    public SolveStatus Solve(Iterate best, int maxIterations)
    {
        StageCost stage = objective.Stage;
        (Iterations, iterationsLeft, stage.Gap, safe.Worst) = (0, maxIterations, FirstGap, double.PositiveInfinity);
        failuresLeft = MaxFailures;
        if (!repair.Start(predictor, best))
        {
            return SolveStatus.ModelFailed;
        }

        bool startsOutside = !(stage.AtStart < 1), converged;
        while ((converged = Descend(best)) && best.Worst > 1 - stage.Gap && stage.Gap > LastGap && !startsOutside)
        {
            stage.Gap /= 10;
            if (!Evaluate(best))
            {
                objective.Evaluate(best);
                break;
            }
        }

        if (!best.IsInside && safe.IsInside)
        {
            // The way to the minimiser may lead through the relaxed part of the barrier, and the iterations may end there.
            proposal.CopyFrom(best);
            best.CopyFrom(safe);
            objective.Evaluate(best);
            MoveTowardsProposal(best, mustStayInside: true);
            converged = false;
        }

        Iterations = maxIterations - iterationsLeft;
        return startsOutside ? SolveStatus.OutsideFunnel
            : !best.IsInside ? SolveStatus.Infeasible
            : converged ? SolveStatus.Solved
            : SolveStatus.IterationLimit;
    }

    /// <summary>Minimises at the present gap. False if the iterations run out, or the model cannot be differentiated.</summary>
    private bool Descend(Iterate best)
    {
        for (bool afresh = false; predictor.Linearize(afresh);)
        {
            if (best.IsInside)
            {
                safe.CopyFrom(best);
            }

            if (predictor.IsExact)
            {
                return newton.Minimize(best, ref iterationsLeft);
            }

            proposal.CopyFrom(best);
            bool converged = newton.Minimize(proposal, ref iterationsLeft);
            if (converged && best.Cost - proposal.Cost <= Tolerance * best.Cost)
            {
                best.CopyFrom(proposal);
                return true;
            }

            rollout.Anchor();
            bool moved = MoveTowardsProposal(best, mustStayInside: false);
            converged &= failuresLeft > 0;
            if (!converged || (!moved && afresh))
            {
                // With fresh sensitivities and no gain, the rest is below the model's own noise, or beyond an event.
                return converged;
            }

            afresh = !moved;
            if (afresh && !Evaluate(best))
            {
                break;
            }
        }

        return false;
    }

    /// <summary>Backtracks from the proposal towards the best iterate, until the model confirms a gain.</summary>
    private bool MoveTowardsProposal(Iterate best, bool mustStayInside)
    {
        double promised = mustStayInside ? 0 : best.Cost - proposal.Cost;
        for (double share = 1; share > 1e-3 && (mustStayInside || share * promised > Tolerance * best.Cost); share /= 2)
        {
            Dense.Combine(trial.Plan, proposal.Plan, -1, best.Plan);
            Dense.Combine(trial.Plan, best.Plan, share, trial.Plan);
            bounds.Project(trial.Plan);
            bool runs = mustStayInside ? Evaluate(trial) : rollout.Run(best.Plan, trial.Plan) && objective.Evaluate(trial, predictor.Features);
            if (!runs && --failuresLeft <= 0)
            {
                // The minimum lies beyond the edge of the model's domain, and creeping up to that edge gains little.
                return false;
            }

            if (runs && trial.Cost < best.Cost - (0.1 * share * promised) && (trial.IsInside || !mustStayInside))
            {
                best.CopyFrom(trial);
                return true;
            }
        }

        return false;
    }

    private bool Evaluate(Iterate iterate) => predictor.Rollout(iterate.Plan) && objective.Evaluate(iterate, predictor.Features);
}
