using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Solves the optimal control problem on one horizon with one predictor. It linearises the prediction, lets Newton's
/// method minimise on that, and moves as far as the model itself confirms. For a linear model one round is exact. If
/// the minimiser lies in a gap where a barrier is relaxed, the gap is narrowed and the search goes on. All memory is
/// taken at construction.
/// </summary>
internal sealed class HorizonSolver
{
    /// <summary>The most trial plans in a solve on which the model may fail.</summary>
    private const int MaxFailures = 10;

    /// <summary>A round that promises less than this share of the cost is the last, and is not confirmed.</summary>
    private const double Trust = 3e-3;

    private readonly Predictor predictor;
    private readonly Objective objective;
    private readonly Grid grid;
    private readonly PlanBounds bounds;
    private readonly PlanRepair repair;
    private readonly NewtonSolver newton;
    private readonly SteeredRollout rollout;
    private readonly Iterate proposal;
    private readonly Iterate trial;
    private readonly Plateau plateau;
    private readonly Iterate lifted;
    private readonly Allowance allowance;

    /// <summary>The last iterate that was inside the funnel.</summary>
    private readonly Iterate safe;

    /// <summary>What stands for <see cref="Trust"/> near an edge.</summary>
    private readonly double tolerance;
    private int iterationsLeft;
    private int failuresLeft;

    public HorizonSolver(Predictor predictor, Objective objective, PlanBounds bounds, PlanRepair repair)
    {
        this.predictor = predictor;
        this.objective = objective;
        this.bounds = bounds;
        this.repair = repair;
        grid = objective.Grid;
        newton = new(objective, bounds, predictor.Sensitivity);
        rollout = new(predictor, newton.Riccati, bounds, grid, objective.Belief);
        proposal = objective.NewIterate();
        trial = objective.NewIterate();
        safe = objective.NewIterate();
        plateau = new(objective, bounds);
        lifted = objective.NewIterate();
        allowance = new(predictor, grid);
        tolerance = grid.Shape.IsGraded ? 1e-4 : 1e-6;
    }

    public Predictor Predictor => predictor;

    /// <summary>Newton iterations in the last solve.</summary>
    public int Iterations => allowance.Iterations;

    /// <summary>
    /// Improves the plan in an iterate. A graded horizon gains one piece in a solve; from a cold start it is solved
    /// again for each, so that no guess reaches far beyond a plan that makes sense.
    /// </summary>
    /// <param name="best">The plan.</param>
    /// <param name="maxIterations">The most Newton iterations.</param>
    /// <param name="isCold">Whether there was no plan before.</param>
    /// <param name="isHurried">Whether the <see cref="Allowance"/> applies.</param>
    /// <returns><see cref="SolveStatus.Solved"/>, <see cref="SolveStatus.IterationLimit"/> or
    /// <see cref="SolveStatus.ModelFailed"/>.</returns>
    public SolveStatus Solve(Iterate best, int maxIterations, bool isCold, bool isHurried)
    {
        allowance.Begin(isHurried);
        grid.Use(int.MaxValue);
        predictor.IsCareful |= isCold;
        predictor.Begin();
        predictor.RenewBudget(isCold ? 50 : 3);
        int planned = isCold ? grid.Shape.Head : Math.Max(grid.Shape.Head, grid.Inherited);
        if (!(grid.Shape.IsGraded ? Extend(best, isCold ? 0 : planned, planned + 1) : Repair(best)))
        {
            return SolveStatus.ModelFailed;
        }

        allowance.NoteRollout();
        predictor.RenewBudget(isCold ? 10 : 1);
        bool converged = Optimize(best, maxIterations);
        for (int solved = planned + 1; isCold && grid.Pieces == solved && !grid.IsWhole; solved++)
        {
            predictor.RenewBudget(2);
            if (!Extend(best, -solved, solved + 1))
            {
                return SolveStatus.ModelFailed;
            }

            converged = Optimize(best, maxIterations);
        }

        if (!predictor.IsExact && plateau.Holds(predictor, best))
        {
            converged = LeavePlateau(best, maxIterations) ?? converged;
        }

        if (grid.Shape.IsGraded)
        {
            rollout.Reanchor(best);
        }

        predictor.IsCareful = best.Score.IsNearEdge;
        if (isCold && !predictor.IsCareful)
        {
            predictor.Coarsen(best.Plan);
        }

        return converged ? SolveStatus.Solved : SolveStatus.IterationLimit;
    }

    public void Exchange(StateArchive archive, string name)
    {
        predictor.IsCareful = archive.ExchangeOr($"{name} careful", predictor.IsCareful, true);
        predictor.Exchange(archive);
        if (grid.Shape.IsGraded)
        {
            rollout.Exchange(archive, name);
        }
    }

    /// <summary>
    /// Solves again from the plan lifted off its plateaus. Null if that gives nothing better, or else whether it
    /// converged.
    /// </summary>
    private bool? LeavePlateau(Iterate best, int maxIterations)
    {
        predictor.RenewBudget(2);
        lifted.CopyFrom(best);
        if (!plateau.Lift(predictor, lifted))
        {
            return null;
        }

        bool converged = Optimize(lifted, maxIterations);
        objective.Evaluate(best);
        if (!(lifted.Cost < best.Cost))
        {
            if (predictor.Rollout(best.Plan))
            {
                rollout.Anchor(best);
            }

            return null;
        }

        best.CopyFrom(lifted);
        return converged;
    }

    private bool Repair(Iterate best)
    {
        (objective.Stage.Gap, objective.Stage.LimitGap) = (StageCost.FirstGap, StageCost.FirstGap);
        return repair.Start(predictor, best);
    }

    /// <summary>Rolls out a plan for a graded horizon, which ends where the model fails beyond its head.</summary>
    /// <param name="best">The plan.</param>
    /// <param name="planned">The pieces that come from the solve before and are steered; negative for so many from this
    /// one.</param>
    /// <param name="wanted">The pieces to use. Those without a plan go on with the input before.</param>
    private bool Extend(Iterate best, int planned, int wanted)
    {
        (objective.Stage.Gap, objective.Stage.LimitGap) = (StageCost.FirstGap, StageCost.FirstGap);
        grid.Use(wanted);
        for (int k = 0; k < grid.Pieces; k++)
        {
            Span<double> input = best.InputOf(k);
            if (k >= grid.Shape.Head
                && (k >= Math.Abs(planned) || (planned > 0 && grid[k].Parent == grid[k - 1].Parent)))
            {
                best.InputOf(k - 1).CopyTo(input);
            }
            else if (k < planned)
            {
                rollout.Follow(k, input);
            }

            if (!predictor.RunPiece(k, input))
            {
                grid.Use(Math.Max(k, grid.Shape.Head));
                return Repair(best);
            }
        }

        return objective.Evaluate(best, predictor.Features);
    }

    /// <summary>
    /// Minimises from an iterate whose roll-out is in the predictor. False if the iterations run out or stall.
    /// </summary>
    private bool Optimize(Iterate best, int maxIterations)
    {
        iterationsLeft = maxIterations;
        failuresLeft = MaxFailures;
        safe.Score = new(double.NaN, 0, 0, 0);
        newton.Forget();
        if (!predictor.IsExact || grid.Shape.IsGraded)
        {
            rollout.Anchor(best);
        }

        bool converged;
        while ((converged = Descend(best)) && objective.Stage.TryNarrow(best.Score))
        {
            if (!Evaluate(best))
            {
                objective.Evaluate(best);
                break;
            }

            rollout.Anchor(best);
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

        return converged;
    }

    /// <summary>
    /// Minimises at the present gaps. False if the iterations run out, or the model cannot be differentiated.
    /// </summary>
    private bool Descend(Iterate best)
    {
        for (bool afresh = false; ;)
        {
            predictor.Residual = predictor.IsExact ? 0 : objective.ResidualOf(best);
            if ((!afresh && allowance.IterationsFor(best, iterationsLeft) == 0) || !predictor.Linearize(afresh))
            {
                return false;
            }

            // In a graded horizon a plan that is inside over the head may still be heading for a wall.
            if (best.IsInside && !grid.Shape.IsGraded)
            {
                safe.CopyFrom(best);
            }

            if (predictor.IsExact)
            {
                return allowance.Minimize(newton, best, ref iterationsLeft);
            }

            proposal.CopyFrom(best);
            bool converged = allowance.Minimize(newton, proposal, ref iterationsLeft);
            if (proposal.Score.IsNearEdge && !predictor.IsCareful)
            {
                // What was good enough in the middle of the funnel is done again.
                predictor.IsCareful = true;
                if (!Evaluate(best))
                {
                    return false;
                }

                rollout.Anchor(best);
                continue;
            }

            double trusted = predictor.IsCareful ? tolerance * best.Cost : Trust * objective.ScaleOf(best);
            double gain = best.Cost - proposal.Cost;
            bool isDone = converged && gain <= trusted;
            bool isDoubted = afresh || failuresLeft < MaxFailures || best.Score.IsNearEdge;
            if (isDone || (!isDoubted && allowance.Forgoes(gain / objective.ScaleOf(best))))
            {
                best.CopyFrom(proposal);
                return isDone;
            }

            bool moved = MoveTowardsProposal(best, mustStayInside: false);
            converged &= failuresLeft > 0;
            if (moved ? !converged : afresh || failuresLeft <= 0 || iterationsLeft == 0)
            {
                // With fresh sensitivities and no gain, the rest is below the model's own noise, or beyond an event.
                return converged;
            }

            afresh = !moved;
            if (afresh)
            {
                newton.Forget();
            }

            if (afresh && !Evaluate(best))
            {
                return false;
            }
        }
    }

    /// <summary>Backtracks from the proposal towards the best iterate, until the model confirms a gain.</summary>
    private bool MoveTowardsProposal(Iterate best, bool mustStayInside)
    {
        double promised = mustStayInside ? 0 : best.Cost - proposal.Cost;
        for (double share = 1; share > 1e-3 && (mustStayInside || share * promised > tolerance * best.Cost); share /= 2)
        {
            Dense.Combine(trial.Plan, proposal.Plan, -1, best.Used);
            Dense.Combine(trial.Plan, best.Plan, share, trial.Used);
            bounds.Project(trial.Used);
            bool runs = mustStayInside
                ? Evaluate(trial)
                : rollout.Run(trial) && objective.Evaluate(trial, predictor.Features);
            if (!runs && --failuresLeft <= 0)
            {
                // The minimum lies beyond the edge of the model's domain, and creeping up to that edge gains little.
                return false;
            }

            if (runs && trial.Cost < best.Cost - (0.1 * share * promised) && (trial.IsInside || !mustStayInside))
            {
                best.CopyFrom(trial);
                rollout.Anchor(best);
                return true;
            }
        }

        return false;
    }

    private bool Evaluate(Iterate iterate) =>
        predictor.Rollout(iterate.Plan) && objective.Evaluate(iterate, predictor.Features);
}
