using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Guesses the next plan. The plain guess is the last plan, shifted. Without a terminal cost every plan slackens
/// towards the end of its own horizon, so with uniform pieces the solver corrects the plain guess in much the same way
/// each time. That correction is added in advance, for as long as doing so would have helped the time before.
/// </summary>
internal sealed class WarmStart(Grid grid, PlanBounds bounds, int inputs)
{
    private readonly double[] shifted = new double[grid.Shape.Capacity * inputs];
    private readonly double[] correction = new double[grid.Shape.Capacity * inputs];
    private bool correctionHelps;

    /// <summary>Replaces a plan by the guess for the grid after its move.</summary>
    public void Guess(Iterate iterate)
    {
        double[] plan = iterate.Plan, moved = shifted;
        for (int k = 0, at = 0, pieces = grid.Pieces; k < pieces; k++)
        {
            for (int from = grid[k].Parent * inputs, end = at + inputs; at < end;)
            {
                moved[at++] = plan[from++];
            }
        }

        Dense.Combine(iterate.Plan, shifted, correctionHelps ? 1 : 0, correction.AsSpan(0, grid.Pieces * inputs));
        bounds.Project(iterate.Used);
    }

    /// <summary>Goes back to the plain guess.</summary>
    public void Discard(Iterate iterate)
    {
        shifted.CopyTo(iterate.Plan, 0);
        correctionHelps = false;
    }

    /// <summary>
    /// Notes what the solver made of the guess. A cold start teaches nothing, and the first lesson after it is trusted.
    /// </summary>
    public void Learn(Iterate iterate, bool wasCold)
    {
        double plain = 0, corrected = 0;
        for (int at = 0; at < correction.Length && !grid.Shape.IsGraded; at++)
        {
            double needed = wasCold ? 0 : iterate.Plan[at] - shifted[at];
            plain += needed * needed;
            corrected += (needed - correction[at]) * (needed - correction[at]);
            correction[at] = needed;
        }

        correctionHelps = corrected <= plain && !grid.Shape.IsGraded;
    }

    public void Exchange(StateArchive archive) =>
        correctionHelps =
            archive.Exchange("correction helps", correctionHelps) & archive.TryExchange("correction", correction)
            && !grid.Shape.IsGraded;
}
