namespace Fmpc.FmuBridge.Verification;

/// <summary>The order of a verification's work. It knows nothing of how a plant is run.</summary>
internal static class Campaign
{
    /// <summary>The indices of the runs that are due: all, or those of a shard.</summary>
    public static IEnumerable<int> Due(RunPlan plan, Shard? shard) =>
        shard is { } part ? Enumerable.Range(0, plan.IndependentRuns).Where(part.Owns) : Enumerable.Range(0, plan.Runs);

    /// <summary>Has every run made that the journal lacks.</summary>
    /// <param name="plan">What to try.</param>
    /// <param name="journal">Says whether this is a shard, and what is done.</param>
    /// <param name="run">Runs plants in any order, and returns when all their outcomes are in the journal.</param>
    public static void Complete(RunPlan plan, Journal journal, Action<IEnumerable<Draw>> run)
    {
        Shard? shard = journal.Identity!.Shard;
        run(Due(plan, shard).Where(index => index < plan.IndependentRuns && !journal.Has(index)).Select(plan.At));
        if (shard is not null || plan.SearchRuns == 0)
        {
            return;
        }

        var search = new Search(plan, journal.Outcomes.Take(plan.IndependentRuns));
        foreach (int[] round in Enumerable.Range(plan.IndependentRuns, plan.SearchRuns).Chunk(search.RoundSize))
        {
            run(search.Round(round).Where(draw => !journal.Has(draw.Index)));
            search.Learn(round.Select(index => journal[index]));
        }
    }
}
