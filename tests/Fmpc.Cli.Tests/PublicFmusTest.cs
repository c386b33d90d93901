using System.Text.Json;
using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

/// <summary>FMUs from OpenModelica, Dymola and the Modelica Association. docs/plants.md says where each comes from.</summary>
[TestClass]
public sealed class PublicFmusTest : IDisposable
{
    private const string NoFeedthrough = "--set D=0";
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    [DataRow("DualMassOscillator.System1", "--output x1", 2, 1.0, "")]
    [DataRow("DualMassOscillator.System1", "--output a1", 0, 1.0, "0 0; 0 0")]
    [DataRow("MassLeft", "", 4, 2.522e7, "")]
    [DataRow("tank1", "--output level", 1, 0.5, null)]
    [DataRow("SpringPendulumExtForce1D.fmi2", "", 1, 1.0, "0 0")]
    [DataRow("SpringPendulumExtForce1D.fmi3", "", 1, 1.0, "0 0")]
    [DataRow("Drivetrain", "", 1, 1.0, "-25 -66.1; -25 66.1; 0 0")]
    [DataRow("StateSpace", "--input u --output y", 0, 1.0, "0 0; 0 0; 0 0")]
    [DataRow("StateSpace", "--set m=1 --set r=1 --set n=2 --set A=0,1,-2,-3 --set B=0,5 --set C=1,0 --set D=0", 2,
        5.0, "")]
    public void Inspect_FindsDegreeGainAndZeros(string name, string options, int degree, double gain, string zeros)
    {
        JsonElement json = InspectCommandTest.Inspect(PathOf(name), options), found = json.GetProperty("zeros");

        Assert.AreEqual(degree, json.GetProperty("relative_degree").GetInt32());
        Assert.AreEqual(gain, json.GetProperty("input_gain")[0][0].GetDouble(), 1e-3 * gain);
        Assert.AreEqual(zeros, found.ValueKind == JsonValueKind.Null ? null : string.Join("; ", found.EnumerateArray()
            .Select(zero =>
                FormattableString.Invariant(
                    $"{zero.GetProperty("real").GetDouble():G3} {zero.GetProperty("imaginary").GetDouble():G3}"))
            .Order(StringComparer.Ordinal)));
    }

    [TestMethod]
    [DataRow("DualMassOscillator.System1", "", "\"x1\", \"v1\"")]
    [DataRow("MassLeft", "", "\"disp1\"")]
    [DataRow("tank1", "", "\"level\"")]
    [DataRow("SpringPendulumExtForce1D.fmi2", "", "\"v\"")]
    [DataRow("SpringPendulumExtForce1D.fmi3", "", "\"v\"")]
    [DataRow("Drivetrain", "", "\"w\"")]
    [DataRow("StateSpace", NoFeedthrough, "\"y[1]\", \"y[2]\", \"y[3]\"")]
    public void InitThenRun_TracksAMovingReferenceOnDeclaredOutputs(string name, string options, string measured)
    {
        InitCommandTest.InitAndRun(folder, PathOf(name), options);

        Assert.Contains($"measured = [{measured}]", File.ReadAllText(folder.PathTo("plant.toml")));
    }

    [TestMethod]
    [DataRow("StateSpace", "--set A=0 --set D=0", "u[1], u[2], u[3] → y[1], y[2], y[3]")]
    [DataRow("MassSpringDamper1", "", "fk → x1")]
    [DataRow("fmidertest", "", "u1 → x")]
    [DataRow("RoomHeating_OM_RH", "", "fanspeed → RAT")]
    [DataRow("Pendel.Komponenten.Pendulum", "", "u → s")]
    [DataRow("MODELICA_Demo.Drive", "", "V → w")]
    [DataRow("KnuckleBoomCrane", "", "p_Crane.e[1], p_Crane.e[2], p_Crane.e[3] → Act_Limits[1], Act_Limits[2]")]
    [DataRow("IntegrateSignal", "", "In1 → Out1")]
    public void InitThenRun_AwkwardFmu_HoldsASetPointStep(string name, string options, string chosen) =>
        Assert.IsNotNull(InitCommandTest.InitAndRun(folder, PathOf(name), options, $"Chose {chosen},").Options.Settle);

    [TestMethod]
    public void Init_InputActsOnlyAfterAnEvent_SaysSo() =>
        Tool.Run("init", PathOf("CoupledClutches3"), "--out", folder.PathTo("plant.toml"))
            .Expect(1, "only after an event");

    [TestMethod]
    public void InitThenRun_EveryOutputHasFeedthrough_TracksTheStates() =>
        InitCommandTest.InitAndRun(folder, PathOf("StateSpace"), "", "x[1], x[2], x[3]");

    [TestMethod]
    [OSCondition(OperatingSystems.Linux)]
    public void Design_FmuThatPrints_LeavesTheJsonValid()
    {
        string file = folder.PathTo("plant.toml");
        Tool.Run("init", PathOf("MassLeft"), "--out", file).Expect(0);
        (_, string output, string errors) =
            ChildProcess.Run("dotnet", [typeof(Program).Assembly.Location, "design", file, "--json", "--verbose"],
                folder.Path);

        Assert.AreEqual(4, JsonElement.Parse(output).GetProperty("relative_degree").GetInt32());
        Assert.Contains("CVODE", errors);
    }

    private static string PathOf(string name) => Path.Combine(Repository.External("FMPC_PUBLIC_FMUS"), name + ".fmu");
}
