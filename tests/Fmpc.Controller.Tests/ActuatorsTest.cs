using static Fmpc.Controller.Tests.Exercises;

namespace Fmpc.Controller.Tests;

/// <summary>Rates, dead times, prices, forecasts and the manual mode.</summary>
[TestClass]
public class ActuatorsTest
{
    private static Exercise Coupled => new(
        () => Plant([0, 0], 2, 2, [], (t, x, u, dx) =>
            (dx[0], dx[1]) = (u[0] + (0.3 * u[1]) - x[0], u[1] - (0.4 * u[0]) - (0.5 * x[1]))),
        Funnel("0.02", 0.05, 10, "step(t - 2)", "-step(t - 5)") with { Settle = 2.5, InputLimit = 5 });

    public static IEnumerable<(string, FunnelMpcOptions)> BadOptions =>
    [
        (nameof(FunnelMpcOptions.InputRate), Coupled.Options with { InputRate = [-1] }),
        (nameof(FunnelMpcOptions.InputRate), Coupled.Options with { InputRate = [1, 1, 1] }),
        (nameof(FunnelMpcOptions.DeadTime), Coupled.Options with { DeadTime = [-0.1, 0] }),
        (nameof(FunnelMpcOptions.DeadTime), Coupled.Options with { DeadTime = [1e9, 0] }),
        (nameof(FunnelMpcOptions.Horizon), Coupled.Options with { DeadTime = [0, 1], Horizon = 0.5 }),
        (nameof(FunnelMpcOptions.Settle), Coupled.Options with { Settle = 0 }),
        (nameof(FunnelMpcOptions.InputPrice), Coupled.Options with { InputPrice = Formulas("1", "1", "1") }),
        (nameof(FunnelMpcOptions.Limits), Coupled.Options with { Limits = [Between(7, 0, 1)] }),
        (nameof(FunnelMpcOptions.Limits), Coupled.Options with { Limits = [Between(0, 1, -1)] }),
        (nameof(FunnelMpcOptions.Limits), Coupled.Options with { Limits = [new(0)] }),
        (nameof(FunnelMpcOptions.Boundaries), Coupled.Options with { Boundaries = Formulas("1", "1", "1") }),
    ];

    [TestMethod]
    [DynamicData(nameof(BadOptions))]
    public void BadOption_IsNamed(string setting, FunnelMpcOptions options) =>
        Assert.AreEqual(setting,
            Assert.ThrowsExactly<FmpcException>(() => new FunnelMpc(Coupled.Plant(), options, 0, [0, 0])).Setting);

    [TestMethod]
    [DataRow(0.3, 0.3, false)]
    [DataRow(0.125, 0.125, false)]
    [DataRow(0.0, 0.4, false)]
    [DataRow(0.1125, 0.43125, false)]
    [DataRow(0.1, 0.3, true)]
    public void DeadTimes_WholeShiftsOrNot_AreBridged(double first, double second, bool stepped)
    {
        Exercise late = new(Coupled.Plant, Coupled.Options with { DeadTime = [first, second] }) { IsLive = true };
        (stepped ? late with { Model = () => new SteppedPlant(late.Plant()) } : late).Run().AssertHolds();
    }

    [TestMethod]
    public void Rate_IsKeptExactly_AndBrakingComesInTime()
    {
        Exercise slow =
            Exercises.SetPoint with { Options = Exercises.SetPoint.Options with { InputRate = [15], Settle = 6 } };
        Assert.IsInRange(14, 15 + 1e-9, FastestRate(slow.Run().AssertHolds()));
    }

    [TestMethod]
    public void HandOver_FromFarAway_KeepsTheRateAndSettles()
    {
        Exercise car = Car(Funnel("0.1", 0.04, 16, "0") with { InputLimit = 20, InputRate = [40], Settle = 6 });
        Outcome outcome = (car with { Manual = time => time is > 1 and < 5 ? [Math.Min(3, 20 * (time - 1))] : null })
            .Run().AssertHolds();
        Assert.IsGreaterThan(4, outcome.Rows.Max(row => row.Outputs[0]));
        Assert.IsLessThan(40 + 1e-9, FastestRate(outcome));
        Assert.AreEqual(SolveStatus.Off, outcome.Rows[75].Status);
    }

    /// <summary>With hindsight the least cost is 8.77e8.</summary>
    [TestMethod]
    [DataRow(0, false)]
    [DataRow(0.05, false)]
    [DataRow(0, true)]
    public void Price_MovesTheHeatingIntoTheCheapHours(double noise, bool bandIsAFunnel)
    {
        Signal price = House.Options.InputPrice[0];
        FunnelMpcOptions task = bandIsAFunnel
            ? House.Options with { Limits = null, Reference = Formulas("21.5"), Boundary = Signal.Constant(1.5) }
            : House.Options;
        Outcome outcome = (House with { Options = task with { MeasurementNoise = [noise] } }).Run().AssertHolds();
        Assert.IsLessThan(1.15 * 8.77e8, outcome.Rows.Sum(row => row.Input[0] * price.ValueAt(row.Time + 450) * 900));
    }

    [TestMethod]
    public void Forecast_LetsASlowActuatorStartEarly()
    {
        Exercise blind =
            Lane with { Options = Lane.Options with { Disturbances = [new(Signal.Constant(0), new LiveSignal())] } };
        Assert.IsGreaterThan(1, blind.Run().Shares[0]);
        Assert.IsLessThan(1, Lane.Run().Shares[0]);
    }

    [TestMethod]
    public void Noise_DoesNotTakeASlowActuatorsManoeuvresAway() =>
        (Lane with { Options = Lane.Options with { MeasurementNoise = [0.003, 0.0005, 0.001] } }).Run().AssertHolds();

    private static double FastestRate(Outcome outcome) =>
        outcome.Rows.Zip(outcome.Rows.Skip(1), (a, b) => Math.Abs(b.Input[0] - a.Input[0]) / (b.Time - a.Time)).Max();
}
