namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class RunCommandTest
{
    private static readonly string[] Files = ["controller.fmu", "report.html", "summary.json", "trajectory.csv"];

    [TestMethod]
    public void Run_Paper_HoldsAndWritesItsFiles()
    {
        using var example = new ExampleFolder("paper");
        Tool tool = example.Run()
            .Expect(0, "The funnel held", "relative degree 2, gains 14, theta = 28*exp(-1.5*t) + 0.2", "250, 0 failed");
        Assert.AreEqual("", tool.Errors);
        Assert.DoesNotContain("\e", tool.Output);
        AssertHasAllFiles(example);
    }

    [TestMethod]
    public void Run_LimitTooSmall_SaysWhenAndWhatToTry()
    {
        using var example = new ExampleFolder("paper", ("input_limit = 20", "input_limit = 8"));
        example.Run().Expect(1, "the first at t = 0.8", "infeasible", "a larger controller.input_limit");
        Assert.IsLessThanOrEqualTo(8, example.Figure("peak_input"));
        AssertHasAllFiles(example);
    }

    [TestMethod]
    [DataRow("house", "input_max = 7000", "input_max = 1500", "limit on room was passed",
        "a higher controller.input_max for heat", "funnel.")]
    [DataRow("lane", "input_rate = 0.06", "input_rate = 0.001", "the rate of steer",
        "a higher controller.input_rate for steer", "input_limit")]
    [DataRow("battery", "max = 38", "max = 30", "In the way: the limit on T",
        "Try a longer funnel.settle, or a wider limits.T", "input_max")]
    [DataRow("heat-exchanger", "settle = 140", "", "left the funnel at t = 200", "set funnel.settle", "input_max")]
    public void Run_BrokenPromise_NamesTheCauseAndGivesOnlyAdviceThatFits(
        string name, string right, string wrong, string cause, string advice, string misfit)
    {
        using var example = new ExampleFolder(name, (right, wrong));

        Assert.DoesNotContain(misfit, example.Run().Expect(1, cause, advice).Output.TrimEnd().Split('\n')[^1]);
        Assert.Contains(advice, File.ReadAllText(example.Result("report.html")));
    }

    [TestMethod]
    [DataRow("MassOnCar.fmu", "MassOnCart.fmu", "line 4: plant.fmu")]
    [DataRow("\"zd\"", "\"zdd\"", "'zd'")]
    [DataRow("\"cos(t)\"", "\"cos(t\"", "line 10: reference.y")]
    [DataRow("\"cos(t)\"", "\"10*cos(t)\"", "funnel")]
    [DataRow("\"cos(t)\"", "\"cos.csv\"", "{ table = \"cos.csv\" }")]
    [DataRow("horizon = 0.6", "horizon = 1e9", "controller.horizon")]
    public void Run_BadInput_ExitsWith2AndWritesNothing(string right, string wrong, string expected)
    {
        using var example = new ExampleFolder("paper", (right, wrong));
        Tool tool = example.Run().Expect(2, "error: ", "paper.toml", expected);
        Assert.DoesNotContain("   at ", tool.Errors);
        Assert.IsFalse(Directory.Exists(example.Result()) && Directory.EnumerateFiles(example.Result()).Any());
    }

    [TestMethod]
    public void Run_IntoAFile_SaysSo()
    {
        using var example = new ExampleFolder("paper");
        Tool.Run("run", example.Scenario, "--out", example.Scenario).Expect(2, "paper.toml is a file, not a folder");
    }

    [TestMethod]
    public void Run_InputBeyondItsDeclaredRange_Warns()
    {
        using var example = new ExampleFolder("paper", ("MassOnCar.fmu", "Bounded.fmu"));
        Fmpc.Tests.TestFmu.WithDescription(example.Folder.PathTo("MassOnCar.fmu"), example.Folder.PathTo("Bounded.fmu"),
            xml => xml.Replace("<Real unit=\"N\"", "<Real max=\"5\" unit=\"N\""));
        example.Run().Expect(0, "warning: The input 'u' reached", "a maximum of 5. Set controller.input_max");
        Assert.Contains("a maximum of 5", File.ReadAllText(example.Result("report.html")));
    }

    [TestMethod]
    public void Run_ForecastThatEndsWithinTheHorizon_IsNamedBeforeTheFirstStep()
    {
        using var example =
            new ExampleFolder("lane", ("\"0.006*step(t - 4) - 0.012*step(t - 9)\"", "{ table = \"road.csv\" }"));
        example.Folder.Write("road.csv", "time,bend\n0,0\n15,0.001\n");

        Tool tool = Tool.Run(new CancellationToken(canceled: true), "run", example.Scenario, "--out", example.Result())
            .Expect(130);

        Assert.Contains("model.signals.bend: road.csv ends at t = 15, but", tool.Errors);
    }

    [TestMethod]
    public void Run_MissingScenario() => Tool.Run("run", "no such.toml").Expect(2, "no such.toml does not exist");

    [TestMethod]
    public void Run_Cancelled_KeepsTheRowsSoFar()
    {
        using var example = new ExampleFolder("paper");
        Tool.Run(new CancellationToken(canceled: true), "run", example.Scenario, "--out", example.Result())
            .Expect(130, "cancelled");
        Assert.IsInRange(2, 200, File.ReadAllLines(example.Result("trajectory.csv")).Length);
        AssertHasAllFiles(example);
    }

    [TestMethod]
    public void Run_TableSavedByASpreadsheet_FollowsLikeTheFormula()
    {
        using var example = new ExampleFolder("paper", ("\"cos(t)\"", @"{ table = ""tables\cos.csv"" }"));
        IEnumerable<string> rows = Enumerable.Range(0, 111)
            .Select(i => FormattableString.Invariant($"{i * 100};{Math.Cos(i / 10.0):F8}\r\n").Replace('.', ','));
        example.Folder.Write("tables/cos.csv", "Sollwert\r\nZeit;Y\r\nms;m\r\n" + string.Concat(rows));
        example.Run().Expect(0);
        Assert.AreEqual(3.47906, example.Figure("cost"), 1e-3);
    }

    private static void AssertHasAllFiles(ExampleFolder example) =>
        CollectionAssert.AreEquivalent(
            Files, Directory.GetFileSystemEntries(example.Result()).Select(Path.GetFileName).ToArray());
}
