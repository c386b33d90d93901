namespace Fmpc.FmuBridge.Verification;

/// <summary>
/// Looks for a plant that is worse than the worst so far. It fits the share used over the ranges, and tries where the
/// expected gain is largest. Some choices, and any on a hill that is climbed, goes where failure is likeliest instead,
/// which is often far away. It goes in rounds whose size does not depend on the number of jobs, and each round follows
/// from the results before it.
/// </summary>
internal sealed class Search
{
    private const int Rounds = 12, Candidates = 200;

    /// <summary>
    /// The fit rests on so many of the first corners, of the first samples, and of the worst runs for each promise.
    /// </summary>
    private const int KeptCorners = 32, KeptSamples = 56, KeptWorst = 12;

    /// <summary>
    /// A hill has been climbed when the expected gain is below this part of the way to failure, or to a clearly worse
    /// one.
    /// </summary>
    private const double IdleGain = 0.0002, ClearlyWorse = 0.1;

    private readonly RunPlan plan;
    private readonly List<Outcome> known;
    private readonly int[] promises;
    private readonly GaussianProcess?[] fits;

    /// <param name="plan">The ranges, and the number of runs.</param>
    /// <param name="earlier">The corners and the samples, in order. They are read more than once.</param>
    public Search(RunPlan plan, IEnumerable<Outcome> earlier)
    {
        this.plan = plan;

        // A run that ends early has failed already, and each one like it may take a whole timeout. So none draws the search.
        IEnumerable<Outcome> whole =
            earlier.Where(outcome => !outcome.IsAborted).Select(outcome => outcome with { Cells = [] });
        promises = Statistics.MostAtRisk(whole) is [_, ..] atRisk ? atRisk : [0];
        fits = new GaussianProcess?[promises.Length];
        known =
        [
            .. earlier.Take(plan.CornerRuns).Take(KeptCorners).Concat(earlier.Skip(plan.CornerRuns).Take(KeptSamples))
                .Concat(promises.SelectMany(promise => Worst(whole, promise)))
                .DistinctBy(outcome => outcome.Draw.Index),
        ];
    }

    /// <summary>An even number, so that two cores are both at work.</summary>
    public int RoundSize => 2 * Math.Max(2, plan.SearchRuns / (2 * Rounds));

    public void Learn(IEnumerable<Outcome> outcomes) => known.AddRange(outcomes);

    /// <summary>
    /// The plants of a round, to be read once. Each is chosen as it is read, while those before it may already run. The
    /// promise most at risk gets every second one.
    /// </summary>
    public IEnumerable<Draw> Round(IEnumerable<int> indices) => indices
        .GroupBy(index => index % 2 == 0 || promises.Length == 1 ? 0 : 1 + (index / 2 % (promises.Length - 1)))
        .SelectMany(group => Propose(group.Key, group));

    private static List<Outcome> Worst(IEnumerable<Outcome> outcomes, int promise)
    {
        List<Outcome> worst = [];
        foreach (Outcome outcome in outcomes)
        {
            worst.Insert(worst.Count(other => other.Height(promise) >= outcome.Height(promise)), outcome);
            worst.RemoveRange(Math.Min(KeptWorst, worst.Count), Math.Max(0, worst.Count - KeptWorst));
        }

        return worst;
    }

    /// <summary>
    /// A point near another, at any scale from a third of the ranges to a thousandth. It may come to lie on their ends.
    /// </summary>
    private static double[] Near(double[] centre, Random random)
    {
        double radius = Math.Pow(10, -0.5 - (2.5 * random.NextDouble())), share = random.NextDouble();
        int surely = random.Next(centre.Length);
        return
        [
            .. centre.Select((position, axis) => axis != surely && random.NextDouble() > share ? position
                : random.Next(8) == 0 ? random.Next(2)
                : Math.Clamp(position + (radius * ((4 * random.NextDouble()) - 2)), 0, 1)),
        ];
    }

    /// <summary>The search keeps the noise of the worst run, so that it compares plants and not luck.</summary>
    private IEnumerable<Draw> Propose(int slot, IEnumerable<int> indices)
    {
        int promise = promises[slot];
        double lowest = known.Min(outcome => outcome.IsAborted ? null : (double?)outcome.Height(promise)) ?? 0;
        double Height(Outcome outcome) => outcome.IsAborted ? lowest : outcome.Height(promise);
        Outcome[] ranked = [.. known.OrderByDescending(Height)];
        double[][] positions = [.. ranked.Select(outcome => plan.PositionOf(outcome.Draw.Values))];
        GaussianProcess fit = fits[slot] = GaussianProcess.Fit(positions, [.. ranked.Select(Height)], fits[slot]);
        double level = Height(ranked[0]);
        foreach ((int place, int index) in indices.Index())
        {
            Random random = plan.RandomFor(index);
            double goal = level < 1 ? 1 : level + ClearlyWorse;
            double[]? climb = place % 3 == 1
                ? null
                : Best(point => fit.ExpectedGain(point, level), IdleGain * (goal - level), positions, random);
            double[] values = plan.ValuesAt(climb
                ?? Best(point => fit.Lead(point, goal), double.NegativeInfinity, positions, random) ?? positions[0]);
            level = Math.Max(level, fit.Believe(plan.PositionOf(values)));
            yield return new(index, DrawKind.Search, values, ranked[0].Draw.Seed);
        }
    }

    /// <summary>
    /// The candidate with the highest score, or null if none passes the least. They lie anywhere, near the worst runs,
    /// and near the best.
    /// </summary>
    private double[]? Best(Func<double[], double> score, double least, double[][] worstFirst, Random random)
    {
        double[] best = worstFirst[0];
        double highest = double.NegativeInfinity;
        for (int i = 0; i < Candidates; i++)
        {
            double[] candidate = (4 * i / Candidates) switch
            {
                0 => [.. best.Select(_ => random.NextDouble())],
                1 => Near(worstFirst[random.Next(Math.Min(KeptWorst, worstFirst.Length))], random),
                2 => Near(worstFirst[0], random),
                _ => Near(best, random),
            };

            // A range of whole numbers, or of a single one, has no values between.
            double value = score([.. plan.Ranges.Select((range, axis) =>
                range.IsWhole || !range.Varies ? range.PositionOf(range.ValueAt(candidate[axis])) : candidate[axis])]);
            if (value > highest)
            {
                best = candidate;
                highest = value;
            }
        }

        return highest > least ? best : null;
    }
}
