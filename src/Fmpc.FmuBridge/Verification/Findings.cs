using Fmpc.Controller;

namespace Fmpc.FmuBridge.Verification;

/// <summary>A number of runs, and how many of them failed.</summary>
internal readonly record struct Tally(int Runs, int Failed)
{
    public int Held => Runs - Failed;

    public Tally With(Outcome outcome) => new(Runs + 1, Failed + (outcome.Held ? 0 : 1));
}

/// <summary>How one promise fared over all runs.</summary>
/// <param name="Promise">What was promised.</param>
/// <param name="MaxShare">The largest share that any run used; NaN if none left a result.</param>
/// <param name="Run">The number of that run.</param>
/// <param name="Broken">In how many runs it broke.</param>
internal sealed record PromiseFinding(Promise Promise, double MaxShare, int? Run, int Broken);

/// <summary>What the runs in a journal show, be they all, a shard's, or those done when the work was cancelled.</summary>
internal sealed class Findings
{
    private readonly Tally[] tallies = new Tally[Enum.GetValues<DrawKind>().Length];
    private readonly PromiseFinding[] promises;

    public Findings(RunPlan plan, Journal journal, IEnumerable<Promise> promised, SimulationSettings span)
    {
        Plan = plan;
        Identity = journal.Identity!;
        Outcomes = journal.Outcomes;
        Due = Campaign.Due(plan, Identity.Shard).Count();
        Envelope = new(span);
        promises = [.. promised.Select(promise => new PromiseFinding(promise, double.NaN, null, 0))];
        foreach (Outcome outcome in Outcomes)
        {
            Add(outcome);
        }

        // The search crowds one place, which would distort the analysis.
        int spread = this[DrawKind.Corner].Runs + this[DrawKind.Random].Runs;
        AtRisk = Statistics.MostAtRisk(Outcomes).FirstOrDefault();
        Influences = Statistics.Influences(plan.Ranges, Outcomes.Take(spread), spread, AtRisk);
    }

    public RunPlan Plan { get; }

    public Identity Identity { get; }

    /// <summary>In order. They are read from the journal, which must still be open.</summary>
    public IEnumerable<Outcome> Outcomes { get; }

    /// <summary>The number of runs that there are to be.</summary>
    public int Due { get; }

    public Tally All { get; private set; }

    /// <summary>The runs that could not start, ended early, crashed or hung.</summary>
    public int Aborted { get; private set; }

    public bool IsCancelled => All.Runs < Due;

    public bool Held => !IsCancelled && All.Failed == 0;

    /// <summary>Null if no run is done.</summary>
    public Outcome? Worst { get; private set; }

    public Envelope Envelope { get; }

    public IReadOnlyList<PromiseFinding> Promises => promises;

    /// <summary>The position of the promise that the influences are about.</summary>
    public int AtRisk { get; }

    public IReadOnlyList<Influence> Influences { get; }

    public Influence? MattersMost => Influences.FirstOrDefault(influence => influence.IsSignificant);

    /// <summary>
    /// The share of plants that hold at least, with <see cref="Statistics.Confidence"/>. Null for a part of the runs: a
    /// bound that one may stop at, or pick among the shards', would be too good too often.
    /// </summary>
    public double? LeastShareHolding => IsCancelled || Identity.Shard is not null ? null
        : Statistics.LeastShareHolding(this[DrawKind.Random].Held, this[DrawKind.Random].Runs);

    public Tally this[DrawKind kind] => tallies[(int)kind];

    private void Add(Outcome outcome)
    {
        All = All.With(outcome);
        tallies[(int)outcome.Draw.Kind] = this[outcome.Draw.Kind].With(outcome);
        Aborted += outcome.IsAborted ? 1 : 0;
        Worst = outcome.IsWorseThan(Worst) ? outcome : Worst;
        Envelope.Widen(outcome.Cells);
        for (int i = 0; i < outcome.Shares.Length; i++)
        {
            if (!(outcome.Shares[i] <= promises[i].MaxShare))
            {
                promises[i] = promises[i] with { MaxShare = outcome.Shares[i], Run = outcome.Draw.Number };
            }

            if (!double.IsNaN(outcome.BrokenAt[i]))
            {
                promises[i] = promises[i] with { Broken = promises[i].Broken + 1 };
            }
        }
    }
}
