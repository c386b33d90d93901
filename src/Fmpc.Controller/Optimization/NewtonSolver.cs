using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Minimises the objective over the admissible plans while the errors follow a sensitivity. For the paper's cost that problem is
/// convex. The method is Newton's, projected on the bounds; it never calls the model.
/// </summary>
internal sealed class NewtonSolver
{
    /// <summary>
    /// A step that promises less than this share of the cost is the last. What remains after it is of the order of its square.
    /// </summary>
    private const double Tolerance = 1e-6;

    private readonly Objective objective;
    private readonly InputSet bounds;
    private readonly Sensitivity sensitivity;
    private readonly ActiveSet active;
    private readonly Iterate trial;
    private readonly double[] gradient;
    private readonly double[] step;
    private readonly double[] move;
    private readonly double[] errorGradient;
    private readonly double[] hessians;

    public NewtonSolver(Objective objective, InputSet bounds, Sensitivity sensitivity)
    {
        (this.objective, this.bounds, this.sensitivity) = (objective, bounds, sensitivity);
        Riccati = new(sensitivity, objective.InputCurvature, objective.Fault, objective.Width);
        active = new(bounds, sensitivity.Pieces.Length, sensitivity.Inputs);
        trial = objective.NewIterate();
        (gradient, step, move) = (new double[trial.Plan.Length], new double[trial.Plan.Length], new double[trial.Plan.Length]);
        (errorGradient, hessians) = (new double[trial.Errors.Length], new double[trial.Errors.Length * objective.Width]);
    }

    public Riccati Riccati { get; }

    /// <summary>Improves an iterate in place, and counts down <paramref name="iterationsLeft"/>. True if it has converged.</summary>
    public bool Minimize(Iterate iterate, ref int iterationsLeft)
    {
        int width = objective.Width;
        while (iterationsLeft > 0)
        {
            iterationsLeft--;
            objective.Differentiate(iterate, gradient, errorGradient, hessians);
            sensitivity.AddGradient(errorGradient.AsSpan(width), gradient);
            objective.Fault.Scale(gradient);
            active.Choose(iterate.Plan, gradient);
            do
            {
                Riccati.Solve(hessians.AsSpan(width * width), gradient, active, step);
            }
            while (active.Block(iterate.Plan, step));

            double promised = -Dense.Dot(gradient, step);
            bool isLast = !(promised > Tolerance * iterate.Cost);
            if (!Search(iterate, isLast ? 1 : 40) || isLast)
            {
                // A small promise may be lost in rounding. A large one that is not kept is no convergence.
                return promised <= (1e-3 * iterate.Cost) + 1e-14;
            }
        }

        return false;
    }

    /// <summary>Backtracks along the projected step. On its way it tries the point where the step first meets a bound.</summary>
    private bool Search(Iterate iterate, int trials)
    {
        double share = 1, reach = double.NaN;
        for (int i = 0; i < trials; i++)
        {
            Dense.Combine(trial.Plan, iterate.Plan, share, step);
            bounds.Project(trial.Plan);
            Dense.Combine(move, trial.Plan, -1, iterate.Plan);
            double slope = Dense.Dot(gradient, move);
            objective.Fault.Scale(move);
            Array.Clear(trial.Errors, 0, objective.Width);
            sensitivity.Apply(move, trial.Errors.AsSpan(objective.Width));
            Dense.AddScaled(trial.Errors, 1, iterate.Errors);
            objective.Evaluate(trial);

            // Reaching a bound is progress even where rounding hides the gain.
            double required = share == reach ? 1e-14 * iterate.Cost : Math.Min(0, 1e-4 * slope);
            if (trial.Cost < iterate.Cost + required)
            {
                iterate.CopyFrom(trial);
                return true;
            }

            reach = i == 0 ? Reach(iterate.Plan) : reach;
            share = reach < share && (reach > share / 2 || i >= 5) ? reach : share / 2;
        }

        return false;
    }

    private double Reach(double[] plan)
    {
        double reach = 1;
        for (int at = 0; at < plan.Length; at += sensitivity.Inputs)
        {
            reach = Math.Min(reach, bounds.Reach(plan.AsSpan(at, sensitivity.Inputs), step.AsSpan(at, sensitivity.Inputs)));
        }

        return reach;
    }
}
