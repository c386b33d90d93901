using System.Text.Json;
using System.Text.RegularExpressions;
using Fmpc.Controller;
using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

/// <summary>Plants that hide their task from <c>init</c>, and what is said where there is none.</summary>
[TestClass]
public sealed class InitReasonsTest : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    public void Init_InputActsOnlyFarFromItsStart_FindsWhereAndTracksTheSignalBeforeThePort()
    {
        FunnelMpcOptions options = InitCommandTest.InitAndRun(
            folder, Chiller(), "", "Chose request → y,", "does nothing near its start").Options;

        Assert.IsFalse(File.Exists(folder.PathTo("plant.model.json")));
        Assert.AreEqual(230, options.InputMin.Single(), 3);
        Assert.AreEqual(290, options.InputMax.Single(), 3);
    }

    [TestMethod]
    public void Init_StartUpThatNoInputCanCounter_BeginsWithAWideFunnelAndAModelOfTheRunningPlant()
    {
        const string StartUp = "--set start_heat=10 --set ramp_time=40";
        FunnelMpcOptions options = InitCommandTest.InitAndRun(
            folder, Chiller(), StartUp, "Chose request → y,", "the funnel begins wide", "It fits 100 %").Options;

        double step = Enumerable.Range(0, (int)options.Duration.Value)
            .First(time => options.Reference[0].ValueAt(time) != options.Reference[0].ValueAt(0));
        double swing = Math.Abs(options.Reference[0].ValueAt(step) - options.Reference[0].ValueAt(0));
        Assert.IsGreaterThan(20, options.Boundary.ValueAt(0));
        Assert.IsLessThan(swing / 4, options.Boundary.ValueAt(step));
        JsonElement json = InspectCommandTest.Inspect(Chiller(), StartUp);
        Assert.IsTrue(json.GetProperty("controllable").GetBoolean());
        Assert.Contains("seen to act from", json.GetProperty("remarks")[0].GetString());
    }

    [TestMethod]
    [DataRow("is_relay=true", "'request' acts only as a switch, at about 260")]
    [DataRow("is_sampled=true", "with no lag")]
    public void InitAndInspect_NoTask_GiveTheSameReason(string setting, string reason)
    {
        Tool.Run("init", Chiller(), "--set", setting, "--out", folder.PathTo("plant.toml")).Expect(1, reason);
        Tool.Run("inspect", Chiller(), "--set", setting).Expect(0, "'fmpc init' finds no task", reason);
    }

    [TestMethod]
    public void InitAndInspect_PlantFailsByItself_SayWhen()
    {
        string[] plant = [Chiller(), "--set", "lasts=3", "--set", "request=260", "--output", "y", "--time", "600"];
        const string Cause = "the plant fails by itself: 'y' is not a number after about 3 s";

        Tool.Run(["init", .. plant, "--out", folder.PathTo("plant.toml")]).Expect(1, Cause, "request → y: ");
        Tool.Run(["inspect", .. plant]).Expect(0, Cause);
    }

    [TestMethod]
    public void Init_MotionAndEffortAsInputs_DrivesTheEffort()
    {
        string fmu = TestFmu.WithDescription(TestFmu.PathOf("Exacting"), folder.PathTo("machine.fmu"), xml =>
            new Regex("(?<=<Real[^>]*)unit=\"N\"").Replace(xml, "unit=\"m/s\"", 1)
                .Replace("name=\"load\"", "name=\"f\"").Replace("description=\"Force\"", "")
                .Replace("description=\"A further force\"", ""));

        Tool.Run("inspect", fmu).Expect(0, "f → y, at the start state");
    }

    [TestMethod]
    public void Init_CoSimulationOfOneEulerStep_ShortensTheShiftUntilWholeStepsHold()
    {
        // With steps above 2/stiffness, Euler's method makes the hidden lag grow.
        string file = folder.PathTo("plant.toml");
        string output = Tool.Run([
            "init", TestFmu.PathOf("Misbehaving"), "--out", file, "--time", "600", "--output", "y", "--verbose",
            "--set", "lag_force=0.5", "--set", "stiffness=50", "--set", "euler_step=true"]).Expect(0).Errors;

        Assert.Contains("one step of the plant a shift: failed", output);
        Assert.IsLessThan(2.0 / 50, FmuBridge.Scenario.Load(file).Options.Shift);
    }

    private string Chiller() => File.Exists(folder.PathTo("chiller.fmu")) ? folder.PathTo("chiller.fmu")
        : TestFmu.WithDescription(TestFmu.PathOf("Chiller"), folder.PathTo("chiller.fmu"), xml =>
            xml.Replace("name=\"m\"", "name=\"port.m\"").Replace("name=\"p\"", "name=\"port.p\""));
}
