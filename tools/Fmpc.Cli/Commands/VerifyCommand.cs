using System.CommandLine;
using System.Globalization;
using Fmpc.Cli.Reports;
using Fmpc.Cli.Shell;
using Fmpc.Cli.Verification;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Verification;

namespace Fmpc.Cli.Commands;

/// <summary>
/// <c>fmpc verify</c>: runs the exported controller against many plants from the scenario's ranges, and finds the
/// worst.
/// </summary>
internal sealed class VerifyCommand : ToolCommand
{
    private const int MostJobs = 1024, PromisesShown = 12, WarningsShown = 5;

    private readonly Argument<string[]> paths = new("scenario")
    {
        Description = "The scenario file (.toml), or with --merge the folders of all shards.",
        Arity = ArgumentArity.ZeroOrMore,
    };

    private readonly Option<int?> runs, jobs, seed;
    private readonly Option<string> shard = new("--shard")
    {
        HelpName = "K/N",
        Description = "Do only the K-th of N parts, counted from 1, for --merge to put together.",
    };

    private readonly Option<bool> merge, asWorker;
    private readonly Option<string> folder;

    public VerifyCommand()
        : base("verify", "Run the controller against many plants from the ranges in [uncertain], and find the worst.",
            "verify two-mass.toml", "verify plant.toml --runs 3200 --out evidence",
            "verify plant.toml --shard 1/2 --out part-1", "verify --merge part-1 part-2 --out evidence")
    {
        Add(paths);
        runs = AddCount("--runs", 1, RunPlan.MostRuns,
            $"How many runs: corners, random samples and search together. The default is {RunPlan.DefaultRuns}.");
        jobs = AddCount("--jobs", 1, MostJobs,
            "How many runs at once. The default is the number of cores. It changes no result.");
        seed =
            AddCount("--seed", 0, int.MaxValue, "Chooses the samples and their noise. The default is simulation.seed.");
        Add(shard);
        merge = AddFlag("--merge", "Put the shards in these folders together, and do the search.");
        folder = AddOut("folder",
            "Where the results go. The default is NAME-verification. An unfinished verification there is continued.");
        asWorker = AddFlag(BenchWorker.Flag, "");
        asWorker.Hidden = true;
    }

    public override int Run(ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        string[] given = parsed.GetValue(paths) ?? [];
        if (parsed.GetValue(asWorker) && terminal is Worker worker)
        {
            return BenchWorker.Serve(given[0], worker, cancellation);
        }

        Shards? shards = parsed.GetValue(merge) ? ShardsIn(given, parsed) : null;
        Job job = shards is null ? JobOf(given, parsed)
            : new(Scenario.Load(shards.ScenarioPath), shards.Identity.Runs, shards.Identity.Seed, null);
        string results =
            parsed.GetValue(folder) ?? Path.GetFileNameWithoutExtension(job.Identity.Name) + "-verification"
            + (job.Identity.Shard is { } part ? $"-{part.Number}-of-{part.Count}" : "");
        shards?.Check(job.Plan, job.Snapshot, results);
        job.Snapshot.CheckSurvives(results, [.. ResultFiles.Names, ClosedLoop.ControllerFile, Journal.FileName]);
        foreach (string warning in job.Rehearsal.Warnings.Append(job.Rehearsal.Plant.Warning).OfType<string>())
        {
            terminal.Warning(warning);
        }

        using Journal journal = Journal.Open(results);
        Prepare(job, results, journal, terminal);
        shards?.CopyTo(journal);
        Complete(job, results, journal, parsed, terminal, cancellation);
        Findings findings = job.Conclude(journal);
        (string headline, Tone tone) = findings.Headline();
        terminal.Line(headline + ".", tone);
        terminal.Line(string.Join('\n', findings.Sentences()));
        ResultFiles.Write(job, findings, results);
        ShowTable(findings, results, terminal);
        return findings.IsCancelled ? ExitStatus.Cancelled : findings.Held ? ExitStatus.Success : ExitStatus.Failed;
    }

    /// <summary>An earlier verdict must not stand beside a new controller, should this process be killed.</summary>
    private static void Prepare(Job job, string results, Journal journal, Terminal terminal)
    {
        Identity? earlier = journal.Identity;
        bool wasUnfinished = earlier is { Shard: null } && journal.Count > 0 && journal.Count < earlier.Runs;
        job.Prepare(results, journal, isReported: File.Exists(Path.Combine(results, RunReport.FileName)));
        foreach (string name in ResultFiles.Names)
        {
            File.Delete(Path.Combine(results, name));
        }

        if (journal.Count > 0)
        {
            terminal.Line($"Going on from the {journal.Count} runs in {Shown(results)}.");
        }
        else if (wasUnfinished)
        {
            terminal.Warning(
                $"The unfinished verification in {Shown(results)} was of other files or settings. Starting anew.");
        }
    }

    private static void ShowTable(Findings findings, string results, Terminal terminal) => terminal.Table(
    [
        .. findings.Promises.OrderByDescending(finding => finding.MaxShare).Take(PromisesShown)
            .Select(finding => new[] { finding.Promise.Title(), finding.Text() }),
        ["corners", findings.CornersText()],
        ["random", findings[DrawKind.Random].Text()],
        ["search", findings[DrawKind.Search].Text()],
        .. findings.Worst is null
            ? []
            : new string[][] { ["replay", $"fmpc run {Quoted(Path.Combine(results, ResultFiles.WorstFile))}"] },
        ["report", Shown(Path.Combine(results, RunReport.FileName))],
    ]);

    private static int? Whole(string text, int least, int most) =>
        int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int number) && number >= least
            && number <= most ? number : null;

    /// <summary>Returns when the journal has all runs, or the work is cancelled.</summary>
    private void Complete(
        Job job, string results, Journal journal, ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        string copy = job.Snapshot.PathIn(results);
        string plantCopy = Path.Combine(Path.GetDirectoryName(copy)!, Path.GetFileName(job.Scenario.Plant.Path));
        int warnings = 0, doneBefore = journal.Count;
        double left = job.Due - doneBefore;

        // This is said at once, since a cancelled command may be ended before it has written its report.
        using CancellationTokenRegistration notice = cancellation.Register(
            () => terminal.Warning($"Stopping. The {journal.Count} runs that are done are kept, and the same command goes on from there."));
        using var pool =
            new WorkerPool(copy, parsed.GetValue(jobs) ?? Environment.ProcessorCount, terminal.CallLimit, Warn);
        terminal.WithProgress(job.Identity.Name, progress =>
        {
            try
            {
                Campaign.Complete(job.Plan, journal, draws => pool.Run(draws, Keep, cancellation));
                return true;
            }
            catch (OperationCanceledException)
            {
                return false;
            }

            void Keep(Outcome outcome)
            {
                journal.Add(outcome);
                progress?.Report((journal.Count - doneBefore) / left);
                terminal.Detail($"Run {outcome.Draw.Number}: {(outcome.Held ? $"held, {RunWording.Percent(outcome.Share)} used." : outcome.Message)}");
            }
        });

        // Under the plant's own name, a warning that was given before the runs is not given again.
        void Warn(string warning)
        {
            if (Interlocked.Increment(ref warnings) <= WarningsShown)
            {
                FmuWarnings.Raise(warning.Replace(plantCopy, job.Scenario.Plant.Path));
            }
        }
    }

    private Job JobOf(string[] given, ParseResult parsed)
    {
        if (given is not [string path] || string.IsNullOrWhiteSpace(path))
        {
            throw new FmpcException(
                "Name one scenario file, or with --merge the folders of all shards.\nSee 'fmpc verify --help'.");
        }

        if (path.EndsWith(".fmu", StringComparison.OrdinalIgnoreCase))
        {
            throw new FmpcException(NoScenario(path));
        }

        Shard? part = parsed.GetValue(shard) is not { } text ? null
            : text.Split('/') is [string number, string count] && Whole(count, 1, RunPlan.MostRuns) is int n
                && Whole(number, 1, n) is int k
                ? new(k, n)
                : throw new FmpcException($"--shard needs K/N with K from 1 to N, such as 1/4; not '{text}'.");
        var scenario = Scenario.Load(path);
        var job = new Job(scenario, parsed.GetValue(runs) ?? RunPlan.DefaultRuns, parsed.GetValue(seed)
            ?? scenario.Simulation.Seed, part);
        return part?.Count > job.Plan.IndependentRuns
            ? throw new FmpcException($"There are only {job.Plan.IndependentRuns} corners and samples to share out. Take fewer shards, or more --runs.")
            : job;
    }

    private Shards ShardsIn(string[] given, ParseResult parsed)
    {
        if (new Option[] { runs, seed, shard }.FirstOrDefault(option =>
            parsed.GetResult(option) is not null) is { } needless)
        {
            throw new FmpcException($"--merge takes its settings from the shards. Leave out {needless.Name}.");
        }

        return given.Length > 0
            ? new(given)
            : throw new FmpcException("Name the folders of all shards, as in --merge part-1 part-2.");
    }

    private Option<int?> AddCount(string name, int least, int most, string description)
    {
        var option =
            new Option<int?>(name) { HelpName = "N", Description = description, Arity = ArgumentArity.ExactlyOne };
        option.CustomParser = result =>
        {
            int? number = Whole(result.Tokens[0].Value, least, most);
            if (number is null)
            {
                result.AddError($"{name} needs a whole number from {least} to {most}; not '{result.Tokens[0].Value}'.");
            }

            return number;
        };
        Add(option);
        return option;
    }
}
