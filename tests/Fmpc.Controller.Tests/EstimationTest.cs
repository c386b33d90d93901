using MathNet.Numerics.Distributions;
using static Fmpc.Controller.Tests.Plants;

namespace Fmpc.Controller.Tests;

/// <summary>Closed loops in which the plant is not the model, or is not wholly seen.</summary>
[TestClass]
public class EstimationTest
{
    private static readonly FunnelMpcOptions Robust = Tight with { Gains = [3], InputLimit = 30 };

    public enum Sight
    {
        WholeState,
        Outputs,
        HiddenState,
    }

    public static IEnumerable<(Sight, int, double)> GainCases =>
        from sight in Enum.GetValues<Sight>()
        from degree in new[] { 1, 2 }
        from gain in new[] { 0.5,
            2.2 }
        select (sight, degree, gain);

    public static IEnumerable<(Sight, double)> BadValues =>
        from sight in Enum.GetValues<Sight>() from value in new[] { double.NaN, 1e300, 1e6 } select (sight, value);

    [TestMethod]
    [DataRow(Sight.WholeState, 0.0)]
    [DataRow(Sight.Outputs, 0.0)]
    [DataRow(Sight.Outputs, 0.001)]
    [DataRow(Sight.HiddenState, 0.0)]
    [DataRow(Sight.HiddenState, 0.001)]
    public void WrongModel_HoldsTheFunnel(Sight sight, double noise)
    {
        var normal = new Normal(0, noise, new Random(1));
        IPredictionModel model = Seen(sight, whole => MassOnCar(wholeState: whole, parameters: (6, 2, 3, 0.75)));
        var plant = MassOnCar(wholeState: sight == Sight.WholeState, load: Load);
        new Loop(plant, model, Robust with { MeasurementNoise = [noise] })
        {
            Delayed = true,
            Sensor = (t, y) =>
            y[0] += normal.Sample()
        }.Run().AssertHolds(0.7);
    }

    [TestMethod]
    public void WrongModel_WithoutObserver_LeavesTheFunnel()
    {
        var model = MassOnCar(wholeState: false, parameters: (6, 2, 3, 0.75));
        Assert.AreEqual(85, new Loop(MassOnCar(wholeState: false, load: Load), model, Robust with { Observer = false })
            .Run().Ratio, 1);
    }

    [TestMethod]
    [DataRow(1, 1)]
    [DataRow(2, -1)]
    [DataRow(3, 1)]
    public void Feedback_HoldsTheFunnelForEitherSign(int degree, double sign)
    {
        var plant = Chain(degree, 1.6 * sign, wholeState: false, t => 0.3 * Load(t));
        Loop loop = new Loop(
            plant, Chain(degree, sign, wholeState: false), Defaults with { Feedback = true })
        { Delayed = true, MasterStep = 0.002 }.Run();
        Assert.IsLessThanOrEqualTo(20, loop.AssertHolds(0.7).Peak);
    }

    [TestMethod]
    [DataRow(Sight.WholeState)]
    [DataRow(Sight.Outputs)]
    [DataRow(Sight.HiddenState)]
    public void ConstantLoad_LeavesNoOffset(Sight sight)
    {
        FunnelMpcOptions options = Robust with { Reference = [Signal.Constant(1)], Duration = 30 };
        var plant = MassOnCar(wholeState: sight == Sight.WholeState, load: _ => 3);
        Loop loop = new Loop(plant, Seen(sight, whole => MassOnCar(wholeState: whole)), options).Run().AssertHolds();
        Assert.AreEqual(1, loop.Rows[^1].Outputs[0], 1e-5);
    }

    /// <summary>The load torque acts one integration nearer to the speed than the voltage does.</summary>
    [TestMethod]
    [DataRow(1e-2, null)]
    [DataRow(1e-5, null)]
    [DataRow(1e-2, true)]
    [DataRow(1e-5, true)]
    public void LoadBehindTheInput_LeavesNoOffset(double inductance, bool? observer)
    {
        MeasuredOutput Motor(double load) => new(Model([0, 0], (t, x, u, dx) =>
            (dx[0], dx[1]) =
                (((0.5 * x[1]) - (t > 0.8 ? load : 0)) / 0.02, (u[0] - x[1] - (0.5 * x[0])) / inductance)));
        FunnelMpcOptions options =
            Options("2 + 150*exp(-10*t)", 0.002, 100, 1.5, "100") with { Observer = observer, InputOffset = [50] };
        Loop loop = new Loop(Motor(3), Motor(0), options) { Delayed = true }.Run().AssertHolds();
        Assert.AreEqual(100, loop.Rows[^1].Outputs[0], 1e-3);
    }

    [TestMethod]
    [DataRow(Sight.Outputs)]
    [DataRow(Sight.HiddenState)]
    public void WrongInitialState_IsRecoveredFrom(Sight sight)
    {
        var plant = MassOnCar(wholeState: false, start: [0.5, -0.5, 1, -0.5]);
        new Loop(plant, Seen(sight, whole => MassOnCar(wholeState: whole)), Robust) { Delayed = true }.Run()
            .AssertHolds(0.5);
    }

    /// <summary>
    /// A generous limit makes the default controller nearly deadbeat, which alone would bear little error in the gain.
    /// </summary>
    [TestMethod]
    [DynamicData(nameof(GainCases))]
    public void WrongInputGain_IsLearned(Sight sight, int degree, double gain)
    {
        var plant = Chain(degree, gain, sight == Sight.WholeState, t => 0.1 * Load(t));
        new Loop(plant, Seen(sight, whole => Chain(degree, 1, whole)),
            Defaults with { InputLimit = 200 })
        { Delayed = true }.Run()
            .AssertHolds(0.5);
    }

    [TestMethod]
    [DataRow(Sight.WholeState)]
    [DataRow(Sight.Outputs)]
    [DataRow(Sight.HiddenState)]
    public void VaryingLoad_IsNotTakenForAWeakInput(Sight sight)
    {
        var plant = Chain(2, 1, sight == Sight.WholeState, t => 2 * Math.Sin(3 * t));
        Loop loop = new Loop(plant, Seen(sight, whole => Chain(2, 1, whole)),
            Options("0.1", 0.04, 30, 100, "0"))
        { Delayed = true }.Run()
            .AssertHolds(0.4);
        Assert.IsLessThan(2.5, loop.Rows.Skip(250).Max(row => Math.Abs(row.Input[0])));
    }

    [TestMethod]
    [DynamicData(nameof(BadValues))]
    public void BadMeasurement_GivesAStatusAndPasses(Sight sight, double value)
    {
        var plant = MassOnCar(wholeState: sight == Sight.WholeState);
        var loop = new Loop(plant, Seen(sight, whole => MassOnCar(wholeState: whole)), Robust with { Duration = 30 })
        {
            Sensor = (t, y) => y[0] = t is > 4.99 and < 5.01 ? value : y[0],
        }.Run();
        Assert.IsTrue(loop.Rows[125].Status.IsFailure() && loop.Peak <= 30, loop.ToString());
        Assert.IsTrue(loop.Rows.Where(row => row.Time > 10)
            .All(row => row.Status == SolveStatus.Solved && row.Ratio < 1), loop.ToString());
        Assert.IsTrue(double.IsFinite(loop.Controller.Cost + loop.Controller.AppliedCost + loop.Controller.Error));
    }

    [TestMethod]
    [DataRow(Sight.WholeState)]
    [DataRow(Sight.Outputs)]
    [DataRow(Sight.HiddenState)]
    public void Kick_IsOneSpellOfFailures(Sight sight)
    {
        var plant = MassOnCar(wholeState: sight == Sight.WholeState, load: t => t is >= 5 and < 5.04 ? 500 : 0);
        Loop loop = new Loop(plant, Seen(sight, whole => MassOnCar(wholeState: whole)),
            Robust with { Duration = 15 })
        { Delayed = true }.Run();
        Assert.IsGreaterThan(1, loop.Ratio);
        Assert.AreEqual(1, loop.Rows.Zip(loop.Rows.Skip(1))
            .Count(pair => !pair.First.Status.IsFailure() && pair.Second.Status.IsFailure()),
            loop.ToString());
        Assert.IsTrue(loop.Rows.Where(row => row.Time > 8)
            .All(row => row.Status == SolveStatus.Solved && row.Ratio < 1), loop.ToString());
    }

    [TestMethod]
    [DataRow(true)]
    [DataRow(false)]
    public void MeasurementWithFeedthrough_DoesNoHarm(bool delayed)
    {
        OdeModel plain = Chain(2, 1, wholeState: false);
        new Loop(new MeasuredOutput(plain, rate: true), new MeasuredOutput(plain, rate: true),
            Options("0.1 + 2*exp(-t)", 0.04, 10, 6, "cos(t)"))
        { Delayed = delayed }.Run().AssertHolds(0.55);
    }

    [TestMethod]
    [DataRow(true)]
    [DataRow(false)]
    public void ModelWithALimiter_BearsAStrongerPlant(bool wholeState)
    {
        OdeModel Heater(double gain) =>
            Model([0, 0], (t, x, u, dx) =>
                (dx[0], dx[1]) = ((gain * Math.Clamp(u[0], 0, 1)) - x[0], x[0] - x[1]), wholeState);
        FunnelMpcOptions options = Options("0.05 + 1.5*exp(-0.5*t)", 0.05, 1, 15, "1.15") with { InputMin = [0] };
        Assert.AreEqual(1.15, new Loop(Heater(1.5), Heater(1), options).Run().AssertHolds().Rows[^1].Outputs[0], 0.02);
    }

    private static double Load(double t) => (2 * Math.Sin(3 * t)) + (t >= 5 ? 3 : 0);

    private static IPredictionModel Seen(Sight sight, Func<bool, OdeModel> model) =>
        sight == Sight.HiddenState ? new SteppedPlant(model(false)) : model(sight == Sight.WholeState);

    /// <summary>Integrators in a row, the first with some friction.</summary>
    private static OdeModel Chain(int degree, double gain, bool wholeState, Func<double, double> load = null) => Model(
        new double[degree],
        (t, x, u, dx) =>
        {
            x[1..].CopyTo(dx);
            dx[^1] = (gain * u[0]) - (0.5 * x[^1]) + (load?.Invoke(t) ?? 0);
        },
        wholeState);

    /// <summary>Measures the output, and the second of two states or else its rate.</summary>
    private sealed class MeasuredOutput(OdeModel model, bool rate = false) : IOdeModel
    {
        public int InputCount => 1;

        public int OutputCount => 1;

        public int MeasurementCount => 2;

        public ReadOnlySpan<double> InitialState => model.InitialState;

        public ReadOnlySpan<double> StateNominals => model.StateNominals;

        public int MeasurementOf(int output) => 0;

        public bool Evaluate(
            double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives,
            Span<double> outputs) =>
            model.Evaluate(time, state, input, derivatives, outputs);

        public bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
            Span<double> measurements) =>
            (rate ? model.Evaluate(time, state, input, measurements, default) : state.TryCopyTo(measurements))
            && model.Evaluate(time, state, input, default, measurements[..1]);
    }
}
