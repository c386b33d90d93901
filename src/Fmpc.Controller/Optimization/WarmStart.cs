using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Guesses the next plan. The plain guess is the last plan, shifted. Without a terminal cost every plan slackens towards the end of its
/// own horizon, so the solver corrects the plain guess in much the same way each time. That correction is added in advance, for as
/// long as doing so would have helped the time before.
/// </summary>
internal sealed class WarmStart(Grid grid, InputSet bounds)
{
    private readonly double[] shifted = new double[grid.Pieces * bounds.Range.Length];
    private readonly double[] correction = new double[grid.Pieces * bounds.Range.Length];
    private bool correctionHelps;

    /// <summary>Replaces a plan by the guess for a horizon that starts a time later.</summary>
    public void Guess(double[] plan, double elapsed)
    {
        int m = bounds.Range.Length, pieces = (int)Math.Min(Math.Round(elapsed / grid.Step), grid.Pieces - 1);
        plan.AsSpan(pieces * m).CopyTo(shifted);
        for (int at = plan.Length - (pieces * m); at < plan.Length; at++)
        {
            shifted[at] = shifted[at - m];
        }

        Dense.Combine(plan, shifted, correctionHelps ? 1 : 0, correction);
        bounds.Project(plan);
    }

    /// <summary>Goes back to the plain guess.</summary>
    public void Discard(double[] plan)
    {
        shifted.CopyTo(plan, 0);
        correctionHelps = false;
    }

    /// <summary>Notes what the solver made of the guess.</summary>
    public void Learn(double[] plan)
    {
        double plain = 0, corrected = 0;
        for (int at = 0; at < plan.Length; at++)
        {
            double needed = plan[at] - shifted[at];
            (plain, corrected) = (plain + (needed * needed), corrected + ((needed - correction[at]) * (needed - correction[at])));
            correction[at] = needed;
        }

        correctionHelps = corrected < plain;
    }

    public void Exchange(StateArchive archive) =>
        correctionHelps = archive.Exchange("correction helps", correctionHelps) & archive.TryExchange("correction", correction);
}
