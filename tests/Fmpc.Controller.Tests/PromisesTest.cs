using static Fmpc.Controller.Tests.Exercises;

namespace Fmpc.Controller.Tests;

/// <summary>Set points, limits and plants of any shape, through the public API alone.</summary>
[TestClass]
public class PromisesTest
{
    public static IEnumerable<string> Names =>
    [
        nameof(SmallActuator), nameof(Exercises.SetPoint), nameof(Servo), nameof(FourTanks), nameof(Pendulum),
        nameof(Battery),
        nameof(TwoActuators), nameof(Drone), nameof(House), nameof(Room), nameof(Lane), nameof(DeadTime),
        nameof(Following), nameof(Calm),
    ];

    private static Exercise Lag => Axis(outputs: 1);

    [TestMethod]
    [DynamicData(nameof(Names))]
    public void Exercise_Holds_AllocatesNothing_AndRepeatsFromASavedState(string name)
    {
        Exercise exercise = Named(name);
        Outcome outcome = exercise.Run().AssertHolds(),
            resumed = (exercise with { HandOver = 0.3 * exercise.Options.Duration }).Run();
        Assert.AreEqual(0, outcome.Allocated);
        CollectionAssert.AreEqual(
            outcome.Rows.SelectMany(row => row.Input).ToArray(), resumed.Rows.SelectMany(row => row.Input).ToArray());
    }

    [TestMethod]
    public void RandomShapes_KeepTheirPromises()
    {
        for (int seed = 0; seed < 60; seed++)
        {
            var random = new Random(seed + 999);
            int[] degrees = [.. Enumerable.Range(0, 1 + random.Next(3)).Select(_ => 1 + random.Next(3))];
            var task =
                new RandomTask(seed, degrees, spare: random.Next(3) == 0 ? 1 : 0, unstableZero: random.Next(3) == 0);
            bool own = random.Next(2) == 0, steps = random.Next(2) == 0, live = random.Next(2) == 0;
            int sensors = random.Next(2) * task.States;
            (steps ? task.Steps(own, sensors) with { IsLive = live } : task.Wave(own, sensors)).Run()
                .AssertHolds($"Seed {seed}:");
        }
    }

    /// <summary>Full braking from the end of the overload at t = 7 is back by 9.5 at the earliest.</summary>
    [TestMethod]
    public void Overload_IsFollowedByAQuickReturnWithoutRinging()
    {
        Outcome outcome = Overload.Run();
        Assert.IsLessThan(9.8, outcome.Broken[0][^1]);
        Assert.IsGreaterThan(-0.1, outcome.Rows.Min(row => row.Outputs[0]));
        Assert.AreEqual(0, outcome.Allocated);
    }

    [TestMethod]
    public void StartOutsideTheFunnel_NeedsTimeToSettle()
    {
        Exercise far = Lag with { Options = Lag.Options with { Reference = Formulas("3") } };
        Assert.IsLessThan(3.05, far.Run().AssertHolds().Rows.Max(row => row.Outputs[0]));
        Assert.Contains("time to settle",
            Assert.ThrowsExactly<FmpcException>((far with { Options = far.Options with { Settle = null } }).Run).Message);
    }

    [TestMethod]
    public void KnownJumpWithoutSettle_IsNamedWithATimeThatDoes()
    {
        string warning =
            (Lag with { Options = Lag.Options with { Settle = null } }).Run().Controller.Design.Warnings.Single();
        Assert.Contains("jumps by 2 at t = 1,", warning);
        double settle = double.Parse(
            warning.Split("settle = ")[1].Split(' ')[0], System.Globalization.CultureInfo.InvariantCulture);
        Assert.IsLessThan(4, settle);
        (Lag with { Options = Lag.Options with { Settle = settle } }).Run().AssertHolds();
    }

    [TestMethod]
    [DataRow(false)]
    [DataRow(true)]
    public void LimitOnTheSpeed_Holds_AlsoWithAHiddenState(bool stepped)
    {
        Exercise limited =
            Axis(outputs: 2) with { Options = Lag.Options with { Limits = [new(1, Max: Signal.Constant(0.7))] } };
        Outcome outcome =
            (stepped ? limited with { Model = () => new SteppedPlant(limited.Plant()) } : limited).Run().AssertHolds();
        Assert.IsInRange(0.6, 0.7, outcome.Rows.Max(row => row.Outputs[1]));
    }

    [TestMethod]
    [DataRow("1 - 0.7*step(t - 2)")]
    [DataRow("1 - 0.1*t")]
    public void TimedLimit_OutranksTheFunnel(string side)
    {
        Outcome outcome = (Axis(outputs: 2) with
        {
            Options = Lag.Options with
            {
                Settle = 2,
                Limits = [new(1, Max: Signal.Parse(side))]
            }
        }).Run();
        Assert.IsNotEmpty(outcome.Broken[0]);
        Assert.IsEmpty(outcome.Broken[1], outcome.ToString());
        Assert.AreEqual(2, outcome.Rows[^1].Outputs[0], 0.05);
    }

    [TestMethod]
    [DataRow(nameof(Battery), 1, 30)]
    [DataRow(nameof(Servo), 3, 20)]
    [DataRow(nameof(Pendulum), 1, 0.02)]
    public void SetPointOutOfReach_BreaksNoOtherPromise(string name, int output, double side)
    {
        Exercise exercise = Named(name);
        Limit[] limits =
            [.. exercise.Options.Limits.Select(limit => limit.Output == output ? Between(output, -side, side) : limit)];
        Outcome outcome = (exercise with { Options = exercise.Options with { Limits = limits } }).Run();
        Assert.IsNotEmpty(outcome.Broken[0]);
        Assert.IsEmpty(outcome.Broken.Skip(1).SelectMany(times => times), outcome.ToString());
    }

    [TestMethod]
    public void LiveLimit_IsRegainedSoonAfterItMoves()
    {
        var side = new LiveSignal();
        side.Set(0, [5]);
        Outcome outcome = (Lag with
        {
            Options = Lag.Options with { Limits = [new(0, Max: side)] },
            Sensor = (time, _) => side.Set(time, [time < 5 ? 5 : 1.5]),
        }).Run();
        Assert.IsInRange(5, 5.8, outcome.Broken[1][^1]);
        Assert.IsInRange(1.4, 1.5, outcome.Rows[^1].Outputs[0]);
    }

    /// <summary>
    /// It starts stable, the set point is not, and its cooling is weaker than the model's. Zero is no admissible input.
    /// </summary>
    [TestMethod]
    [DataRow(0)]
    [DataRow(1)]
    public void Reactor_ReachesAnUnstableSetPoint(double noise)
    {
        static Sensed Reactor(double cooling) => Plant([0.877, 324.5], 1, 2, [], (t, x, u, dx) =>
        {
            double reaction = 7.2e10 * Math.Exp(-8750 / x[1]) * x[0];
            (dx[0], dx[1]) = (1 - x[0] - reaction, 350 - x[1] + (209.2 * reaction) + (cooling * (u[0] - x[1])));
        });
        FunnelMpcOptions task = Funnel("0.01", 0.02, 6, "0.877 - 0.377*step(t - 1)") with
        {
            Settle = 4,
            Limits = [new(1, Max: Signal.Constant(355))],
            InputMin = [260],
            InputMax = [340],
            InputStart = [300],
            MeasurementNoise = [0.001 * noise, 0.1 * noise],
        };
        new Exercise(() => Reactor(1.9), task) { Model = () => Reactor(2.09), IsLive = true }.Run().AssertHolds();
    }

    [TestMethod]
    public void UnstableZeroOfTwoOutputs_IsFoundWithAHiddenStateToo() =>
        (FourTanks with { Model = () => new SteppedPlant(FourTanks.Plant()) }).Run().AssertHolds();

    [TestMethod]
    public void Feedthrough_IsTracked() => new Exercise(
        () => new OdeModel([0], 1, (t, x, u, dx) => dx[0] = u[0] - x[0], (t, x, u, y) => y[0] = x[0] + (0.5 * u[0])),
        Funnel("0.1", 0.02, 10, "sin(t)^2") with { InputLimit = 5 }).Run().AssertHolds();

    [TestMethod]
    public void FewerInputsThanOutputs_HoldWhatCanBeHeld() => new Exercise(
        () => Plant([0, 0], 1, 2, [], (t, x, u, dx) => (dx[0], dx[1]) = (u[0] - x[0], u[0] - (1.1 * x[1]))),
        Funnel("0.1", 0.02, 10, "sin(t)^2", "sin(t)^2") with { InputLimit = 5 }).Run().AssertHolds();

    [TestMethod]
    [DataRow("dead zone", false)]
    [DataRow("dead zone", true)]
    [DataRow("stiction", false)]
    [DataRow("stiction", true)]
    [DataRow("cube", false)]
    [DataRow("limiter", true)]
    public void InputThatSmallStepsDoNotMove_IsSearchedAcrossItsRange(string kind, bool steps)
    {
        double Force(double u, double speed) => kind switch
        {
            "dead zone" => u - Math.Clamp(u, -2, 2),
            "stiction" => u - Math.Clamp(u + (200 * speed), -2, 2),
            "cube" => u * u * u / 40,
            _ => Math.Clamp(u, -3, 3),
        };
        FunnelMpcOptions task = steps
            ? Funnel("0.02", 0.02, 9, "step(t - 1) - 2*step(t - 5)") with { Settle = 3 }
            : Funnel("0.1", 0.02, 9, "sin(t)^2");
        new Exercise(() => Plant([0, 0], 1, 1, [], (t, x, u, dx) => (dx[0], dx[1]) = (x[1], Force(u[0], x[1]) - x[1])),
            task with { InputLimit = 10 })
            .Run().AssertHolds();
    }

    [TestMethod]
    [DataRow(nameof(SmallActuator), null)]
    [DataRow(nameof(Exercises.SetPoint), "live")]
    [DataRow(nameof(FourTanks), "zero")]
    [DataRow(nameof(Pendulum), "compete")]
    [DataRow(nameof(Lane), "rate")]
    [DataRow(nameof(DeadTime), "dead time")]
    public void Design_SaysWhatTheTheoremCovers(string name, string reason)
    {
        Exercise exercise = Named(name);
        Outcome outcome =
            (exercise with { Options = exercise.Options with { Duration = 2 * exercise.Options.Shift } }).Run();
        foreach (Promise promise in outcome.Controller.Design.Promises)
        {
            Assert.AreEqual(reason is null, promise.IsProven);
            Assert.Contains(reason ?? "", promise.WhyUnproven ?? "");
        }
    }

    private static Exercise Named(string name) => (Exercise)typeof(Exercises).GetProperty(name).GetValue(null);

    /// <summary>Its outputs are the position and then the speed.</summary>
    private static Exercise Axis(int outputs) => new(
        () => Plant([0, 0], 1, outputs, [], (t, x, u, dx) => (dx[0], dx[1]) = (x[1], u[0] - x[1])),
        Funnel("0.05", 0.02, 8, "2*step(t - 1)") with { Settle = 4, InputLimit = 10 });
}
