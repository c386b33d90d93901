using System.Text.RegularExpressions;
using Fmpc.FmuBridge;
using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class InitCommandTest : IDisposable
{
    private readonly TemporaryFolder folder = new();

    private string Written => folder.PathTo("plant.toml");

    public void Dispose() => folder.Dispose();

    /// <summary>Runs <c>init</c> and then <c>run</c> with no edit, and asserts that standing still would not have held the funnel.</summary>
    internal static Scenario InitAndRun(TemporaryFolder folder, string fmu, string options = "", params string[] said)
    {
        string file = folder.PathTo("plant.toml");
        Tool.Run(["init", fmu, "--out", file, .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries)]).Expect(0, said);
        Tool.Run("run", file, "--out", folder.PathTo("out")).Expect(0, "The funnel held");
        var scenario = Scenario.Load(file);
        double duration = scenario.Options.Duration.Value;
        double[] values = [.. Enumerable.Range(0, 100).Select(i => scenario.Options.Reference[0].ValueAt(duration * i / 100))];
        Assert.IsGreaterThan(
            4 * scenario.Options.Boundary.ValueAt(duration) * (scenario.Options.OutputScale?[0] ?? 1), values.Max() - values.Min());
        return scenario;
    }

    [TestMethod]
    [DataRow("MassOnCar", 2, "Chose u → y")]
    [DataRow("Reactor", 3, "Other outputs: 'x1', 'x2'")]
    [DataRow("RobotArm", 2, "Chose tau1, tau2 → q1, q2")]
    [DataRow("DelayedOscillator", 3, "relative degree 2")]
    [DataRow("HeatedRod", 2, "relative degree 1")]
    [DataRow("Chain", 3, "u[1], u[2] → y[1], y[2]")]
    public void Init_ThenRun_HoldsTheFunnel(string name, int version, string said) => InitAndRun(folder, TestFmu.PathOf(name, version), "", said);

    [TestMethod]
    [DataRow("ExchangeOnly", "--set spring=250000 --set damping=700 --set gain=1e6", 1e-5, 1e-3)]
    [DataRow("ExchangeOnly", "--set spring=1e-7 --set damping=1e-3 --set gain=-1e-9 --set x=300 --set w=300 --set stiffness=1e-3", 10, 1000)]
    [DataRow("StepsOnly", "--set spring=1e-7 --set damping=1e-3 --set gain=1e-9 --set x=300 --set w=300 --set stiffness=1e-3", 10, 1000)]
    [DataRow("Stateless", "--set spring=-9 --set x=0.2 --set v=1", 1e-3, 0.1)]
    [DataRow("Misbehaving", "--output yd --set spring=0", 0.01, 1)]
    public void Init_OtherScales_FollowThePlant(string name, string options, double shortest, double longest) =>
        Assert.IsInRange(shortest, longest, InitAndRun(folder, TestFmu.PathOf(name), options).Options.Shift);

    [TestMethod]
    [DataRow("0.5", 1)]
    [DataRow("0.1", -1)]
    public void Init_OutputThatCannotStandStill_FollowsARamp(string damping, int gain)
    {
        string fmu = Edited(xml => xml.Replace("nominal=\"5\" start=\"0\"", "min=\"1\" max=\"3\" start=\"1\""));
        Scenario scenario = InitAndRun(folder, fmu, $"--input u --output y --set spring=0 --set damping={damping} --set gain={gain}");

        double end = scenario.Options.Duration.Value;
        Assert.IsGreaterThan(end, gain * scenario.Options.Reference[0].ValueAt(end));
    }

    [TestMethod]
    [DataRow("0", "4", "")]
    [DataRow("-4", "0", "")]
    [DataRow("0", "1", "--set x=5 --set damping=3")]
    public void Init_InputWithARange_StaysInsideIt(string min, string max, string options)
    {
        Scenario scenario = InitAndRun(folder, Edited(xml => xml.Replace("nominal=\"5\"", $"min=\"{min}\" max=\"{max}\"")), options);

        Assert.IsGreaterThanOrEqualTo(int.Parse(min, null), scenario.Options.InputMin.Single());
        Assert.IsLessThanOrEqualTo(int.Parse(max, null), scenario.Options.InputMax.Single());
    }

    [TestMethod]
    public void Init_NoDeclaredOutput_TracksAState() =>
        InitAndRun(folder, Edited(xml => xml.Replace("causality=\"output\"", "causality=\"local\"")), "", "a state is tracked");

    [TestMethod]
    public void Init_NamesThatAreNotPlain_StayText()
    {
        string fmu = Edited(xml =>
            Regex.Replace(xml.Replace("name=\"y\"", "name=\"a.'b&quot; #\\c'\""), "modelName=\"[^\"]*", "modelName=\"x&#10;[plant]&#27;[2J"));
        InitAndRun(folder, fmu, "", "a.'b\" #\\c'");

        Assert.DoesNotContain("\e", File.ReadAllText(Written) + Tool.Run("inspect", fmu).Expect(0).Output);
    }

    [TestMethod]
    public void Init_FileExists_OverwritesOnlyIfForced()
    {
        folder.Write("plant.toml", "mine");
        Tool.Run("init", TestFmu.PathOf("MassOnCar"), "--out", Written).Expect(2, "--force");
        Assert.AreEqual("mine", File.ReadAllText(Written));
        Tool.Run("init", TestFmu.PathOf("MassOnCar"), "--out", Written, "--force").Expect(0);
        Assert.Contains("[funnel]", File.ReadAllText(Written));
    }

    [TestMethod]
    [DataRow("Misbehaving", "direct feedthrough")]
    [DataRow("StepsOnlyStateless", "cannot predict")]
    public void Init_MethodDoesNotApply_WritesNothing(string name, string cause)
    {
        Tool.Run("init", TestFmu.PathOf(name), "--out", Written, "--input", "u", "--output", "y", "--set", "feedthrough=1").Expect(2, cause);
        Assert.IsFalse(File.Exists(Written));
    }

    [TestMethod]
    public void Init_NoTrialHolds_SaysSoAndExitsWith1() =>
        Tool.Run("init", TestFmu.PathOf("Misbehaving"), "--out", Written, "--input", "u", "--output", "y", "--set", "kick_time=3", "--set",
            "kick_position=1e6")
            .Expect(1, "No trial run held");

    private string Edited(Func<string, string> edit) =>
        TestFmu.WithDescription(TestFmu.PathOf("Misbehaving"), folder.PathTo("my plant.fmu"), edit);
}
