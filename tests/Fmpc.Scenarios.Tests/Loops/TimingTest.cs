namespace Fmpc.Tests.Loops;

/// <summary>Couplings, master steps and start times.</summary>
[TestClass]
public sealed class TimingTest
{
    [TestMethod]
    [DataRow(1, "0.04")]
    [DataRow(2, "0.04")]
    [DataRow(0, "0.001")]
    [DataRow(1, "0.001")]
    [DataRow(2, "0.001")]
    public void Run_AnyCouplingAndStep_MatchesTheReference(int coupling, string step)
    {
        Outcome run =
            Loop.Example("paper").With($"controller.coupling = {coupling}", $"simulation.step = {step}").Run();

        run.AssertMatches("paper");
        Assert.AreEqual(250, run.Result.Solves);
        Assert.AreEqual(3.47906, run.Result.Cost, 0.005);
    }

    [TestMethod]
    [DataRow(0)]
    [DataRow(1)]
    [DataRow(2)]
    public void Run_StepThatDividesNeitherShiftNorRun_HoldsAndEndsAtTheStopTime(int coupling)
    {
        Outcome run = Loop.Example("paper").With($"controller.coupling = {coupling}", "simulation.step = 0.003").Run()
            .AssertHeld(0.33);

        Assert.AreEqual(250, run.Result.Solves);
        CollectionAssert.AreEqual(new[] { 9.996, 9.999, 10 }, run.Times[^3..]);
        Assert.AreEqual(249, run["u"].Zip(run["u"].Skip(1)).Count(pair => pair.First != pair.Second));
    }

    [TestMethod]
    public void Run_HundredThousandSteps_SamplesAtEveryShiftAndNowhereElse()
    {
        Outcome run = Loop.Example("paper").With("simulation.step = 0.001", "simulation.stop = 100").Run().AssertHeld();

        double[] input = run["u"];
        Assert.HasCount(100_001, input);
        CollectionAssert.AreEqual(
            Enumerable.Range(1, 2499).Select(k => 40 * k).ToArray(),
            Enumerable.Range(1, 100_000).Where(i => input[i] != input[i - 1]).ToArray());
    }

    [TestMethod]
    public void Run_LaterStart_StartsTheFunnelsClockThere()
    {
        Outcome run = Loop.Example("paper")
            .With("simulation.start = 100", "simulation.stop = 110", "reference.y = 'cos(t - 100)'").Run().AssertHeld();

        ReferenceLoop.AssertMatches("paper", (column, time) => run.At(column, 100 + time));
        Assert.AreEqual(4.1, run.At("boundary", 100), 1e-12);
    }
}
