using System.Globalization;
using Fmpc.Cli.Reports;
using Fmpc.Cli.Shell;
using Fmpc.FmuBridge.Verification;
using static Fmpc.Cli.Reports.RunWording;

namespace Fmpc.Cli.Verification;

/// <summary>What is said about a verification, alike in the terminal, the summary and the report.</summary>
internal static class FindingsWording
{
    private const int MostValuesNamed = 12;

    public static (string Text, Tone Tone) Headline(this Findings findings)
    {
        Tally all = findings.All;
        string part = findings.Identity.Shard is { } shard ? $" of shard {shard}" : "";
        return findings switch
        {
            { IsCancelled: true } => (
                $"Cancelled after {all.Runs} of {Runs(findings.Due)}{part}, of which {all.Failed} failed",
                all.Failed > 0 ? Tone.Bad : Tone.Doubtful),
            { Held: true } =>
                ($"Every promise held in {(all.Runs > 1 ? "all " : "")}{Runs(all.Runs)}{part}", Tone.Good),
            _ => ($"{all.Failed} of {Runs(all.Runs)}{part} failed", Tone.Bad),
        };
    }

    /// <summary>The sentences that follow the headline.</summary>
    public static IEnumerable<string> Sentences(this Findings findings) =>
        new[] { Evidence(findings), WorstCase(findings), MattersMost(findings) }.OfType<string>();

    /// <summary>A lower bound is never rounded up.</summary>
    public static string AtLeast(double share)
    {
        double steps = share < 0.999 ? 10 : 1000;
        return (Math.Floor(100 * steps * share) / steps).ToString(CultureInfo.InvariantCulture) + " %";
    }

    public static string Text(this Tally tally) => tally.Runs == 0 ? "none"
        : $"{Runs(tally.Runs)}, {(tally.Failed == 0 ? "none" : tally.Failed)} failed";

    public static string CornersText(this Findings findings) => findings[DrawKind.Corner].Text()
        + (findings.Plan.CornerRuns < findings.Plan.AllCorners
            ? $" (the ranges have {Number(findings.Plan.AllCorners)} corners)" : "");

    public static string Text(this PromiseFinding finding) => finding.Run is null ? "no run left a result"
        : $"{(finding.Broken > 0 ? $"broken in {Runs(finding.Broken)}" : "kept")}, at most {Percent(finding.MaxShare)} used (run {finding.Run})";

    /// <summary>A value in full, so that a narrow range can be read.</summary>
    public static string Exact(double value) => value.ToString(CultureInfo.InvariantCulture).Replace('E', 'e');

    public static string ValuesText(this Findings findings, Draw draw) => string.Join(", ", findings.Plan.Ranges
        .Zip(draw.Values, (range, value) => $"{range.Name} = {Exact(value)}").Append($"noise seed {draw.Seed}"));

    private static string Runs(int count) => count == 1 ? "1 run" : $"{count} runs";

    private static string Evidence(Findings findings)
    {
        Tally random = findings[DrawKind.Random];
        string plants = findings.Plan.AllCorners > 0 ? "plants" : "runs";
        if (findings.LeastShareHolding is not { } bound)
        {
            return findings.IsCancelled
                ? "What is done is kept, and the same command goes on from there."
                : "A shard has no search and no statistics. Put all shards together with 'fmpc verify --merge'.";
        }

        if (random.Held == 0)
        {
            return random.Runs == 0 ? "No plant was drawn at random, so nothing follows for the others."
                : $"None of the random {plants} held.";
        }

        string claim = $"at least {AtLeast(bound)} of {plants} hold, with {Percent(Statistics.Confidence)} confidence";
        return random.Failed > 0 ? $"{random.Failed} of the {random.Runs} random samples failed, so {claim}."
            : findings.Held ? $"By the {random.Runs} random samples, {claim}."
            : $"All {random.Runs} random samples held, so {claim}; but the corners or the search found some that do not.";
    }

    private static string? WorstCase(Findings findings)
    {
        if (findings.Worst is not { } worst)
        {
            return null;
        }

        string[] values =
            [.. findings.Plan.Ranges.Zip(worst.Draw.Values, (range, value) => $"{range.Name} = {Exact(value)}")];
        string plant = values.Length == 0 ? ""
            : $", with {string.Join(", ", values.Take(MostValuesNamed))}{(values.Length > MostValuesNamed ? " and more" : "")}";
        string what = !worst.Held ? worst.Message
            : $"It used {Percent(worst.Share)} of the {findings.Promises[Array.IndexOf(worst.Shares, worst.Share)].Promise.Title()}.";
        return $"The worst is run {worst.Draw.Number}{plant}. {what}";
    }

    private static string? MattersMost(Findings findings)
    {
        if (findings.Plan.AllCorners == 0 || findings.LeastShareHolding is null)
        {
            return null;
        }

        string promise = findings.Promises[findings.AtRisk].Promise.Title();
        return findings.MattersMost is not { } most ? $"In these runs, no single range stands out for the {promise}."
            : $"{most.Range.Name} matters most: alone it explains {Percent(Math.Round(most.Explained, 2))} of how the share of the "
                + $"{promise} varies, and it is worst {most.Place()}.";
    }

    public static string Place(this Influence influence) => influence.WorstPosition switch
    {
        <= 0.25 => "at its low end",
        >= 0.75 => "at its high end",
        _ => $"near {Number(influence.Range.ValueAt(influence.WorstPosition))}",
    };
}
