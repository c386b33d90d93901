using System.Text.Json.Nodes;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.Tests.Tasks;
using static Fmpc.Tests.Tasks.Judge;

namespace Fmpc.Tests.Loops;

/// <summary>What the master does to the plant's inputs, and what a run says of its promises.</summary>
[TestClass]
public sealed class PromisesTest
{
    private static readonly Loop Car = Loop.Example("tight").With(
        "funnel.gains", "controller.horizon", "controller.input_weight", "controller.input_limit = 20",
        "funnel.boundary = 0.1", "reference.y = 0");

    /// <summary>
    /// At rest the wall warms by 6 K/s for each unit of valve·(1.2 − 0.4·valve) above 0.5, so its first move times the
    /// delay.
    /// </summary>
    [TestMethod]
    [DataRow(20.0)]
    [DataRow(7.3)]
    public void Run_DeadTime_WholeShiftsOrNot_DelaysThePlantExactly(double delay)
    {
        Outcome run = Loop.Example("heat-exchanger").With(
            FormattableString.Invariant($"plant.dead_time = {delay}"), "plant.measured = ['T', 'wall']",
            "plant.inputs = ['valve']",
            "plant.signals = { valve = 1 }", "controller.enable = 0", "simulation.stop = 150").Run();

        foreach (double time in new double[] { 6, 8, 20, 22, 60 })
        {
            Assert.AreEqual(68 - (18 * Math.Exp(-Math.Max(0, time - delay) / 10)), run.At("wall", time), 1e-6);
        }
    }

    [TestMethod]
    public void Run_LimitThatCannotBeKept_NamesItAndTheBoundInTheWay()
    {
        Outcome run =
            Loop.Example("house").With("controller.input_max = 1500").Run().Ends(324000, RunVerdict.LeftLimit);

        JsonNode promise = run.Summary["promises"].AsArray().Single();
        double brokenAt = run.Times.Zip(run["room"]).First(row => row.Second < 20).First;
        Assert.AreEqual(("left_limit", "room", "limit"),
            ((string)run.Summary["verdict"], (string)promise["name"], (string)promise["kind"]));
        Assert.IsInRange(brokenAt - 900, brokenAt, (double)promise["broken_at"]);
        Assert.AreEqual((21.5 - run["room"].Min()) / 1.5, (double)promise["max_share"], 0.01);
        Assert.Contains("In the way: the maximum of heat (1500)", run.Result.Explanation);
        Assert.IsNull(run.Result.FunnelLeftAt);
    }

    [TestMethod]
    [DataRow("controller.input_rate = 0.5", "the rate of u (0.5 per second)")]
    [DataRow("limits.zd = { max = 0.2 }", "the limit on zd")]
    [DataRow("controller.input_limit = 0.3", "the input limit (0.3)")]
    public void Run_SetPointOutOfReach_NamesWhatStoodInTheWay(string setting, string obstacle)
    {
        Outcome run =
            Car.With("reference.y = { input = true, signal = '2*step(t - 1)' }", "funnel.settle = 3", setting).Run();

        Assert.AreEqual(RunVerdict.LeftFunnel, run.Result.Verdict, run.Result.Explanation);
        Assert.AreEqual(4, run.Result.FunnelLeftAt.Value, 0.01);
        Assert.Contains("new set point of y was not reached", run.Result.Explanation);
        Assert.AreEqual(obstacle, (string)run.Summary["promises"][0]["in_the_way"].AsArray().Single());
    }

    [TestMethod]
    public void Run_AlwaysSwitchedOff_IsNoSuccess() =>
        Assert.Contains("no promise was in force",
            Car.With("controller.enable = 0").Run().Ends(10, RunVerdict.NotChecked).Result.Explanation);

    [TestMethod]
    public void Run_EndingWhileASetPointSettles_SaysSo() => Assert.Contains(
        "its arrival was not checked",
        Car.With("reference.y = 'step(t - 9)'", "funnel.settle = 3").Run().Ends(10).Result.Explanation);

    [TestMethod]
    public void Run_Columns_FollowTheFirstOnesWithEachPromisesSides()
    {
        Outcome run = Car.With("reference.y = 'step(t - 1)'", "funnel.settle = 3", "limits.s = { max = '5 + t' }",
            "plant.measured = ['y', 'zd', 'disturbance', 'u']", "plant.signals = { disturbance = '0.1*t' }",
            "simulation.stop = 5").Run();

        Assert.AreEqual(
            "time,y,u,reference.y,error,boundary,status,zd,s,disturbance,funnel.y.min,funnel.y.max,limit.s.min,limit.s.max",
            string.Join(',', run.Header));
        Assert.AreEqual((-Open, 1.1, 0.9),
            (run.At("funnel.y.min", 2), run.At("funnel.y.max", 2), run.At("funnel.y.min", 4.4)));
        Assert.AreEqual((-Open, 7, 0.2),
            (run.At("limit.s.min", 2), run.At("limit.s.max", 2), run.At("disturbance", 2)));
    }

    [TestMethod]
    public void Run_SeveralBoundaries_ErrorAndBoundaryAreThoseMostUsed()
    {
        Outcome run = Loop.Example("arm").With("funnel.gains", "funnel.boundary = { q1 = 0.3, q2 = '0.2 + exp(-t)' }")
            .Run().AssertHeld();

        foreach (double time in run.Times)
        {
            double first = Math.Abs(run.At("q1", time) - Math.Sin(time)) / 0.3;
            double second = Math.Abs(run.At("q2", time) - (0.5 * Math.Cos(2 * time))) / (0.2 + Math.Exp(-time));
            Assert.AreEqual(Math.Max(first, second), run.At("error", time) / run.At("boundary", time), 1e-9);
        }
    }

    [TestMethod]
    public void Run_MeasuredLoad_IsMetBetterThanAnUnknownOne()
    {
        Loop loaded = Car.With("plant.signals = { disturbance = '8*sin(3*t)' }");

        double unknown = loaded.With("plant.measured = ['y']").Run().Result.MaxErrorRatio;

        loaded.With("plant.measured = ['y', 'disturbance']").Run().AssertHeld(unknown / 2);
    }

    [TestMethod]
    public void Run_LiveLimitAndBoundary_AreFedAndJudged() => Car
        .With("reference.y = { input = true, signal = '3*step(t - 1)' }", "funnel.settle = 6",
            "funnel.boundary = { input = true, signal = '0.1 + 0.2*exp(-t)' }",
            "limits.zd = { max = { input = true, signal = '0.6 + 0.05*t' } }")
        .Run().Ends(10).Keeps("zd", t => (-Open, 0.6 + (0.05 * t)))
        .Keeps("y", Steps(0, [(1, 3)], t => 0.1 + (0.2 * Math.Exp(-t)), 6));

    [TestMethod]
    [DataRow(0)]
    [DataRow(1)]
    [DataRow(2)]
    public void Run_SwitchedOffAndOnAgain_AppliesTheManualInputAndThenSettles(int coupling)
    {
        Outcome run = Car.With("controller.enable = '1 - step(t - 1) + step(t - 3)'", "plant.signals = { u = 4 }",
            "controller.input_rate = 50",
            "funnel.settle = 5", $"controller.coupling = {coupling}", "simulation.stop = 12").Run().Ends(12);

        Assert.AreEqual((4, (int)SolveStatus.Off), (run.At("u", 2), run.At("status", 2)));
        Assert.IsGreaterThan(10 * 0.1, run.At("y", 3));
        run.Keeps("u", t => t is > 2.99 and < 3.01 ? (2, 6) : (-20, 20))
            .Keeps("y", t => t < 3 ? (-Open, Open) : (-0.1, t < 8 ? Open : 0.1));
    }
}
