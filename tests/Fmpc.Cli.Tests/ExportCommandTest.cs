using System.IO.Compression;

namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class ExportCommandTest
{
    [TestMethod]
    [DataRow("c.fmu", "2", "modelDescription.xml", "fmiVersion=\"2.0\"")]
    [DataRow("c.fmu", "3", "modelDescription.xml", "fmiVersion=\"3.0\"")]
    [DataRow("loop.ssp", "2", "SystemStructure.ssd", "Connection")]
    public void Export_WritesWhatIsAskedAndNamesThePlatforms(string name, string version, string entry, string expected)
    {
        using var example = new ExampleFolder("paper");
        Tool.Run("export", example.Scenario, "--out", example.Result(name), "--fmi", version)
            .Expect(0, $"FMI {version}.0", "64");
        using ZipArchive archive = ZipFile.OpenRead(example.Result(name));
        using var reader = new StreamReader(archive.GetEntry(entry).Open());
        Assert.Contains(expected, reader.ReadToEnd());
    }

    [TestMethod]
    [DataRow("export a.toml", "--out")]
    [DataRow("export a.toml --out c.fmu --fmi 1", "'1'")]
    public void Export_BadOptions(string line, string expected) => Tool.Run(line.Split(' ')).Expect(2, expected);
}
