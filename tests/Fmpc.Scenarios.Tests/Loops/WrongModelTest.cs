using Fmpc.FmuBridge;

namespace Fmpc.Tests.Loops;

/// <summary>Outputs only, a model that differs from the plant, and forces that the controller is not told of.</summary>
[TestClass]
public sealed class WrongModelTest
{
    private static readonly Loop Mismatch = Loop.Example("mismatch");

    [TestMethod]
    public void Run_Observer_KeepsTheErrorSmall() => Mismatch.Run().AssertHeld(0.7);

    [TestMethod]
    public void Run_ObserverWithNoise_KeepsTheErrorSmall() =>
        Mismatch.With("plant.noise = { y = 0.001 }").Run().AssertHeld(0.7);

    [TestMethod]
    public void Run_FunnelFeedback_KeepsTheErrorSmall() =>
        Mismatch.With("controller.feedback = true", "simulation.step = 0.002").Run().AssertHeld(0.7)
            .AssertInputWithin(30);

    [TestMethod]
    public void Run_FunnelFeedbackWithNegativeGain_Holds() => Loop.Oscillator("gain = -1.3, spring = 2")
        .With("model.parameters = { gain = -1 }", "plant.signals = { load = 'step(t - 3)' }",
            "controller.feedback = true", "simulation.step = 0.002")
        .Run().AssertHeld().AssertInputWithin(10);

    [TestMethod]
    public void Run_NothingMeasured_LeavesTheFunnelAlthoughEverySolveSucceeds()
    {
        RunResult result = Mismatch.With("plant.measured = []").Run().Result;

        Assert.AreEqual((RunVerdict.LeftFunnel, 0), (result.Verdict, result.FailedSolves));
        Assert.AreEqual(85, result.MaxErrorRatio, 2);
    }

    [TestMethod]
    [DataRow("Stateless")]
    [DataRow("StepsOnly")]
    public void Run_ConstantLoad_LeavesNoOffset(string model)
    {
        Outcome run = Loop.Oscillator("").WithFmu("model", TestFmu.PathOf(model))
            .With("reference.y = 0", "plant.measured = ['y']", "plant.signals = { load = '2*step(t - 1)' }",
                "simulation.stop = 12")
            .Run().AssertHeld();

        Assert.AreEqual(-2, run.At("u", 12), 0.01);
        Assert.AreEqual(0, run.At("y", 12), 0.001);
    }

    [TestMethod]
    public void Run_WrongInitialState_IsRecoveredFrom()
    {
        Loop exact = Loop.Example("mismatch").With("plant.signals", "model.parameters");
        Outcome run = exact.With(
            "plant.parameters = { z = 0.3, s = -0.5, zd = 0.3 }", "model.parameters = { z = 0, s = 0, zd = 0 }")
            .Run().AssertHeld();

        Assert.AreEqual(exact.Run().At("y", 10), run.At("y", 10), 0.002);
    }

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Run_PlantThatCannotPredict_IsControlledThroughAnotherFmu(int version) =>
        Loop.Oscillator("cubic = 0.5, gain = 1.2", "StepsOnlyStateless", version).Run().AssertHeld();

    [TestMethod]
    public void Run_ModelWithOtherStatesThanThePlant_Holds() =>
        Loop.Example("delay").WithFmu("model", TestFmu.PathOf("Stateless")).With("model.parameters = { spring = -1 }")
            .Run().AssertHeld();

    [TestMethod]
    public void Run_Noise_DependsOnTheSeedAlone()
    {
        Loop noisy = Mismatch.With("plant.noise = { y = 0.001 }", "simulation.stop = 1");
        Outcome first = noisy.Run();

        noisy.Run().AssertSameAs(first, "u", 0);
        Assert.AreNotEqual(first.At("u", 0.8), noisy.With("simulation.seed = 2").Run().At("u", 0.8));
        Assert.AreEqual(0, first.At("y", 0), "The rows hold the plant's own output.");
    }
}
