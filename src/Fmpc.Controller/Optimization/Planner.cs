using Fmpc.Controller.Estimation;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>Keeps the plan from solve to solve, and picks the predictor: the exact linear one until the model contradicts it.</summary>
internal sealed class Planner
{
    private const int DefaultIterations = 400;

    private readonly Dynamics dynamics;
    private readonly Grid grid;
    private readonly Objective objective;
    private readonly HorizonSolver? linear;
    private readonly HorizonSolver general;
    private readonly WarmStart warmStart;
    private readonly Iterate best;
    private readonly int maxIterations;
    private double planStart;

    public Planner(Dynamics dynamics, Grid grid, Objective objective, Settings settings, StepResponse response, double startTime)
    {
        (this.dynamics, this.grid, this.objective, planStart) = (dynamics, grid, objective, startTime);
        var repair = new PlanRepair(objective, settings.Inputs, grid, response.InputScale);
        HorizonSolver SolverFor(Predictor predictor) => new(predictor, objective, settings.Inputs, repair);
        double[][] polynomials = objective.Stage.Polynomials;
        linear = dynamics.IsLinear ? SolverFor(new LinearPredictor(dynamics, grid, polynomials, settings.OutputScale)) : null;
        general = SolverFor(ShootingPredictor.Create(dynamics, grid, polynomials, settings, response));
        maxIterations = settings.Options.MaxIterations ?? DefaultIterations;
        warmStart = new(grid, settings.Inputs);
        best = objective.NewIterate();
    }

    /// <summary>Newton iterations in the last solve.</summary>
    public int Iterations { get; private set; }

    /// <summary>The cost of the last plan that could be evaluated.</summary>
    public double Cost { get; private set; }

    /// <summary>The sum of each plan's cost over its first shift.</summary>
    public double AppliedCost { get; private set; }

    /// <summary>Plans from the estimator's present.</summary>
    public SolveStatus Solve(Estimator now)
    {
        double elapsed = now.Time - planStart;
        planStart = now.Time;
        warmStart.Guess(best.Plan, elapsed);
        objective.Begin(now.Time, now.OutputOffset);
        Iterations = 0;

        // The first solve has no plan to start from, and comes before the clock runs.
        int limit = elapsed > 0 ? maxIterations : Math.Max(maxIterations, DefaultIterations);
        SolveStatus status = SolveStatus.ModelFailed;
        if (dynamics.IsLinear)
        {
            status = SolveWith(linear!, now, limit);
            dynamics.IsLinear = status == SolveStatus.ModelFailed || linear!.Predictor.Confirm(best.Plan);
        }

        if (!dynamics.IsLinear)
        {
            general.Predictor.Recede(Grid.Count(elapsed, grid.Step));
            status = SolveWith(general, now, limit);
        }

        if (status == SolveStatus.ModelFailed)
        {
            warmStart.Discard(best.Plan);
            return status;
        }

        warmStart.Learn(best.Plan);
        Cost = best.Cost;
        AppliedCost = Math.Min(AppliedCost + objective.FirstShift(best), double.MaxValue);
        return status;
    }

    /// <summary>The plan's input from a time on: its mean, if it will be held across several pieces.</summary>
    public void InputAt(double time, double held, Span<double> input)
    {
        double from = (time - planStart) / grid.Step, length = held / grid.Step;
        if (length <= 1 + Grid.Tolerance)
        {
            best.Plan.AsSpan(PieceAt(from) * input.Length, input.Length).CopyTo(input);
            return;
        }

        input.Clear();
        for (double at = from, next; at < from + length; at = next)
        {
            next = Math.Min(Math.Floor(at + Grid.Tolerance) + 1, from + length);
            Dense.AddScaled(input, (next - at) / length, best.Plan.AsSpan(PieceAt(at) * input.Length, input.Length));
        }
    }

    /// <summary>The end of the piece that holds a time.</summary>
    public double EndOfPiece(double time) =>
        planStart + ((Math.Floor(((time - planStart + (1e-15 * Math.Abs(time))) / grid.Step) + Grid.Tolerance) + 1) * grid.Step);

    public void Exchange(StateArchive archive)
    {
        archive.Exchange("plan", best.Plan);
        planStart = archive.Exchange("plan start", planStart);
        Iterations = archive.Exchange("iterations", Iterations);
        Cost = archive.Exchange("cost", Cost);
        AppliedCost = archive.Exchange("applied cost", AppliedCost);
        dynamics.IsLinear = archive.Exchange("linear", dynamics.IsLinear) && linear is not null;
        warmStart.Exchange(archive);
        general.Predictor.Exchange(archive);
    }

    private int PieceAt(double position) => (int)Math.Clamp(position + Grid.Tolerance, 0, grid.Pieces - 1);

    private SolveStatus SolveWith(HorizonSolver solver, Estimator now, int limit)
    {
        solver.Predictor.Begin(now.Time, now.State, now.Fault);
        SolveStatus status = solver.Solve(best, limit - Iterations);
        Iterations += solver.Iterations;
        return status;
    }
}
