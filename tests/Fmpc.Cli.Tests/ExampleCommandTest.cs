using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class ExampleCommandTest
{
    [TestMethod]
    public void Example_WithoutAName_ListsAll() =>
        Tool.Run("example").Expect(0, "paper", "tight", "flat-ramp", "reactor", "arm", "delay", "rod", "mismatch");

    [TestMethod]
    public void Example_WrongName_SuggestsTheNearest() =>
        Tool.Run("example", "papr").Expect(2, "Did you mean 'paper'?");

    [TestMethod]
    public void Example_OverwritesNothingUnasked()
    {
        using var folder = new TemporaryFolder();
        Tool.Run("example", "paper", "--out", folder.Path).Expect(0, "MassOnCar.fmu", "fmpc run");
        Tool.Run("example", "tight", "--out", folder.Path).Expect(0);
        string edited = folder.Write("paper.toml", "# mine");
        Tool.Run("example", "paper", "--out", folder.Path).Expect(2, "--force");
        Assert.AreEqual("# mine", File.ReadAllText(edited));
        Tool.Run("example", "paper", "--out", folder.Path, "--force").Expect(0);
        Assert.Contains("[funnel]", File.ReadAllText(edited));
    }
}
