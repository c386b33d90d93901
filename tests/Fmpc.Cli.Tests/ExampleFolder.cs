using System.Text.Json;
using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

/// <summary>An example written to a temporary folder, with changes to its scenario.</summary>
internal sealed class ExampleFolder : IDisposable
{
    public ExampleFolder(string name, params (string Old, string New)[] edits)
    {
        Tool.Run("example", name, "--out", Folder.Path).Expect(0);
        Scenario = Folder.PathTo(name + ".toml");
        foreach ((string old, string replacement) in edits)
        {
            Assert.Contains(old, File.ReadAllText(Scenario));
            File.WriteAllText(Scenario, File.ReadAllText(Scenario).Replace(old, replacement));
        }
    }

    public TemporaryFolder Folder { get; } = new();

    public string Scenario { get; }

    /// <summary>The path of a file that <see cref="Run"/> wrote.</summary>
    public string Result(params string[] parts) => Folder.PathTo(["out", .. parts]);

    public Tool Run(string command = "run") => Tool.Run(command, Scenario, "--out", Result());

    public double Figure(string key, string subfolder = "") =>
        JsonElement.Parse(File.ReadAllText(Result(subfolder, "summary.json"))).GetProperty(key).GetDouble();

    public void Dispose() => Folder.Dispose();
}
