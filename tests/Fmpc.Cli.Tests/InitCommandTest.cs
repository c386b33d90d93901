using System.Text.RegularExpressions;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class InitCommandTest : IDisposable
{
    private readonly TemporaryFolder folder = new();

    private string Written => folder.PathTo("plant.toml");

    public void Dispose() => folder.Dispose();

    /// <summary>
    /// Runs <c>init</c> and then <c>run</c> with no edit, and asserts that each reference swings by four boundaries or
    /// more. The time allowed is ample, so that a busy machine gets the same file.
    /// </summary>
    internal static Scenario InitAndRun(TemporaryFolder folder, string fmu, string options = "", params string[] said)
    {
        string file = folder.PathTo("plant.toml");
        Tool.Run(
            ["init", fmu, "--out", file, "--time", "600", .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries)])
            .Expect(0, said);
        Tool.Run("run", file, "--out", folder.PathTo("out")).Expect(0, "held");
        var scenario = Scenario.Load(file);
        double duration = scenario.Options.Duration.Value;
        foreach ((int output, Signal reference) in scenario.Options.Reference.Index())
        {
            double[] values = [.. Enumerable.Range(0, 100).Select(i => reference.ValueAt(duration * i / 100))];
            Assert.IsGreaterThan(4 * (scenario.Options.Boundaries?[output] ?? scenario.Options.Boundary)
                .ValueAt(duration), values.Max() - values.Min());
        }

        Assert.IsNull(scenario.Options.OutputScale);
        return scenario;
    }

    [TestMethod]
    [DataRow("MassOnCar", 2, "Chose u → y")]
    [DataRow("Reactor", 3, "Other outputs: 'x1', 'x2'")]
    [DataRow("RobotArm", 2, "Chose tau1, tau2 → q1, q2")]
    [DataRow("DelayedOscillator", 3, "relative degree 2")]
    [DataRow("HeatedRod", 2, "relative degree 1")]
    [DataRow("Chain", 3, "u[1], u[2] → y[1], y[2]")]
    [DataRow("FourTanks", 2, "Chose v1, v2 → h1, h2")]
    [DataRow("Pendulum", 2, "Chose F → x")]
    [DataRow("Lane", 2, "Chose steer → offset")]
    [DataRow("Drone", 2, "Chose left, right → x, z")]
    [DataRow("Vessel", 2, "Chose steam, water → content,")]
    public void Init_ThenRun_HoldsASetPointStep(string name, int version, string said)
    {
        Scenario scenario = InitAndRun(folder, TestFmu.PathOf(name, version), "", said);

        Assert.IsNotNull(scenario.Options.Settle);
        Assert.IsNull(scenario.Options.Horizon);
        Assert.IsFalse(File.Exists(folder.PathTo("plant.model.json")));
    }

    [TestMethod]
    public void Init_SlowPlant_RunsLongerThanItsSlowestLag() =>
        Assert.IsGreaterThan(4600,
            InitAndRun(folder, TestFmu.PathOf("Vessel"), "--input steam", "Chose steam → content,")
            .Options.Duration.Value);

    [TestMethod]
    [DataRow("y1", "y2", "y3", "w → y3")]
    [DataRow("y3", "y2", "y1", "w → y2")]
    public void Init_OutputsSortedByName_TracksTheEndOfTheChain(
        string first, string second, string third, string chosen)
    {
        // Current, speed and angle of a motor.
        string fmu = TestFmu.WithDescription(TestFmu.PathOf("Servo"), folder.PathTo("motor.fmu"), xml => xml
            .Replace("name=\"id\"", "name=\"y0\"").Replace("name=\"iq\"", $"name=\"{first}\"")
                .Replace("name=\"w\"", $"name=\"{second}\"")
            .Replace("name=\"phi\"", $"name=\"{third}\"").Replace("name=\"vq\"", "name=\"w\""));

        Tool.Run("init", fmu, "--input", "w", "--out", Written, "--time", "600").Expect(0, $"Chose {chosen}");
    }

    [TestMethod]
    public void Init_OutputThatCannotHoldAValue_FollowsASine()
    {
        Assert.IsNull(InitAndRun(folder, TestFmu.PathOf("Misbehaving"), "--output yd").Options.Settle);
        Assert.Contains("sin(", File.ReadAllText(Written));
    }

    [TestMethod]
    [DataRow("House", "heat → room")]
    [DataRow("HeatExchanger", "valve → T")]
    [DataRow("HeatedRod", "u → y")]
    [DataRow("FourTanks", "v1, v2 → h1, h2")]
    [DataRow("MassOnCar", "u → y")]
    [DataRow("DelayedOscillator", "u → y")]
    public void Init_OnlyCoSimulationWithoutState_IdentifiesAModelAndSaysSo(string name, string chosen)
    {
        InitAndRun(folder, Stateless(name), "", $"Chose {chosen}", "The FMU cannot predict", "linear model");

        Assert.Contains("linear = \"plant.model.json\"", File.ReadAllText(Written));
    }

    [TestMethod]
    public void Init_ModelFileExists_OverwritesNothing()
    {
        string model = folder.Write("plant.model.json", "mine");
        Tool.Run("init", Stateless("HeatExchanger"), "--out", Written).Expect(2, "plant.model.json exists");

        Assert.AreEqual(("mine", false), (File.ReadAllText(model), File.Exists(Written)));
    }

    [TestMethod]
    public void Init_DelayInsideThePlant_SaysWhatToWriteAndOutlastsIt()
    {
        Scenario scenario =
            InitAndRun(folder, TestFmu.PathOf("Pipe"), "", "'valve' acts 20 s late", "dead_time = { \"valve\" = 20 }");

        Assert.IsGreaterThan(20 + 60, scenario.Options.Duration.Value);
    }

    [TestMethod]
    public void Init_FmuEnforcesTheOrderOfCallsAndAConstantStep_Holds() =>
        InitAndRun(folder, new ExactingFmu { Exchange = false, ConstantStep = "0.001" }.In(folder),
            "--set constant_step=true --set lead=1");

    [TestMethod]
    [DataRow("", false)]
    [DataRow("--set kick_time=1.5 --set kick_position=0.02", true)]
    public void Init_StartTimeOfTheFmu_IsKeptOnlyWhereItMatters(string options, bool isKept)
    {
        string fmu =
            Edited(xml => Regex.Replace(xml, "<DefaultExperiment[^>]*>", "<DefaultExperiment startTime=\"1\"/>"));
        InitAndRun(folder, fmu, options);

        Assert.AreEqual(isKept, File.ReadLines(Written).Contains("start = 1"));
    }

    [TestMethod]
    public void Init_Twice_WritesTheSameFiles()
    {
        string fmu = Stateless("HeatExchanger");
        Assert.AreEqual(Files(), Files());

        string Files()
        {
            Tool.Run("init", fmu, "--out", Written, "--force", "--time", "600").Expect(0);
            return File.ReadAllText(Written) + File.ReadAllText(folder.PathTo("plant.model.json"));
        }
    }

    [TestMethod]
    [DataRow("ExchangeOnly", "--set spring=250000 --set damping=700 --set gain=1e6", 1e-5, 1e-3)]
    [DataRow("ExchangeOnly",
        "--set spring=1e-7 --set damping=1e-3 --set gain=-1e-9 --set x=300 --set w=300 --set stiffness=1e-3", 10, 1000)]
    [DataRow("StepsOnly",
        "--set spring=1e-7 --set damping=1e-3 --set gain=1e-9 --set x=300 --set w=300 --set stiffness=1e-3", 10, 1000)]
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
        Scenario scenario =
            InitAndRun(folder, fmu, $"--input u --output y --set spring=0 --set damping={damping} --set gain={gain}");

        double end = scenario.Options.Duration.Value;
        Assert.IsGreaterThan(end, gain * scenario.Options.Reference[0].ValueAt(end));
    }

    [TestMethod]
    [DataRow("0", "4", "")]
    [DataRow("-4", "0", "")]
    [DataRow("0", "1", "--set x=5 --set damping=3")]
    public void Init_InputWithARange_StaysInsideIt(string min, string max, string options)
    {
        Scenario scenario =
            InitAndRun(folder, Edited(xml => xml.Replace("nominal=\"5\"", $"min=\"{min}\" max=\"{max}\"")), options);

        Assert.IsGreaterThanOrEqualTo(int.Parse(min, null), scenario.Options.InputMin.Single());
        Assert.IsLessThanOrEqualTo(int.Parse(max, null), scenario.Options.InputMax.Single());
    }

    [TestMethod]
    public void Init_NoDeclaredOutput_TracksAState() =>
        InitAndRun(folder, Edited(xml => xml.Replace("causality=\"output\"", "causality=\"local\"")), "",
            "a state is tracked");

    [TestMethod]
    public void Init_NamesThatAreNotPlain_StayText()
    {
        string fmu = Edited(xml =>
            Regex.Replace(xml.Replace("name=\"y\"", "name=\"a.'b&quot; #\\c'\""), "modelName=\"[^\"]*",
                "modelName=\"x&#10;[plant]&#27;[2J"));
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
    [DataRow("--set gain=0 --input u", "no response of 'y', 'yd'")]
    [DataRow("--time 1e-9", "--time")]
    public void Init_NoTask_SaysWhyWritesNothingAndExitsWith1(string options, string cause)
    {
        Tool.Run(["init", TestFmu.PathOf("Misbehaving"), "--out", Written, .. options.Split(' ')])
            .Expect(1, "Found no task", cause);
        Assert.IsFalse(File.Exists(Written));
    }

    [TestMethod]
    public void Init_NoTrialHolds_NeverEasesTheFunnelPastAQuarterOfTheStep()
    {
        Tool.Run("init", TestFmu.PathOf("Misbehaving"), "--out", Written, "--input", "u", "--output", "y", "--set",
            "kick_time=0.5",
            "--set",
            "kick_position=1e6", "--time", "600").Expect(1, "No trial run held");
        FunnelMpcOptions options = Scenario.Load(Written).Options;

        Assert.IsGreaterThan(4 * options.Boundary.ValueAt(0),
            Math.Abs(options.Reference[0].ValueAt(options.Duration.Value) - options.Reference[0].ValueAt(0)));
    }

    private string Stateless(string name) => TestFmu.WithDescription(
        TestFmu.PathOf(name), folder.PathTo(name + ".fmu"), xml =>
            Regex.Replace(xml, @"<ModelExchange[^>]*>|can(GetAndSet|Serialize)\w+=""true""", ""));

    private string Edited(Func<string, string> edit) =>
        TestFmu.WithDescription(TestFmu.PathOf("Misbehaving"), folder.PathTo("my plant.fmu"), edit);
}
