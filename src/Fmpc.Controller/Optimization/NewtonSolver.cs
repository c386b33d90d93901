using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Minimises the objective over the admissible plans while the features follow a sensitivity. That problem is convex.
/// The method is Newton's, projected on the bounds; it never calls the model.
/// </summary>
internal sealed class NewtonSolver
{
    /// <summary>
    /// A step that promises less than this share of the cost is the last. What remains after it is of the order of its
    /// square.
    /// </summary>
    private const double Tolerance = 1e-6;

    /// <summary>
    /// An old factorisation is tried after steps that promised less than this share of the cost. It serves for a step
    /// of so many times the remainder, of which its error leaves less than one.
    /// </summary>
    private const double SmallMove = 0.05, Polish = 100;

    /// <summary>
    /// Away from the edges a step is also the last if it leaves less than this share of the cost to gain, as far as can
    /// be told.
    /// </summary>
    private readonly double remainder;

    private readonly Objective objective;
    private readonly PlanBounds bounds;
    private readonly Sensitivity sensitivity;
    private readonly ActiveSet active;
    private readonly Iterate trial;
    private readonly double[] gradient;
    private readonly double[] step;
    private readonly double[] move;
    private readonly double[] featureGradient;
    private readonly Curvature curvature;

    /// <summary>The held inputs at the last factorisation.</summary>
    private readonly bool[] factoredHeld;

    /// <summary>What the steps since then have promised, as a share of the cost; infinite if it is of no use.</summary>
    private double moved = double.PositiveInfinity;

    public NewtonSolver(Objective objective, PlanBounds bounds, Sensitivity sensitivity)
    {
        this.objective = objective;
        this.bounds = bounds;
        this.sensitivity = sensitivity;
        remainder = objective.Grid.Shape.IsGraded ? 1e-5 : 1e-7;
        Riccati = new(sensitivity, objective.Inputs, objective.Belief);
        active = new(bounds, objective.Grid, sensitivity.Inputs);
        trial = objective.NewIterate();
        gradient = new double[trial.Plan.Length];
        step = new double[trial.Plan.Length];
        move = new double[trial.Plan.Length];
        featureGradient = new double[trial.Features.Length];
        curvature = new(objective.Grid, objective.Width, objective.Stage.Terms, sensitivity.Pieces[^1].Columns);
        factoredHeld = new bool[active.IsHeld.Length];
    }

    public Riccati Riccati { get; }

    /// <summary>Drops the factorisation, as the problem is another one now.</summary>
    public void Forget() => moved = double.PositiveInfinity;

    /// <summary>
    /// Improves an iterate in place, and counts down <paramref name="iterationsLeft"/>. True if it has converged.
    /// </summary>
    public bool Minimize(Iterate iterate, ref int iterationsLeft)
    {
        int width = objective.Width, length = iterate.Used.Length;
        for (bool isSettled = false; iterationsLeft > 0;)
        {
            objective.Differentiate(iterate, gradient, featureGradient, curvature);
            sensitivity.AddGradient(featureGradient.AsSpan(width), gradient);
            objective.Belief.Scale(gradient.AsSpan(0, length));
            int held = active.Count;
            active.Choose(iterate.Plan, gradient);
            if (isSettled && active.Count == held)
            {
                return true;
            }

            iterationsLeft--;
            if (!TryLastStep(iterate))
            {
                TakeStep(iterate);
            }

            double promised = -Dense.Dot(gradient.AsSpan(0, length), step), before = iterate.Cost;
            bool isLast = !(promised > Tolerance * before);
            moved += promised / objective.ScaleOf(iterate);
            if (!Search(iterate, isLast ? 1 : 40, out double slope) || isLast)
            {
                // A small promise may be lost in rounding. A large one that is not kept is no convergence.
                return promised <= (1e-3 * iterate.Cost) + 1e-14;
            }

            // A quadratic cost gains half the promise. What is left comes from the part of the step that was cut, and
            // from the bend.
            double cut = Math.Abs(1 + (slope / promised)), bend = 3 * ((2 * (before - iterate.Cost) / promised) - 1);
            isSettled = promised * (cut + (bend * bend) + 1e-4) < remainder * objective.ScaleOf(iterate)
                && !iterate.Score.IsNearEdge;
            if (isSettled && active.Count == 0)
            {
                return true;
            }
        }

        return false;
    }

    private void TakeStep(Iterate iterate)
    {
        do
        {
            Riccati.Factor(curvature, active);
            Riccati.Solve(gradient, step);
        }
        while (active.Block(iterate.Plan, step));

        moved = active.HasSphere || objective.Inputs.HasRates ? double.PositiveInfinity : 0;
        curvature.Mark();
        active.IsHeld.CopyTo(factoredHeld, 0);
    }

    /// <summary>
    /// Away from the edges, a step that only polishes needs no new factorisation, as long as the Hessian is about the
    /// same. False if this is no such step.
    /// </summary>
    private bool TryLastStep(Iterate iterate)
    {
        if (!(moved < SmallMove) || iterate.Score.IsNearEdge || active.HasSphere
            || !active.IsHeld.AsSpan().SequenceEqual(factoredHeld) || !curvature.IsNearMark())
        {
            return false;
        }

        Riccati.Solve(gradient, step);
        double promised = -Dense.Dot(gradient.AsSpan(0, iterate.Used.Length), step);
        return promised >= 0 && promised < Polish * remainder * objective.ScaleOf(iterate)
            && !active.WouldBlock(iterate.Plan, step);
    }

    /// <summary>
    /// Backtracks along the projected step. On its way it tries the point where the step first meets a bound.
    /// </summary>
    private bool Search(Iterate iterate, int trials, out double slope)
    {
        slope = 0;
        double share = 1, reach = double.NaN;
        Span<double> used = move.AsSpan(0, iterate.Used.Length);
        for (int i = 0; i < trials; i++)
        {
            Dense.Combine(trial.Plan, iterate.Plan, share, step.AsSpan(0, used.Length));
            bounds.Project(trial.Used);
            Dense.Combine(used, trial.Plan, -1, iterate.Used);
            slope = Dense.Dot(used, gradient);
            objective.Belief.Scale(used);
            Array.Clear(trial.Features, 0, objective.Width);
            sensitivity.Apply(move, trial.Features.AsSpan(objective.Width));
            Dense.AddScaled(trial.Features, 1, iterate.Features.AsSpan(0, objective.Grid.Nodes * objective.Width));
            objective.Evaluate(trial);

            // Reaching a bound is progress even where rounding hides the gain.
            double required = share == reach ? 1e-14 * iterate.Cost : Math.Min(0, 1e-4 * slope);
            if (trial.Cost < iterate.Cost + required)
            {
                iterate.CopyFrom(trial);
                return true;
            }

            reach = i == 0 ? Reach(iterate) : reach;
            share = reach < share && (reach > share / 2 || i >= 5) ? reach : share / 2;
        }

        return false;
    }

    private double Reach(Iterate iterate)
    {
        double reach = 1;
        for (int k = 0; k < sensitivity.Count; k++)
        {
            reach = Math.Min(reach,
                bounds[k].Reach(iterate.InputOf(k), step.AsSpan(k * sensitivity.Inputs, sensitivity.Inputs)));
        }

        return reach;
    }
}
