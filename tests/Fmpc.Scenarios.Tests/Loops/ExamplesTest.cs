using Fmpc.Controller;
using Fmpc.FmuBridge;

namespace Fmpc.Tests.Loops;

/// <summary>The examples against an independent solver's closed loops, and what the designs need of the actuator.</summary>
[TestClass]
public sealed class ExamplesTest
{
    [TestMethod]
    [DataRow("paper", 3.47906, 0.3159, 15.574)]
    [DataRow("tight", 1.67201, 0.3499, 6.0)]
    [DataRow("flat-ramp", 8.30402, 0.3280, 28.798)]
    [DataRow("reactor", 0.36178, 0.1367, 415.92)]
    [DataRow("arm", 0.48616, 0.3140, 38.0)]
    public void Run_MatchesTheReference_InBothFmiVersions(string example, double cost, double ratio, double peak)
    {
        foreach (Outcome run in new[] { 2, 3 }.Select(version => Loop.Example(example, version).Run()))
        {
            run.AssertMatches(example);
            Assert.AreEqual(cost, (double)run.Summary["cost"], 0.002 * cost);
            Assert.AreEqual(ratio, (double)run.Summary["max_error_ratio"], 0.001);
            Assert.AreEqual(peak, (double)run.Summary["peak_input"], 0.002 * peak);
        }
    }

    [TestMethod]
    public void Run_Paper_FindsThePapersDesign()
    {
        Outcome run = Loop.Example("paper").Run();

        Assert.AreEqual(2, (int)run.Summary["relative_degree"]);
        Assert.AreEqual(14, (double)run.Summary["gains"].AsArray().Single(), 1e-6);
        Assert.AreEqual("28*exp(-1.5*t) + 0.2", (string)run.Summary["theta"]);
        Assert.AreEqual((250, 0, "held"),
            ((int)run.Summary["solves"], (int)run.Summary["failed_solves"], (string)run.Summary["verdict"]));
        Assert.IsEmpty(run.Result.Log.Where(line => line.StartsWith("plant", StringComparison.Ordinal)));
    }

    [TestMethod]
    [DataRow("delay", 2)]
    [DataRow("rod", 1)]
    public void Run_Fmi3PlantWithInternalDynamics_Holds(string example, int degree) =>
        Assert.AreEqual(degree, Loop.Example(example, 3).Run().AssertHeld().Result.Design.RelativeDegree);

    [TestMethod]
    [DataRow("0.7853981633974483", 2)]
    [DataRow("0", 3)]
    public void Run_DefaultDesign_NeedsOnlyALimitOfSixAndAHalf(string angle, int degree)
    {
        Outcome run = Loop.Example("tight")
            .With("funnel.gains", "controller.input_limit = 6.5", $"plant.parameters = {{ angle = {angle} }}").Run();

        run.AssertHeld().AssertInputWithin(6.5);
        Assert.AreEqual(degree, run.Result.Design.RelativeDegree);
    }

    [TestMethod]
    public void Run_LimitTooSmall_SaysWhenTheProblemBecameInfeasible()
    {
        Outcome run = Loop.Example("paper").With("controller.input_limit = 8").Run();

        Assert.AreNotEqual(RunVerdict.Held, run.Result.Verdict);
        Assert.AreEqual(0.8, (double)run.Summary["first_failure_time"], 1e-9);
        Assert.AreEqual("infeasible", (string)run.Summary["first_failure_status"]);
        Assert.AreEqual((int)SolveStatus.Infeasible, run.At("status", 0.8));
        Assert.Contains("t = 0.8", run.Result.Explanation);
        Assert.AreEqual(10, run.Times[^1]);
        run.AssertInputWithin(8);
    }

    [TestMethod]
    public void Run_HorizonOfOneShift_SaysWhenTheProblemBecameInfeasible() =>
        Assert.AreEqual(1.4, Loop.Example("paper").With("controller.horizon = 0.04")
            .Run().Result.FirstFailure.Value.Time, 1e-9);
}
