using Fmpc.FmuBridge;

namespace Fmpc.Tests;

/// <summary>
/// Runs every scenario in the folder that FMPC_SCENARIOS names, subfolders included, and asserts that its funnel holds.
/// Without the variable it runs the examples. If FMPC_RESULTS names a folder, each run's files are kept there.
/// </summary>
[TestClass]
public sealed class ScenarioSuite
{
    private static readonly string Folder = FolderIn("FMPC_SCENARIOS") ?? Repository.PathTo("fmus");

    private static readonly EnumerationOptions Everywhere = new() { RecurseSubdirectories = true, MatchCasing = MatchCasing.CaseInsensitive };

    public static IEnumerable<string> Scenarios => Directory.Exists(Folder)
        ? Directory.EnumerateFiles(Folder, "*.toml", Everywhere)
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

        RunResult result = ClosedLoop.Run(Scenario.Load(Path.Combine(Folder, file)), output, null, TestContext.CancellationToken);

        TestContext.WriteLine(string.Join(Environment.NewLine, result.Log.Prepend(result.Explanation)));
        Assert.AreEqual(RunVerdict.Held, result.Verdict, $"{file}: {result.Explanation}");
    }

    /// <summary>Tests run in their binaries' folder, so a relative path is taken from the shell's folder, or else from the checkout.</summary>
    private static string FolderIn(string variable) => Environment.GetEnvironmentVariable(variable) is { Length: > 0 } path
        ? Path.GetFullPath(
            path, Environment.GetEnvironmentVariable("PWD") is { } shell && Path.IsPathFullyQualified(shell) ? shell : Repository.Root)
        : null;
}
