using System.Text.Json.Nodes;
using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

/// <summary>A scenario with ranges beside its plant, and the folders that verifying it leaves.</summary>
internal sealed class VerifyFolder : IDisposable
{
    /// <summary>Its plants fail only within 0.017 of (0.31, 0.67), which is 0.09 % of the ranges.</summary>
    public const string Pocket = """
        plant.fmu = "Pocket.fmu"
        reference.y = 0
        funnel.boundary = 0.3
        controller = { shift = 0.1, input_limit = 1 }
        simulation.stop = 3
        uncertain = { a = [0, 1], b = [0, 1] }
        """;

    public VerifyFolder(string scenario)
    {
        string plant = scenario.Split("fmu = \"")[1].Split('.')[0];
        File.Copy(TestFmu.PathOf(plant), Folder.PathTo(plant + ".fmu"));
        Scenario = Folder.Write("task.toml", scenario);
    }

    public TemporaryFolder Folder { get; } = new();

    public string Scenario { get; }

    public Tool Verify(string output, params string[] options) =>
        Tool.Run(["verify", Scenario, "--out", Folder.PathTo(output), .. options]);

    public Tool Merge(params string[] shards) =>
        Tool.Run(
            ["verify", "--merge", .. shards.Select(shard => Folder.PathTo(shard)), "--out", Folder.PathTo("merged")]);

    public string Text(string output, string file) => File.ReadAllText(Folder.PathTo(output, file));

    public JsonNode Summary(string output) => JsonNode.Parse(Text(output, "summary.json"));

    /// <summary>The rows of <c>runs.csv</c> by heading. A message with commas is cut at the first.</summary>
    public Dictionary<string, string>[] Rows(string output)
    {
        string[][] lines = [.. Text(output, "runs.csv").TrimEnd().Split('\n').Select(line => line.Split(','))];
        return [.. lines.Skip(1).Select(cells => lines[0].Zip(cells).ToDictionary())];
    }

    public void AssertSameResults(string one, string other)
    {
        foreach (string file in new[] { "runs.csv", "summary.json", "junit.xml", "worst.toml", "report.html" })
        {
            Assert.AreEqual(Text(one, file), Text(other, file), file);
        }
    }

    public void Dispose() => Folder.Dispose();
}
