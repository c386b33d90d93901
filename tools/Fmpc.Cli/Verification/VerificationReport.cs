using Fmpc.Cli.Reports;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Simulation;
using Fmpc.FmuBridge.Verification;
using static Fmpc.Cli.Reports.RunWording;
using static Fmpc.Cli.Verification.FindingsWording;

namespace Fmpc.Cli.Verification;

/// <summary>The page that explains a verification. Its size does not grow with the number of runs.</summary>
internal sealed class VerificationReport(Job job, Findings findings)
{
    private const int MostRangesDrawn = 12, MostDots = 600, MostFailuresListed = 20;

    /// <summary>A run that ran away would flatten the picture, so shares are drawn only up to this.</summary>
    private const double HighestShare = 3;

    private readonly Page page =
        new($"Verification of {findings.Identity.Name} on {Path.GetFileName(job.Scenario.Plant.Path)}");
    private readonly SimulationSettings span = job.Scenario.Simulation;

    public void Save(string path)
    {
        (string headline, Tone tone) = findings.Headline();
        page.Verdict(tone, headline, findings.Sentences().Concat(job.Rehearsal.Warnings));
        page.Figures(
            ($"{findings.All.Failed} of {findings.All.Runs}", "Failed runs"),
            (findings.LeastShareHolding is { } bound ? $"≥ {AtLeast(bound)}" : "not known",
                $"Hold ({Percent(Statistics.Confidence)} confidence)"),
            (findings.Promises.Max(finding => finding.MaxShare) is >= 0 and var share ? Percent(share) : "not known",
                "Largest share used"),
            (findings.MattersMost?.Range.Name ?? "none stands out", "Range that matters most"));
        if (findings.Worst is { } worst)
        {
            Promises(worst);
            Ranges(worst);
        }

        Method();
        Failures();
        page.Save(path);
    }

    private static string Label(string name, string? unit) => string.IsNullOrEmpty(unit) ? name : $"{name} [{unit}]";

    private static double Drawn(double share) => 100 * Math.Min(share, HighestShare);

    private static TracePoint[] Drawn(TracePoint[] shares) =>
        [.. shares.Select(point => point with { Value = Drawn(point.Value) })];

    private void Promises(Outcome worst)
    {
        page.Section(
            "All runs inside each band",
            "The green band is what was promised. The blue envelope holds every run at every time, and the line is the worst run. "
            + $"Below each is the share of the promise that was used, so that a narrow band can be read; it is drawn up to {Percent(HighestShare)}.");
        page.Table([["Promise", "Over all runs"],
            .. findings.Promises.Select(finding => new[] { finding.Promise.Title(), finding.Text() })]);
        Envelope all = findings.Envelope, own = new(span);
        own.Widen(worst.Cells);
        foreach (EnvelopeLayout[] places in EnvelopeLayout.Of(job.Rehearsal.Design.Promises)
            .GroupBy(place => place.Promise, (_, same) => same.ToArray()))
        {
            Promise promise = findings.Promises[places[0].Promise].Promise;
            foreach (EnvelopeLayout place in places)
            {
                FmuVariable variable = job.Binding.Outputs[promise.Outputs[place.Variable]];
                page.Chart(new Chart(Label(variable.Name, variable.Unit), span.Start, span.Stop) { Height = 240 }
                    .Band(promise.Title(), all.Least(place.Lower), all.Largest(place.Upper))
                    .Spread("all runs", all.Least(place.Value), all.Largest(place.Value))
                    .Add($"run {worst.Draw.Number}", [.. own.Least(place.Value).Zip(own.Largest(place.Value), Middle)],
                        Chart.Ink));
            }

            int shares = places[0].Share;
            page.Chart(new Chart("share used [%]", span.Start, span.Stop) { Height = 150 }.Band("kept", 0, 100)
                .Spread("all runs", Drawn(all.Least(shares)), Drawn(all.Largest(shares)))
                .Add($"run {worst.Draw.Number}", Drawn(own.Largest(shares)), Chart.Ink));
        }

        static TracePoint Middle(TracePoint low, TracePoint high) =>
            low with { Value = (low.Value / 2) + (high.Value / 2) };
    }

    private void Ranges(Outcome worst)
    {
        if (findings.Plan.AllCorners == 0)
        {
            return;
        }

        // The samples are in random order, so the first are as good as any. Failures are too rare to leave to chance.
        ILookup<DrawKind?, Outcome> dots = Enum.GetValues<DrawKind>()
            .SelectMany(kind =>
                findings.Outcomes.Where(outcome => outcome.Held && outcome.Draw.Kind == kind).Take(MostDots))
            .Concat(findings.Outcomes.Where(outcome => !outcome.Held).Take(MostDots)).Append(worst)
            .ToLookup(outcome => outcome.Held ? outcome.Draw.Kind : (DrawKind?)null, outcome =>
                outcome with { Cells = [] });
        page.Section(
            "Share used against each range",
            $"Each dot is a run, at the largest share that it used of the {findings.Promises[findings.AtRisk].Promise.Title()}"
            + $"{(findings.Promises.Count > 1 ? ", the promise most at risk" : "")}. Dots that follow a curve show a range that matters."
            + (findings.Aborted > 0 ? $" A run that ended early is drawn at {Percent(HighestShare)}." : "")
            + (findings.All.Runs > MostDots ? $" At most {MostDots} of a kind are drawn." : ""));
        page.Table(
        [
            ["Range", "From", "To", "In the worst run", "Explains alone", "Worst"],
            .. findings.Influences.Select(influence => new[]
            {
                Label(influence.Range.Name, influence.Range.Unit), Exact(influence.Range.Low),
                    Exact(influence.Range.High),
                Exact(ValueOf(influence.Range, worst)), Percent(Math.Round(influence.Explained, 2)),
                influence.IsSignificant ? influence.Place() : "no clear effect",
            }),
        ]);
        foreach (UncertainRange range in findings.Influences.Select(influence => influence.Range)
            .Where(range => range.Varies).Take(MostRangesDrawn))
        {
            page.Chart(Scatter(range, dots));
        }
    }

    private Chart Scatter(UncertainRange range, ILookup<DrawKind?, Outcome> dots)
    {
        double margin = (range.High - range.Low) / 50;
        var chart = new Chart("share used [%]", range.Low - margin,
            range.High + margin)
        { Height = 170, Across = Label(range.Name, range.Unit) };
        (DrawKind? Kind, string Label, string Colour)[] kinds =
        [
            (DrawKind.Random, "random", Chart.Colour(0)), (DrawKind.Search, "search", Chart.Colour(1)),
            (DrawKind.Corner, "corner", Chart.Ink), (null, "failed", Chart.Alarm),
        ];
        foreach ((DrawKind? kind, string label, string colour) in kinds.Where(entry => dots.Contains(entry.Kind)))
        {
            chart.Add(label, [.. dots[kind]
                .Select(outcome => new TracePoint(ValueOf(range, outcome), Height(outcome)))], colour, Pen.Dots);
        }

        return chart.Band("kept", double.NegativeInfinity, 100);

        double Height(Outcome outcome) => Drawn(outcome.IsAborted ? HighestShare : outcome.Shares[findings.AtRisk]);
    }

    private double ValueOf(UncertainRange range, Outcome outcome) =>
        outcome.Draw.Values[findings.Plan.Ranges.Index().First(entry => entry.Item == range).Index];

    private void Method()
    {
        page.Section(
            "What was tried",
            "The exported controller, unchanged, ran against each plant. This is evidence and no proof: a failure that is confined to a "
            + $"small part of the ranges may have been missed. The seed was {findings.Identity.Seed}.");
        page.Table(
        [
            ["Plants", "Runs", "Meaning"],
            ["Corners", findings.CornersText(), "Each range at one of its ends"],
            ["Random", findings[DrawKind.Random].Text(),
                "Uniform and independent, with fresh noise. Only these count in the statistics"],
            ["Search", findings[DrawKind.Search].Text(), "Where the runs before made a worse plant likeliest"],
        ]);
    }

    private void Failures()
    {
        if (findings.All.Failed == 0)
        {
            return;
        }

        page.Section("Failed runs",
            $"{(findings.All.Failed > MostFailuresListed ? $"The first {MostFailuresListed}. " : "")}"
            + $"All are in {ResultFiles.RunsFile}, and {ResultFiles.WorstFile} replays the worst.");
        page.Table(
        [
            ["Run", "Plant", "What happened"],
            .. findings.Outcomes.Where(outcome => !outcome.Held).Take(MostFailuresListed)
                .Select(outcome =>
                    new[] { $"{outcome.Draw.Number}", findings.ValuesText(outcome.Draw), outcome.Message }),
        ]);
    }
}
