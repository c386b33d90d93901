using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The work that a solve on the default horizon may spend on a plan that is well inside its promises; the next solve
/// goes on from there. Work is counted, not timed, so runs repeat bit for bit. The unit is about a nanosecond of a
/// desktop processor on a model that costs next to nothing, and the shift is taken to be in seconds.
/// </summary>
internal sealed class Allowance(Predictor predictor, Grid grid)
{
    private const double ShareOfShift = 0.25;

    /// <summary>
    /// However short the shift, a solve makes one round. A round may take this many iterations, or it would spoil the
    /// plan.
    /// </summary>
    private const int LeastGranted = 16;

    /// <summary>A further round starts only with the means for this many.</summary>
    private const int FewestIterations = 3;

    /// <summary>A plan that promises more than this share of the cost is always confirmed.</summary>
    private const double Moderate = 0.25;

    private readonly double stepCost = 140 + (20 * predictor.StateAt(0).Length);
    private double total;
    private long firstWork;
    private double rolloutCost;

    /// <summary>The Newton iterations so far.</summary>
    public int Iterations { get; private set; }

    private double Left => total - ((predictor.Work - firstWork) * stepCost) - (Iterations * IterationCost);

    private double IterationCost
    {
        get
        {
            Sensitivity sensitivity = predictor.Sensitivity;
            double columns = sensitivity.Pieces[grid.Pieces / 2].Columns, rows = sensitivity.FeatureRows;
            return grid.Pieces * (80 + (10 * rows) + (columns * columns * (rows + (2 * sensitivity.States)) / 20));
        }
    }

    /// <summary>
    /// Whether a plan must go without a roll-out that confirms it. The next solve's first is that check then, a shift
    /// late, which only a moderate change can bear.
    /// </summary>
    /// <param name="gain">What it promises, as a share of the cost.</param>
    public bool Forgoes(double gain) => Left < rolloutCost && gain < Moderate && !predictor.IsCareful;

    /// <summary>Starts a solve, before its first roll-out.</summary>
    public void Begin(bool isLimited)
    {
        total = isLimited ? ShareOfShift * 1e9 * grid.Shape.Shift : double.PositiveInfinity;
        firstWork = predictor.Work;
        Iterations = 0;
    }

    /// <summary>Takes the work so far for that of a roll-out.</summary>
    public void NoteRollout() => rolloutCost = (predictor.Work - firstWork) * stepCost;

    /// <summary>
    /// The most iterations for the next round from a plan, so that a roll-out can still confirm them; 0 for no further
    /// round.
    /// </summary>
    public int IterationsFor(Iterate plan, int wanted)
    {
        if (plan.Score.IsNearEdge || double.IsInfinity(total))
        {
            return wanted;
        }

        double affordable = (Left - rolloutCost) / IterationCost;
        return Iterations > 0 && affordable < FewestIterations
            ? 0
            : (int)Math.Min(wanted, Math.Max(affordable, LeastGranted));
    }

    /// <summary>
    /// Newton's method, for as long as the allowance lasts, and beyond that while the plan is near an edge.
    /// </summary>
    public bool Minimize(NewtonSolver newton, Iterate plan, ref int iterationsLeft)
    {
        bool converged;
        int left;
        do
        {
            int granted = left = Math.Max(IterationsFor(plan, iterationsLeft), Math.Min(iterationsLeft, 1));
            converged = newton.Minimize(plan, ref left);
            iterationsLeft -= granted - left;
            Iterations += granted - left;
        }
        while (!converged && left == 0 && iterationsLeft > 0 && plan.Score.IsNearEdge);

        return converged;
    }
}
