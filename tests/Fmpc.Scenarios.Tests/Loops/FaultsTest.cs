using Fmpc.Controller;
using Fmpc.FmuBridge;

namespace Fmpc.Tests.Loops;

/// <summary>Things that go wrong in the middle of a run.</summary>
[TestClass]
public sealed class FaultsTest
{
    [TestMethod]
    [DataRow("Misbehaving")]
    [DataRow("ExchangeOnly")]
    public void Run_NaNMeasurement_GivesAStatusAndOneLogLine(string plant)
    {
        Outcome run = Loop.Oscillator("fault = 5, fault_time = 2.01, fault_end = 2.41", plant).Run();

        Assert.AreEqual(RunVerdict.SolveFailed, run.Result.Verdict);
        Assert.AreEqual(SolveStatus.BadMeasurement, run.Result.FirstFailure.Value.Status);
        Assert.AreEqual((10, 0), (run.Result.FailedSolves, run.At("status", 3)));
        Assert.IsTrue(double.IsNaN(run.At("y", 2.2)));
        Assert.IsLessThan(1, run.RatioFrom(2.44));
        Assert.HasCount(1, run.Result.Log);
        run.AssertInputWithin(10);
    }

    [TestMethod]
    public void Run_OutputIsNaNBetweenSamples_IsNotCalledHeld()
    {
        RunResult result = Loop.Oscillator("fault = 5, fault_time = 2.009, fault_end = 2.03").Run().Result;

        Assert.AreEqual(RunVerdict.NotChecked, result.Verdict);
        Assert.Contains("t = 2.01", result.Explanation);
    }

    [TestMethod]
    [DataRow("Misbehaving", 2, 2)]
    [DataRow("Misbehaving", 2, 3)]
    [DataRow("Misbehaving", 2, 4)]
    [DataRow("Misbehaving", 3, 3)]
    [DataRow("ExchangeOnly", 2, 3)]
    [DataRow("ExchangeOnly", 3, 4)]
    public void Run_PlantFails_KeepsTheRowsSoFar(string plant, int version, int status)
    {
        Outcome run = Loop.Oscillator($"fault = {status}, fault_time = 2.012", plant, version).Run();

        Assert.AreEqual("aborted", (string)run.Summary["verdict"]);
        Assert.AreEqual(2.012, run.Times[^1], 0.005);
        Assert.HasCount(52, run.Times);
        Assert.Contains("as it was told to", run.Result.Explanation);
        Assert.HasCount(1, run.Result.Log);
        run.AssertInputWithin(10);
    }

    [TestMethod]
    [DataRow("['w', 'v', 'x']")]
    [DataRow("['y']")]
    public void Run_KickOutOfTheFunnel_ReturnsAndStays(string measured)
    {
        Outcome run = Loop.Oscillator("kick_time = 2.51, kick_position = 0.8")
            .With($"plant.measured = {measured}", "simulation.stop = 10").Run();

        Assert.AreEqual(RunVerdict.LeftFunnel, run.Result.Verdict);
        Assert.AreEqual(2.51, (double)run.Summary["funnel_left_at"], 0.0051);
        Assert.AreEqual(SolveStatus.OutsideFunnel, run.Result.FirstFailure.Value.Status);
        Assert.IsLessThan(1, run.RatioFrom(4.5));
        Assert.AreEqual(0, run["status"][120..].Max());
        Assert.HasCount(1, run.Result.Log);
        run.AssertInputWithin(10);
    }

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Run_PlantAsksForAnEventAfterAStep_GetsIt(int version)
    {
        Outcome run = Loop.Oscillator("kick_time = 2.512, kick_position = 0.8, kick_unannounced = true", "ExchangeOnly",
            version).Run();

        Assert.AreEqual(2.515, (double)run.Summary["funnel_left_at"], 1e-9);
        Assert.IsGreaterThan(0.7, run.At("y", 2.56) - Math.Sin(2.56));
    }

    [TestMethod]
    public void Run_ErrorLeavesOnlyBetweenSamples_IsSeen()
    {
        // The load throws y out and brings it back within one shift.
        Outcome run = Loop.Oscillator("")
            .With("plant.signals = { load = '4000*cos(50*pi*t)*step(t - 4)' }", "simulation.stop = 4.04").Run();

        Assert.IsLessThan(1, run.RatioFrom(0));
        Assert.AreEqual(RunVerdict.LeftFunnel, run.Result.Verdict);
    }

    [TestMethod]
    public void Run_Cancelled_KeepsTheRowsSoFar()
    {
        using var folder = new TemporaryFolder();
        using var halfway = new CancelHalfway();

        var run = new Outcome(
            ClosedLoop.Run(Loop.Example("paper").Load(folder), folder.PathTo("out"), halfway, halfway.Token),
            folder.PathTo("out"));

        Assert.AreEqual(("cancelled", 5, 126), ((string)run.Summary["verdict"], run.Times[^1], run.Times.Length));
        Assert.HasCount(3, Directory.GetFiles(folder.PathTo("out")));
    }

    [TestMethod]
    [DataRow("plant.parameters = { z = 9 }", "outside")]
    [DataRow("plant.outputs = ['yy']", "yy")]
    [DataRow("plant.fmu = 'Missing.fmu'", "Missing.fmu")]
    [DataRow("funnel.gains = [2]", "gains")]
    [DataRow("reference.y = { input = true }", "signal = ")]
    public void Run_BadScenario_IsRefusedBeforeAnythingIsWritten(string setting, string expected)
    {
        using var folder = new TemporaryFolder();

        string message =
            Assert.ThrowsExactly<FmpcException>(() => Loop.Example("paper").With(setting).Run(folder)).Message;

        Assert.Contains("loop.toml", message);
        Assert.Contains(expected, message);
        Assert.IsFalse(Directory.Exists(folder.PathTo("out")));
    }

    private sealed class CancelHalfway : CancellationTokenSource, IProgress<double>
    {
        public void Report(double value)
        {
            if (value >= 0.5)
            {
                Cancel();
            }
        }
    }
}
