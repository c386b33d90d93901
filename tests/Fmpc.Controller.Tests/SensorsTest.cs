using static Fmpc.Controller.Tests.Exercises;

namespace Fmpc.Controller.Tests;

/// <summary>More sensors never hurt, bad ones are dropped, and noise does not shake the input.</summary>
[TestClass]
public class SensorsTest
{
    [TestMethod]
    public void CorrectSensors_AddedOneAtATime_NeverLoseTheFunnel()
    {
        for (int seed = 0; seed < 24; seed++)
        {
            int[] degrees = seed % 4 == 3 ? [1 + (seed % 3), 2] : [1 + (seed % 3)];
            double alone = 0;
            for (int sensors = 0; sensors <= new RandomTask(seed, degrees).States; sensors++)
            {
                string what = $"Seed {seed} with {sensors} sensors:";
                double share = new RandomTask(seed, degrees).Loaded(sensors, modelHasLoad: seed % 2 == 0).Run()
                    .AssertHolds(what).Shares[0];
                alone = sensors == 0 ? share : alone;
                Assert.IsLessThan(2 * alone, share, what);
            }
        }
    }

    /// <summary>What the sensors see comes back to the output only after many lags, and a model that is 30 % off.</summary>
    [TestMethod]
    [DataRow(1e-6)]
    [DataRow(1.0)]
    [DataRow(1e5)]
    public void SensorsAlongARecycleLine_InAnyUnit_DoNotUpsetTheOutput(double unit)
    {
        const int Lags = 30;
        Sensed Line(double speed) => Plant(new double[Lags], 1, 1, [5, 10, 15, 20, 25], (t, x, u, dx) =>
        {
            dx[0] = u[0] - x[0] - (x[^1] / unit);
            for (int i = 1; i < Lags; i++)
            {
                dx[i] = speed * (((i == 1 ? unit : 1) * x[i - 1]) - x[i]);
            }
        });
        var exercise =
            new Exercise(() => Line(2.6), Funnel("0.05", 0.04, 30, "1 - cos(0.3*t)") with { InputLimit = 30 })
            {
                Model = () => Line(2),
            };
        Assert.IsLessThan(0.05, exercise.Run().AssertHolds().Shares[0]);
    }

    [TestMethod]
    [DataRow(true)]
    [DataRow(false)]
    public void MotorsCurrents_LeaveItWellInsideTheFunnelUnderALoad(bool modelExpectsIt)
    {
        double Share(params int[] sensors)
        {
            Exercise motor = Motor(sensors);
            Disturbance load = new(Signal.Constant(0), modelExpectsIt ? null : Signal.Constant(0));
            FunnelMpcOptions options = motor.Options with
            {
                Reference = Formulas("5*(1 - cos(20*t))^2/4"),
                Duration = 0.1,
                Disturbances = [load]
            };
            return (motor with { Options = options, Loads = Formulas("0.5*step(t - 0.07)") }).Run()
                .AssertHolds().Shares[0];
        }

        Assert.IsLessThan(0.1, new[] { Share(), Share(1, 2), Share(1, 2, 3) }.Max());
    }

    [TestMethod]
    [DataRow(double.NaN)]
    [DataRow(1e30)]
    [DataRow(0.0)]
    public void DeadSpareSensor_IsDropped_AndTheRestKeepsTheFunnel(double reading)
    {
        Exercise car = Car(Funnel("0.1", 0.04, 12, "1 - cos(t)") with { InputLimit = 20 });
        Outcome outcome = (car with
        {
            Loads = Formulas("2*tanh(t - 7) + 2"),
            Sensor = (time, measured) => measured[3] = time > 4 ? reading : measured[3],
        }).Run();
        Assert.IsLessThan(0.5, outcome.Shares[0], outcome.ToString());
        Assert.AreEqual(0, outcome.Allocated);
    }

    /// <summary>
    /// A small step from this start is over before the first shift is, and would make the speed's noise seem tiny.
    /// </summary>
    [TestMethod]
    public void SpeedOfAnAxisThatIsAboutToStick_IsStillBelieved() => new Exercise(
        () => Plant([0, 1e-3], 1, 1, [1], (t, x, u, dx) =>
            (dx[0], dx[1]) = (x[1], u[0] - Math.Clamp(u[0] + (2000 * x[1]), -2, 2))),
        Funnel("0.02", 0.02, 4, "sin(t)^3") with { InputLimit = 10 }).Run().AssertHolds();

    /// <summary>A textbook LQG needs 2.2 here.</summary>
    [TestMethod]
    public void Noise_LeavesTheInputCalm() => Assert.IsLessThan(5, Calm.Run().AssertHolds().Peak);

    [TestMethod]
    public void ChainOfManyStates_HoldsWithAWrongModel() =>
        Assert.IsLessThan(0.2, Chain(60, mass: 1.2).Run().AssertHolds().Shares[0]);
}
