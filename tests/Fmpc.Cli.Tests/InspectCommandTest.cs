using System.Text.Json;
using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class InspectCommandTest
{
    /// <summary>Inspects an FMU with options written as on a command line.</summary>
    internal static JsonElement Inspect(string fmu, string options) =>
        JsonElement.Parse(Tool.Run(["inspect", fmu, "--json", "--time", "600",
            .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries)]).Expect(0).Output);

    [TestMethod]
    public void Inspect_MassOnCar_ShowsItsChoiceWithGainAndZeros() =>
        Tool.Run("inspect", TestFmu.PathOf("MassOnCar")).Expect(
        0, "u → y, at the start state", "0.1111", "-1 ± 1.732j", "u → zd", "held at their start values: 'disturbance'",
            "applies: the relative degree is 2");

    [TestMethod]
    [DataRow("MassOnCar", "--set angle=0", 3, "stable", "u y")]
    [DataRow("MassOnCar", "--output zd", 1, "marginal", "u zd")]
    [DataRow("RobotArm", "", 2, "stable", "tau1 tau2 q1 q2")]
    [DataRow("RobotArm", "--output w1,w2", 1, "marginal", "tau1 tau2 w1 w2")]
    [DataRow("Reactor", "", 1, "stable", "u y")]
    [DataRow("HeatedRod", "", 1, "stable", "u y")]
    [DataRow("DelayedOscillator", "", 2, "unknown", "u y")]
    [DataRow("Chain", "--set n=3 --set gain=[1,2,3]", 1, "stable", "u[1] u[2] u[3] y[1] y[2] y[3]")]
    [DataRow("Misbehaving", "--input load --output w", 3, "stable", "load w")]
    [DataRow("Misbehaving", "--set feedthrough=1", 1, "marginal", "u yd")]
    public void Inspect_Json_HasDegreeZeroDynamicsAndChoice(
        string name, string options, int degree, string zeroDynamics, string chosen)
    {
        JsonElement json = Inspect(TestFmu.PathOf(name, 3), options);

        Assert.AreEqual((degree, zeroDynamics),
            (json.GetProperty("relative_degree").GetInt32(), json.GetProperty("zero_dynamics").GetString()));
        Assert.AreEqual(
            chosen, string.Join(' ',
                json.GetProperty("inputs").EnumerateArray().Concat(json.GetProperty("outputs").EnumerateArray())));
        Assert.IsTrue(json.GetProperty("applies").GetBoolean());
    }

    [TestMethod]
    [DataRow("Misbehaving", "--input u --output y --set feedthrough=1", "direct_feedthrough", "direct feedthrough")]
    [DataRow("Misbehaving", "--input u --output y --set gain=0", "no_response", "no response")]
    [DataRow("MassOnCar", "--output z --output s", "singular_gain", "singular")]
    [DataRow("MassOnCar", "--input u --output z --output s", "not_square", "fewer inputs (1) than outputs (2)")]
    [DataRow("RobotArm", "--output q1 --output w2", "mixed_relative_degree", "each relative degree (2, 1)")]
    [DataRow("Misbehaving", "--output y --set stiffness=-1", "suitable", "WARNING: The zero dynamics are unstable")]
    public void Inspect_MethodDoesNotApply_NamesWhy(string name, string options, string verdict, string words)
    {
        JsonElement json = Inspect(TestFmu.PathOf(name), options);

        Assert.AreEqual((verdict, false),
            (json.GetProperty("verdict").GetString(), json.GetProperty("applies").GetBoolean()));
        Tool.Run(["inspect", TestFmu.PathOf(name), .. options.Split(' ')]).Expect(0, words);
    }

    [TestMethod]
    public void Inspect_DelayInsideThePlant_SaysWhatToWrite()
    {
        string pipe = Repository.PathTo("tests", "TaskPlants", "Pipe.fmu");

        Tool.Run("inspect", pipe)
            .Expect(0, "'valve' acts 20 s late", "Under [model], write dead_time = { \"valve\" = 20 }");
        Assert.IsFalse(Inspect(pipe, "").GetProperty("proven").GetBoolean());
    }

    [TestMethod]
    [DataRow("HeatExchanger", "")]
    [DataRow("House", "--input heat")]
    [DataRow("HeatedRod", "--output T[50]")]
    [DataRow("DelayedOscillator", "")]
    public void Inspect_LagsOrMemory_AreNoDeadTime(string name, string options) =>
        Assert.AreEqual(0, Inspect(TestFmu.PathOf(name), options).GetProperty("dead_times").GetArrayLength());

    [TestMethod]
    [DataRow("--set lead=1 --set damping=2", 1)]
    [DataRow("--set damping=5", 2)]
    public void Inspect_FixedStepNotFarBelowTheLag_FindsDegreeAndGain(string options, int degree)
    {
        using var folder = new TemporaryFolder();
        JsonElement json =
            Inspect(new ExactingFmu { Exchange = false, ConstantStep = "0.01" }.In(folder),
                options + " --set own_step=0.01");

        Assert.AreEqual(degree, json.GetProperty("relative_degree").GetInt32());
        Assert.AreEqual(1, json.GetProperty("input_gain")[0][0].GetDouble(), 0.2);
    }

    [TestMethod]
    public void Inspect_TimeRunsOut_ShowsTheVariablesAndAsksForMore() =>
        Tool.Run("inspect", TestFmu.PathOf("DelayedOscillator"), "--time", "1e-9")
            .Expect(2, "Acceleration by the actuator", "Allow more with --time");

    [TestMethod]
    public void Inspect_FmuThatCannotPredict_ShowsItsVariablesAndTheCure()
    {
        Tool.Run("inspect", TestFmu.PathOf("StepsOnlyStateless"))
            .Expect(2, "no FMU state", "A further force", "Export it again with Model Exchange");
        string json = Tool.Run("inspect", TestFmu.PathOf("StepsOnlyStateless"), "--json").Expect(2).Output;
        Assert.AreEqual("refused", JsonElement.Parse(json).GetProperty("verdict").GetString());
    }

    [TestMethod]
    [DataRow("--input", "disturbanse", "Did you mean 'disturbance'?")]
    [DataRow("--output", "u", "is not a real output")]
    [DataRow("--time", "0", "positive number of seconds")]
    [DataRow("--set", "m1", "as in --set mass=2.5")]
    [DataRow("--set", "m1=-1", "at least 0")]
    public void Inspect_BadOption_ExitsWith2(string option, string value, string words) =>
        Tool.Run("inspect", TestFmu.PathOf("MassOnCar"), option, value).Expect(2, words);
}
