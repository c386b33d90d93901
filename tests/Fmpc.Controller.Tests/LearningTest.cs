using static Fmpc.Controller.Tests.Learning;

namespace Fmpc.Controller.Tests;

[TestClass]
public class LearningTest
{
    private const string Rich = "1 - cos(t) + 0.1*sin(3*t)^2";

    [TestMethod]
    [DataRow(true, 0)]
    [DataRow(false, 0)]
    [DataRow(false, 0.002)]
    public void Payload_IsLearned_AndTheErrorShrinks(bool seesSpeeds, double noise)
    {
        Exercise arm = Arm(_ => 0.7, seesSpeeds);
        arm = arm with { Options = arm.Options with { MeasurementNoise = [noise] } };
        Outcome with =
            arm.Run().AssertHolds(), without = (arm with { Options = arm.Options with { Learn = null } }).Run();
        static double Miss(Outcome outcome) =>
            outcome.Rows[^150..].Average(row => Math.Abs(row.Outputs[0] - Math.Sin(row.Time)));
        Assert.AreEqual(0.7, with.Controller.Learned[0], 0.02);
        Assert.IsLessThan((noise > 0 ? 1 : 0.5) * Miss(without), Miss(with));
        Assert.AreEqual(0, with.Allocated);
    }

    [TestMethod]
    public void ChangedPayload_IsFollowed() =>
        Assert.AreEqual(0.2, Arm(t => t < 5.1 ? 0.7 : 0.2, false).Run().AssertHolds().Controller.Learned[0], 0.005);

    [TestMethod]
    public void PayloadBeyondItsRange_StopsAtTheEnd()
    {
        Exercise arm = Arm(_ => 0.7, true);
        Outcome outcome =
            (arm with { Options = arm.Options with { Learn = [new("payload", 0, 0, 0.5)] } }).Run().AssertHolds();
        Assert.IsInRange(0.45, 0.5, outcome.Rows.Max(row => row.Learned[0]));
    }

    [TestMethod]
    [DataRow("0")]
    [DataRow("2")]
    public void ThreeParameters_AreLearnedFromTheOutputAlone_AlsoUnderALoad(string load)
    {
        double[] learned = [.. Car(Rich, load).Run().AssertHolds().Controller.Learned];
        Assert.IsLessThan(0.01, learned.Zip([4.0, 2, 1], (found, real) => Math.Abs((found / real) - 1)).Max());
    }

    [TestMethod]
    public void AtRest_NothingIsLearned() =>
        CollectionAssert.AreEqual(new[] { 6, 3, 0.75 }, Car("0", "0").Run().Controller.Learned.ToArray());

    [TestMethod]
    public void ParameterThatDoesNothing_StaysAsItIs()
    {
        Exercise car = Car(Rich, "0", spare: true);
        Outcome outcome = (car with { Options = car.Options with { MeasurementNoise = [0.002] } }).Run().AssertHolds();
        Assert.AreEqual(4, outcome.Controller.Learned[0], 0.2);
        Assert.AreEqual(1, outcome.Controller.Learned[3], 1e-12);
    }

    [TestMethod]
    public void SavedState_RepeatsBitForBit()
    {
        static double[] Trace(Exercise exercise) =>
            [.. exercise.Run().Rows.SelectMany(row => row.Input.Concat(row.Learned))];
        CollectionAssert.AreEqual(Trace(Car(Rich, "2")), Trace(Car(Rich, "2") with { HandOver = 4.1 }));
    }

    [TestMethod]
    [DataRow("outside its range", 3.0, 0.0, 2.0, false)]
    [DataRow("the smaller first", 0.0, 2.0, 0.0, false)]
    [DataRow("Model Exchange", 0.0, 0.0, 2.0, true)]
    public void WhatCannotBeLearned_IsRefused(string words, double start, double min, double max, bool stepped)
    {
        Exercise arm = Arm(_ => 0, false);
        arm = arm with { Options = arm.Options with { Learn = [new("payload", start, min, max)] } };
        var error = Assert.ThrowsExactly<FmpcException>(
            (stepped ? arm with { Model = () => new SteppedPlant(arm.Plant()) } : arm).Run);
        Assert.Contains(words, error.Message);
        Assert.AreEqual(nameof(FunnelMpcOptions.Learn), error.Setting);
    }
}
