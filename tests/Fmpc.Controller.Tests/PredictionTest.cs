using static Fmpc.Controller.Tests.Plants;

namespace Fmpc.Controller.Tests;

/// <summary>Closed loops with models that are hard to predict.</summary>
[TestClass]
public class PredictionTest
{
    [TestMethod]
    [DataRow(50, 0)]
    [DataRow(50, 0.1)]
    public void StiffRod_HoldsTheFunnel(int cells, double radiation) =>
        new Loop(Rod(cells, radiation), Rod(cells, radiation), Example("rod").Options with { Duration = 3 }).Run()
            .AssertHolds(0.5);

    [TestMethod]
    public void StiffNonlinearActuator_TakesFewEvaluations()
    {
        long evaluations = 0;
        OdeModel Pendulum() => Model([0, 0, 0], (t, x, u, dx) =>
        {
            evaluations++;
            (dx[0], dx[1], dx[2]) =
                (x[1], x[2] - (5 * Math.Sin(x[0])), 1e6 * (u[0] - x[2] - (0.01 * x[2] * x[2] * x[2])));
        });
        new Loop(Pendulum(), Pendulum(), Options("0.05 + 2*exp(-t)", 0.04, 20, 2, "cos(t)")).Run().AssertHolds();

        // An explicit method would need 60,000 for each run of each piece, and there are thousands of those.
        Assert.IsLessThan(10_000_000, evaluations);
    }

    [TestMethod]
    public void StiffModeAtRest_DoesNotSpoilTheSensitivities()
    {
        static OdeModel Lagged() =>
            Model([0, 0], (t, x, u, dx) => (dx[0], dx[1]) = (x[1] - Math.Sin(x[0]), (u[0] - x[1]) / 1e-3));
        Assert.AreEqual(1, new Loop(Lagged(), Lagged(), Options("2", 0.04, 10, 6, "1")).Run()
            .AssertHolds().Rows[^1].Outputs[0], 0.05);
    }

    [TestMethod]
    public void SteppedModelThatFailsOnce_CatchesUp()
    {
        var model = new SteppedPlant(MassOnCar());
        var loop = new Loop(MassOnCar(wholeState: false), model,
            Defaults)
        { Sensor = (t, _) => model.Fails = t is > 1.99 and < 2.01 }.Run();
        Assert.IsTrue(loop is { Failures: 1, Ratio: < 0.5 }, loop.ToString());
    }

    [TestMethod]
    [DataRow(0, 0.004)]
    [DataRow(0, 0.008)]
    [DataRow(0, 0.001)]
    [DataRow(Math.PI / 4, 0.02)]
    public void SteppedModelWithAFixedStep_IsReadOnItsGrid(double angle, double step) =>
        new Loop(MassOnCar(angle, wholeState: false), new SteppedPlant(MassOnCar(angle)) { FixedStep = step }, Defaults)
            .Run().AssertHolds(0.5);

    [TestMethod]
    public void SteppedModelWithAnOddFixedStep_IsRefusedWithTheCure()
    {
        var model = new SteppedPlant(MassOnCar(0)) { FixedStep = 0.003 };
        Assert.Contains("multiple of 0.012",
            Assert.ThrowsExactly<FmpcException>(() => new FunnelMpc(model, Defaults, 0, [0])).Message);
    }

    [TestMethod]
    public void FastMotor_HoldsTheFunnelWithDefaults()
    {
        static OdeModel Motor() =>
            Model([0, 0], (t, x, u, dx) =>
                (dx[0], dx[1]) = (((0.3 * x[1]) - (1e-3 * x[0])) / 2e-3, (u[0] - x[1] - (0.3 * x[0])) / 1e-3));
        new Loop(Motor(), Motor(),
            Options("2 + 150*exp(-20*t)", 0.002, 100, 1, "100 + 50*sin(10*t)"))
        { Delayed = true }.Run().AssertHolds();
    }

    [TestMethod]
    public void LimitThatMeansNoLimit_DoesNotUpsetTheScales()
    {
        new Loop(Reactor(), Reactor(), Example("reactor").Options with { InputLimit = 1e9 }).Run().AssertHolds(0.14);
        new Loop(Arm(wholeState: false), new SteppedPlant(Arm()), Example("arm").Options with { InputLimit = 1e6 })
            .Run().AssertHolds(0.32);
    }

    [TestMethod]
    public void Events_AreForeseen()
    {
        // A load that came as a surprise would move the error by 3·0.04, more than twice the funnel.
        Loop loop = new Loop(new RelayPlant(), new RelayPlant(),
            Options("0.05", 0.04, 10, 8, "sin(t)"))
        { Delayed = true }.Run()
            .AssertHolds(0.7);
        Assert.AreEqual(Math.Cos(2.5) - 5, loop.Rows[62].Input[0], 0.1);
    }

    [TestMethod]
    public void ModelThatStopsBeingLinear_IsNoticed()
    {
        static OdeModel Saturating() =>
            Model([0], (t, x, u, dx) => dx[0] = u[0] - (20 * Math.Max(0, x[0] - 0.5)) + (t > 4 ? 3 : 0));
        new Loop(Saturating(), Saturating(), Options("0.05", 0.04, 20, 6, "sin(t)") with { Observer = false }).Run()
            .AssertHolds(0.7);
    }

    [TestMethod]
    public void TimeVaryingGain_HoldsTheFunnel()
    {
        static OdeModel Rocket() =>
            Model([0, 0], (t, x, u, dx) => (dx[0], dx[1]) = (x[1], (u[0] * (1 + (0.8 * Math.Sin(3 * t)))) - 1));
        new Loop(Rocket(), Rocket(), Options("0.02 + 2*exp(-t)", 0.04, 20, 8, "cos(t)")).Run().AssertHolds(0.6);
    }

    [TestMethod]
    public void ModelThatFailsAtTrialPoints_DoesNotEndTheRun()
    {
        int failures = 0;
        OdeModel Tank() => Model([0.5], (t, x, u, dx) =>
        {
            failures += x[0] < 0 ? 1 : 0;
            dx[0] = u[0] - Math.Sqrt(x[0]);
        });
        new Loop(Tank(), Tank(), Options("0.05 + exp(-t)", 0.1, 3, 10, "0.26 + 0.25*cos(t)") with { Horizon = 2 }).Run()
            .AssertHolds();
        Assert.IsGreaterThan(0, failures);
    }

    [TestMethod]
    public void EmptyTank_IsFilledAtOnce()
    {
        static OdeModel Tank(double outflow) => Model([0], (t, x, u, dx) => dx[0] = u[0] - (outflow * Math.Sqrt(x[0])));
        Loop loop = new Loop(Tank(0.1), Tank(0.12),
            Options("0.05 + 2*exp(-t/5)", 0.1, 1, 10, "1") with { InputMin = [0] }).Run().AssertHolds(0.5);
        Assert.IsGreaterThan(0.1, loop.Rows[0].Input[0]);
    }

    [TestMethod]
    public void ModelThatEscapesWithinTheHorizon_GetsAFirstPlan()
    {
        static OdeModel Runaway() => Model([1], (t, x, u, dx) => dx[0] = u[0] + (5 * x[0] * x[0]));
        new Loop(Runaway(), Runaway(), Options("0.1 + 2*exp(-t)", 0.02, 30, 3, "cos(t)") with { Horizon = 0.6 }).Run()
            .AssertHolds();
    }

    [TestMethod]
    public void UnstablePlant_OverALongHorizon_Converges()
    {
        // Left alone, a deviation grows by e^16 within this horizon.
        static OdeModel Upright() =>
            Model([0.3, 0], (t, x, u, dx) => (dx[0], dx[1]) = (x[1], u[0] + (100 * Math.Sin(x[0]))));
        Loop loop = new Loop(Upright(), Upright(),
            Options("0.05 + 2*exp(-t)", 0.04, 150, 6, "0.5*cos(t)") with { Horizon = 1.6 }).Run();
        Assert.IsLessThan(20, loop.AssertHolds(0.11).Rows.Max(row => row.Iterations));
    }

    [TestMethod]
    public void ModelThatFailsForAWhile_GivesAStatusAndRecovers()
    {
        static OdeModel Lag(bool fails) =>
            Model([1], (t, x, u, dx) => dx[0] = fails && t is > 1.99 and < 2.02 ? double.NaN : u[0] - x[0]);
        Loop loop = new Loop(Lag(false), Lag(true), Options("0.5", 0.04, 5, 5, "cos(t)")).Run();
        Assert.Contains(SolveStatus.ModelFailed, loop.Rows.Select(row => row.Status));
        Assert.IsTrue(loop.Peak <= 5
            && loop.Rows.Where(row => row.Time > 3).All(row => row.Status == SolveStatus.Solved && row.Ratio < 0.5),
                loop.ToString());
    }
}
