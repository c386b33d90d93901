using Fmpc.Cli.Shell;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Verification;

namespace Fmpc.Tests;

/// <summary>
/// Runs every scenario in the folder that FMPC_SCENARIOS names, subfolders included, and asserts that its funnel holds.
/// One with <c>[uncertain]</c> is verified too, with as many runs as FMPC_RUNS says. Without FMPC_SCENARIOS it runs the
/// examples. If FMPC_RESULTS names a folder, each run's files are kept there.
/// </summary>
[TestClass]
public sealed class ScenarioSuite
{
    private static readonly string Folder = FolderIn("FMPC_SCENARIOS") ?? Repository.PathTo("fmus");

    /// <summary>The examples get few runs, so that the project's own tests stay quick.</summary>
    private static readonly string Runs =
        Environment.GetEnvironmentVariable("FMPC_RUNS") is { Length: > 0 } runs
            ? runs : FolderIn("FMPC_SCENARIOS") is null ? "12" : null;

    private static readonly EnumerationOptions Everywhere =
        new() { RecurseSubdirectories = true, MatchCasing = MatchCasing.CaseInsensitive };

    public static IEnumerable<string> Scenarios => Directory.Exists(Folder)
        ? Directory.EnumerateFiles(Folder, "*.toml", Everywhere).Where(path => !IsResult(path))
            .Select(path => Path.GetRelativePath(Folder, path)).Order(StringComparer.Ordinal).DefaultIfEmpty("")
        : [""];

    public TestContext TestContext { get; set; }

    [TestMethod]
    [DynamicData(nameof(Scenarios))]
    public void Scenario_HoldsItsFunnel(string file)
    {
        Assert.AreNotEqual("", file, $"FMPC_SCENARIOS names {Folder}, but no .toml file is there.");
        using var scratch = new TemporaryFolder();
        string output = Path.Combine(FolderIn("FMPC_RESULTS") ?? scratch.Path, Path.ChangeExtension(file, null));

        var scenario = Scenario.Load(Path.Combine(Folder, file));

        RunResult result = ClosedLoop.Run(scenario, output, null, TestContext.CancellationToken);

        TestContext.WriteLine(string.Join(Environment.NewLine, result.Log.Prepend(result.Explanation)));
        Assert.AreEqual(RunVerdict.Held, result.Verdict, $"{file}: {result.Explanation}");
        if (scenario.Uncertain.Count > 0)
        {
            using var said = new StringWriter();
            string[] command = ["verify", scenario.Path, "--out", Path.Combine(output, "verification"),
                .. Runs is null ? [] : new[] { "--runs", Runs }];
            int status = Cli.Program.Run(command, new Terminal(said, said), TestContext.CancellationToken);

            TestContext.WriteLine(said.ToString());
            Assert.AreEqual(ExitStatus.Success, status, $"{file}: {said}");
        }
    }

    /// <summary>A verification leaves scenarios of its own: the worst case, and a copy of what it has tried.</summary>
    private static bool IsResult(string path) => Path.GetFileName(Path.GetDirectoryName(path)) == Snapshot.FolderName
        || (Path.GetFileName(path) == "worst.toml"
            && Directory.Exists(Path.Combine(Path.GetDirectoryName(path), Snapshot.FolderName)));

    /// <summary>
    /// Tests run in their binaries' folder, so a relative path is taken from the shell's folder, or else from the
    /// checkout.
    /// </summary>
    private static string FolderIn(string variable) =>
        Environment.GetEnvironmentVariable(variable) is { Length: > 0 } path
        ? Path.GetFullPath(
            path, Environment.GetEnvironmentVariable("PWD") is { } shell && Path.IsPathFullyQualified(shell)
                ? shell
                : Repository.Root)
        : null;
}
