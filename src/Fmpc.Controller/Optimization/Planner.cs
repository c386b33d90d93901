using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Keeps the plan from solve to solve, and picks the predictor: the exact linear one until the model contradicts it.
/// </summary>
internal sealed class Planner
{
    private const int DefaultIterations = 400, GradedIterations = 60;

    private readonly Dynamics dynamics;
    private readonly Grid grid;
    private readonly Objective objective;
    private readonly PlanBounds bounds;
    private readonly PieceMeans forecasts;
    private readonly HorizonSolver? linear;
    private readonly HorizonSolver general;
    private readonly WarmStart warmStart;
    private readonly HorizonLength length;
    private readonly Iterate best;
    private double planStart;
    private bool isCold = true;

    /// <summary>Whether the targets of the horizon before are at hand.</summary>
    private bool hasTargets;

    /// <param name="dynamics">The model.</param>
    /// <param name="objective">The cost, with the grid and the belief.</param>
    /// <param name="bounds">The admissible plans.</param>
    /// <param name="forecasts">The disturbances.</param>
    /// <param name="exact">The predictor for a model that is linear, if it is.</param>
    /// <param name="simulating">The predictor for any model.</param>
    /// <param name="inputScale">A change of each input that matters.</param>
    public Planner(
        Dynamics dynamics, Objective objective, PlanBounds bounds, PieceMeans forecasts, Predictor? exact,
        Predictor simulating,
        double[] inputScale)
    {
        this.dynamics = dynamics;
        this.objective = objective;
        this.bounds = bounds;
        this.forecasts = forecasts;
        grid = objective.Grid;
        length = new(objective);
        var repair = new PlanRepair(objective, bounds, inputScale);
        linear = exact is null ? null : new(exact, objective, bounds, repair);
        general = new(simulating, objective, bounds, repair);
        warmStart = new(grid, bounds, dynamics.Driven);
        best = objective.NewIterate();
    }

    /// <summary>The most Newton iterations in a solve after the first; null for the default.</summary>
    public int? MaxIterations { get; init; }

    /// <summary>
    /// Judges a plan whose chains leave their bounds. Without it, such a plan is a failure, as in the paper.
    /// </summary>
    public PlanCheck? Check { get; init; }

    /// <summary>The predictor in use.</summary>
    public Predictor Predictor => Solver.Predictor;

    /// <summary>Newton iterations in the last solve.</summary>
    public int Iterations { get; private set; }

    /// <summary>The cost of the last plan that could be evaluated.</summary>
    public double Cost { get; private set; }

    /// <summary>The sum of each plan's cost over its first shift.</summary>
    public double AppliedCost { get; private set; }

    private HorizonSolver Solver => dynamics.IsLinear ? linear! : general;

    /// <summary>Drops the plan for a constant input, from which the next solve starts cold.</summary>
    public void Hold(ReadOnlySpan<double> input)
    {
        for (int k = 0; k < grid.Shape.Capacity; k++)
        {
            input.CopyTo(best.InputOf(k));
        }

        Iterations = 0;
        isCold = true;
        hasTargets = false;
    }

    /// <summary>Plans from the belief, for inputs that are sent from a time on.</summary>
    /// <param name="time">That time. The belief stands a dead time later.</param>
    /// <param name="isBroken">Whether a promise is broken now.</param>
    public SolveStatus Solve(double time, bool isBroken)
    {
        planStart = time;
        grid.MoveTo(objective.Belief.Time, length.Span);
        forecasts.Update(all: !hasTargets);
        objective.Update(all: !hasTargets);
        bounds.Update();
        warmStart.Guess(best);
        hasTargets = true;
        Iterations = 0;

        SolveStatus status = SolveStatus.ModelFailed;
        if (dynamics.IsLinear)
        {
            status = SolveOnce();
            dynamics.IsLinear = status == SolveStatus.ModelFailed || Predictor.Confirm(best.Plan);
        }

        if (!dynamics.IsLinear)
        {
            status = SolveOnce();
        }

        if (status != SolveStatus.ModelFailed && objective.Stage.Adapt(best.Features, objective.Targets) && isCold)
        {
            status = SolveOnce();
        }

        bool wasCold = isCold;
        isCold = false;
        if (status == SolveStatus.ModelFailed)
        {
            warmStart.Discard(best);
            grid.Use(int.MaxValue);
            return status;
        }

        Predictor.Finish(best.Plan);
        warmStart.Learn(best, wasCold);
        length.Adapt(best, isBroken, isCutShort: status == SolveStatus.IterationLimit && !best.Score.IsNearEdge);
        Cost = best.Cost;
        AppliedCost = Math.Min(AppliedCost + objective.FirstShift(best), double.MaxValue);
        return Check is not null ? (best.IsInside || !Check.Breaks(best) ? status : SolveStatus.Infeasible)
            : !(best.Score.AtStart < 1) ? SolveStatus.OutsideFunnel
            : best.IsInside ? status
            : SolveStatus.Infeasible;
    }

    /// <summary>The input to send from a time on: the plan's mean, if it will be held across several steps.</summary>
    public void InputAt(double time, double held, Span<double> input)
    {
        double steps = held / grid.Shape.Step;
        for (int i = 0; i < input.Length; i++)
        {
            double from = ((time - planStart) / grid.Shape.Step) + bounds.FirstFree[i];
            input[i] = steps <= 1 + Grid.Tolerance ? best.InputOf(grid.PieceAt(from))[i] : 0;
            for (double at = from, next; steps > 1 + Grid.Tolerance && at < from + steps; at = next)
            {
                next = Math.Min(Math.Floor(at + Grid.Tolerance) + 1, from + steps);
                input[i] += (next - at) / steps * best.InputOf(grid.PieceAt(at))[i];
            }
        }
    }

    /// <summary>The end of the step that holds a time.</summary>
    public double EndOfStep(double time) =>
        planStart
            + ((Math.Floor(((time - planStart + (1e-15 * Math.Abs(time))) / grid.Shape.Step) + Grid.Tolerance) + 1)
                * grid.Shape.Step);

    public void Exchange(StateArchive archive)
    {
        planStart = archive.Exchange("plan start", planStart);
        Iterations = archive.Exchange("iterations", Iterations);
        Cost = archive.Exchange("cost", Cost);
        AppliedCost = archive.Exchange("applied cost", AppliedCost);
        dynamics.IsLinear = archive.Exchange("linear", dynamics.IsLinear) && linear is not null;
        length.Exchange(archive);
        objective.Stage.Exchange(archive);
        isCold = archive.ExchangeOr("cold", isCold, grid.Shape.IsGraded);
        if (grid.Exchange(archive))
        {
            archive.Exchange("plan", best.Plan);
        }
        else
        {
            ReadUniformPlan(archive.Find<double>("plan") ?? []);
        }

        warmStart.Exchange(archive);
        linear?.Exchange(archive, "linear");
        general.Exchange(archive, "general");
        hasTargets &= !archive.IsRestoring;
    }

    /// <summary>The first release planned in uniform pieces, whose number may differ from today's.</summary>
    private void ReadUniformPlan(double[] plan)
    {
        int m = dynamics.Driven;
        if (plan.Length == 0 || plan.Length % m != 0 || (!grid.Shape.IsGraded && plan.Length != best.Plan.Length))
        {
            throw StateArchive.Unusable("its 'plan' does not fit");
        }

        grid.MoveTo(planStart, length.Span);
        for (int k = 0; k < grid.Pieces; k++)
        {
            plan.AsSpan((int)Math.Min((grid[k].First - grid[0].First) * m, plan.Length - m), m).CopyTo(best.InputOf(k));
        }
    }

    /// <summary>A cold solve has no plan to start from. The first comes before the clock runs.</summary>
    private SolveStatus SolveOnce()
    {
        int limit = MaxIterations ?? (grid.Shape.IsGraded ? GradedIterations : DefaultIterations);
        bool isHurried = grid.Shape.IsGraded && MaxIterations is null && !isCold;
        SolveStatus status =
            Solver.Solve(best, isCold ? Math.Max(limit, DefaultIterations) : limit - Iterations, isCold, isHurried);
        Iterations += Solver.Iterations;
        return status;
    }
}
