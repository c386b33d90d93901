using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Minimises the objective over the admissible plans while the features follow a sensitivity. That problem is convex. The method is
/// Newton's, projected on the bounds; it never calls the model.
/// </summary>
internal sealed class NewtonSolver
{
    /// <summary>
    /// A step that promises less than this share of the cost is the last. What remains after it is of the order of its square.
    /// </summary>
    private const double Tolerance = 1e-6;

    private readonly Objective objective;
    private readonly PlanBounds bounds;
    private readonly Sensitivity sensitivity;
    private readonly ActiveSet active;
    private readonly Iterate trial;
    private readonly double[] gradient;
    private readonly double[] step;
    private readonly double[] move;
    private readonly double[] featureGradient;
    private readonly double[] hessians;

    public NewtonSolver(Objective objective, PlanBounds bounds, Sensitivity sensitivity)
    {
        this.objective = objective;
        this.bounds = bounds;
        this.sensitivity = sensitivity;
        Riccati = new(sensitivity, objective.Inputs, objective.Belief, objective.Width);
        active = new(bounds, objective.Grid, sensitivity.Inputs);
        trial = objective.NewIterate();
        gradient = new double[trial.Plan.Length];
        step = new double[trial.Plan.Length];
        move = new double[trial.Plan.Length];
        featureGradient = new double[trial.Features.Length];
        hessians = new double[trial.Features.Length * objective.Width];
    }

    public Riccati Riccati { get; }

    /// <summary>Improves an iterate in place, and counts down <paramref name="iterationsLeft"/>. True if it has converged.</summary>
    public bool Minimize(Iterate iterate, ref int iterationsLeft)
    {
        int width = objective.Width, length = iterate.Used.Length;
        while (iterationsLeft > 0)
        {
            iterationsLeft--;
            objective.Differentiate(iterate, gradient, featureGradient, hessians);
            sensitivity.AddGradient(featureGradient.AsSpan(width), gradient);
            objective.Belief.Scale(gradient.AsSpan(0, length));
            active.Choose(iterate.Plan, gradient);
            do
            {
                Riccati.Solve(hessians.AsSpan(width * width), gradient, active, step);
            }
            while (active.Block(iterate.Plan, step));

            double promised = -Dense.Dot(gradient.AsSpan(0, length), step);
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
        Span<double> used = move.AsSpan(0, iterate.Used.Length);
        for (int i = 0; i < trials; i++)
        {
            Dense.Combine(trial.Plan, iterate.Plan, share, step.AsSpan(0, used.Length));
            bounds.Project(trial.Used);
            Dense.Combine(used, trial.Plan, -1, iterate.Used);
            double slope = Dense.Dot(used, gradient);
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
            reach = Math.Min(reach, bounds[k].Reach(iterate.InputOf(k), step.AsSpan(k * sensitivity.Inputs, sensitivity.Inputs)));
        }

        return reach;
    }
}
