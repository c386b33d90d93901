using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Xml;
using Fmpc.Cli.Reports;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Verification;
using static Fmpc.Cli.Shell.JsonValues;
using static Fmpc.Cli.Verification.FindingsWording;

namespace Fmpc.Cli.Verification;

/// <summary>
/// Writes what a verification leaves. The same runs give the same bytes, and no file is held in memory run by run.
/// </summary>
internal static class ResultFiles
{
    public const string RunsFile = "runs.csv", JUnitFile = "junit.xml", WorstFile = "worst.toml";

    private static readonly JsonSerializerOptions Style =
        new() { WriteIndented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    public static IReadOnlyList<string> Names { get; } =
        [RunsFile, ClosedLoop.SummaryFile, JUnitFile, WorstFile, RunReport.FileName];

    public static void Write(Job job, Findings findings, string folder)
    {
        AtomicFile.WriteText(Path.Combine(folder, ClosedLoop.SummaryFile),
            Summary(job, findings).ToJsonString(Style) + "\n");
        AtomicFile.Write(Path.Combine(folder, RunsFile), stream => WriteRuns(stream, findings));
        AtomicFile.Write(Path.Combine(folder, JUnitFile), stream => WriteJUnit(stream, findings));
        if (findings.Worst is { Draw: var draw })
        {
            AtomicFile.WriteText(
                Path.Combine(folder, WorstFile),
                $"# The worst case of {SafeText.Line(findings.Identity.Name)}: run {draw.Number}. Replay it with: fmpc run {WorstFile}\n"
                + $"# {SafeText.Line(findings.ValuesText(draw))}\n{job.Snapshot.With(job.Uncertainty.KeysOf(draw))}");
        }

        new VerificationReport(job, findings).Save(Path.Combine(folder, RunReport.FileName));
    }

    private static JsonObject Summary(Job job, Findings findings) => new()
    {
        ["verdict"] = findings.IsCancelled ? "cancelled" : findings.Held ? "held" : "failed",
        ["explanation"] = string.Join(' ', findings.Sentences().Prepend(findings.Headline().Text + ".")),
        ["runs"] = findings.All.Runs,
        ["failed"] = findings.All.Failed,
        ["aborted"] = findings.Aborted,
        ["planned"] = findings.Due,
        ["seed"] = findings.Identity.Seed,
        ["shard"] = findings.Identity.Shard?.ToString(),
        ["corners"] = Counts(findings[DrawKind.Corner]),
        ["random"] = Counts(findings[DrawKind.Random]),
        ["search"] = Counts(findings[DrawKind.Search]),
        ["hold_at_least"] = Number(findings.LeastShareHolding),
        ["confidence"] = Statistics.Confidence,
        ["matters_most"] = findings.MattersMost?.Range.Name,
        ["ranges"] = List(findings.Influences, influence => new JsonObject
        {
            ["name"] = influence.Range.Name,
            ["min"] = influence.Range.Low,
            ["max"] = influence.Range.High,
            ["explains"] = Number(influence.Explained),
        }),
        ["promises"] = List(findings.Promises, finding => new JsonObject
        {
            ["name"] = finding.Promise.Name,
            ["kind"] = Word(finding.Promise.Rank),
            ["max_share"] = Number(finding.MaxShare),
            ["run"] = finding.Run,
            ["broken_in"] = finding.Broken,
        }),
        ["worst"] = findings.Worst is not { } worst ? null : new JsonObject
        {
            ["run"] = worst.Draw.Number,
            ["kind"] = Word(worst.Draw.Kind),
            ["verdict"] = Word(worst.Verdict),
            ["max_share"] = Number(worst.Share),
            ["values"] = new JsonObject(findings.Plan.Ranges.Zip(worst.Draw.Values, (range, value) =>
                KeyValuePair.Create(range.Name, Number(value)))),
            ["seed"] = worst.Draw.Seed,
            ["message"] = worst.Message,
        },
        ["warnings"] = List(job.Rehearsal.Warnings, warning => warning),
    };

    private static JsonObject Counts(Tally tally) => new() { ["runs"] = tally.Runs, ["failed"] = tally.Failed };

    /// <summary>Ranges keep their names. Any other name that is taken gets a trailing underscore.</summary>
    private static void WriteRuns(Stream stream, Findings findings)
    {
        string[] ranges = [.. findings.Plan.Ranges.Select(range => range.Name)];
        HashSet<string> taken = [.. ranges];
        string[] header =
        [
            Claim("run"), Claim("kind"), .. ranges, Claim("seed"), Claim("verdict"), Claim("max_share"),
            Claim("broken_at"),
            .. findings.Promises.Select(finding => Claim($"{Word(finding.Promise.Rank)}.{finding.Promise.Name}")),
            Claim("message"),
        ];
        using var text = new StreamWriter(stream, leaveOpen: true) { NewLine = "\n" };
        text.WriteLine(string.Join(',', header.Select(SafeText.Csv)));
        foreach (Outcome outcome in findings.Outcomes)
        {
            string[] cells =
            [
                $"{outcome.Draw.Number}", Word(outcome.Draw.Kind), .. outcome.Draw.Values.Select(Cell),
                $"{outcome.Draw.Seed}",
                Word(outcome.Verdict), Cell(outcome.Share),
                Cell(outcome.BrokenAt.Where(double.IsFinite).DefaultIfEmpty(double.NaN).Min()),
                .. findings.Promises.Select((_, i) => i < outcome.Shares.Length ? Cell(outcome.Shares[i]) : ""),
                SafeText.Csv(outcome.Message),
            ];
            text.WriteLine(string.Join(',', cells));
        }

        string Claim(string name) => taken.Add(name) ? name : Claim(name + "_");

        static string Cell(double number) => double.IsNaN(number) ? "" : Exact(number);
    }

    /// <summary>
    /// Each run is a test case. A verification that was cancelled has one more, which fails, so that no CI takes it for
    /// passed.
    /// </summary>
    private static void WriteJUnit(Stream stream, Findings findings)
    {
        string suite = Path.GetFileNameWithoutExtension(findings.Identity.Name);
        int unfinished = findings.IsCancelled ? 1 : 0;
        using var xml =
            XmlWriter.Create(stream, new() { Encoding = new UTF8Encoding(false), Indent = true, NewLineChars = "\n" });
        foreach (string element in (string[])["testsuites", "testsuite"])
        {
            Open(element, ("name", suite), ("tests", $"{findings.All.Runs + unfinished}"),
                ("failures", $"{findings.All.Failed - findings.Aborted}"),
                ("errors", $"{findings.Aborted + unfinished}"));
        }

        foreach (Outcome outcome in findings.Outcomes)
        {
            Case($"run {outcome.Draw.Number} ({Word(outcome.Draw.Kind)})",
                outcome.Held ? null : outcome.IsAborted ? "error" : "failure",
                Word(outcome.Verdict), outcome.Held
                    ? ""
                    : $"{outcome.Message} With {findings.ValuesText(outcome.Draw)}.");
        }

        if (findings.IsCancelled)
        {
            Case("all runs are done", "error", "cancelled", findings.Headline().Text + ".");
        }

        xml.WriteElementString("system-out", Legal(string.Join(' ', findings.Sentences())));
        xml.WriteEndDocument();

        void Case(string name, string? fault, string type, string message)
        {
            Open("testcase", ("classname", suite), ("name", name));
            if (fault is not null)
            {
                Open(fault, ("type", type), ("message", message));
                xml.WriteString(Legal(message));
                xml.WriteEndElement();
            }

            xml.WriteEndElement();
        }

        void Open(string element, params (string Name, string Value)[] attributes)
        {
            xml.WriteStartElement(element);
            Array.ForEach(attributes, attribute => xml.WriteAttributeString(attribute.Name, Legal(attribute.Value)));
        }

        static string Legal(string text) =>
            string.Concat(SafeText.Line(text).EnumerateRunes()
                .Where(rune => !rune.IsBmp || XmlConvert.IsXmlChar((char)rune.Value)));
    }
}
