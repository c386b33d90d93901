using Fmpc.Controller;

namespace Fmpc.Tests.Loops;

/// <summary>Learning through the native FMU, whose model's parameters are fixed after initialisation.</summary>
[TestClass]
public sealed class LearningTest
{
    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Run_Payload_IsLearnedAndHalvesTheError(int fmiVersion)
    {
        Loop arm = Loop.Example("payload", fmiVersion);
        Outcome with = arm.Run().AssertHeld(), without = arm.With("model.learn").Run();

        Assert.AreEqual(1.7, (double)with.Summary["learned"]["m2"], 0.05 * 0.7);
        Assert.AreEqual((1, with.Result.Learned["m2"]), (with["learned.m2"][0], with["learned.m2"][^1]));
        Assert.IsLessThan(without.Result.MaxErrorRatio / 2, with.Result.MaxErrorRatio);
    }

    [TestMethod]
    public void Run_ModelWithEvents_LearnsToo()
    {
        Outcome run = Loop.Oscillator("gain = 1.6, relay_force = 0.5, relay_band = 0.3").AsItsOwnModel()
            .With("model.parameters = { gain = 1 }", "model.learn = { gain = [0.5, 3] }").Run().AssertHeld();

        Assert.AreEqual(1.6, run.Result.Learned["gain"], 0.03);
    }

    [TestMethod]
    [DataRow("{ mm2 = [0.5, 3] }", "model.learn.mm2", "m2")]
    [DataRow("{ m2 = [-1, 3] }", "model.learn.m2", "must be at least 0")]
    [DataRow("{ m2 = [2, 3] }", "model.learn", "outside its range")]
    [DataRow("{ tau1 = [-1, 1] }", "model.learn.tau1", "not a real parameter")]
    public void Run_WhatCannotBeLearned_IsNamed(string learn, string key, string words)
    {
        string message = Assert.ThrowsExactly<FmpcException>(() =>
            Loop.Example("payload").With($"model.learn = {learn}").Run()).Message;

        Assert.Contains(key, message);
        Assert.Contains(words, message);
    }
}
