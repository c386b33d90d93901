using Fmpc.FmuBridge;
using Fmpc.Tests.Loops;
using static System.Math;
using static Fmpc.Tests.Tasks.Judge;

namespace Fmpc.Tests.Tasks;

/// <summary>
/// Tasks that control engineers bring, through the native FMU. None sets a horizon, a gain or a weight: the defaults
/// must do.
/// </summary>
[TestClass]
public sealed class TasksTest
{
    /// <summary>No controller can do it on less than 2.62 N.</summary>
    [TestMethod]
    public void SmallActuator_ThePapersFunnelOnASixthOfItsForce() => Car("""
        reference.y = "cos(t)"
        funnel.boundary = "0.1 + 11*exp(-1.35*t) - 7*exp(-1.5*t)"
        controller = { shift = 0.04, input_limit = 3.3 }
        simulation.stop = 10
        """).Ends(10).Keeps("y", Around(Cos, t => 0.1 + (11 * Exp(-1.35 * t)) - (7 * Exp(-1.5 * t)))).Drives("u", -3.3, 3.3);

    /// <summary>The fastest possible move of 10 m takes 3.0 s.</summary>
    [TestMethod]
    public void SetPoint_MovedWithoutNotice() => Car("""
        reference.y = { input = true, signal = "10*step(t - 2) - 9*step(t - 10) + 0.5*step(t - 16)" }
        funnel = { boundary = 0.1, settle = 3.8 }
        controller = { shift = 0.04, input_limit = 20 }
        simulation.stop = 22
        """).Ends(22).Keeps("y", Steps(0, [(2, 10), (10, 1), (16, 1.5)], _ => 0.1, 3.8)).Drives("u", -20, 20);

    /// <summary>The earliest possible return is at t = 9.5.</summary>
    [TestMethod]
    public void Overload_ReturnsQuicklyWithoutRinging() => Car("""
        plant.signals.disturbance = "25*step(t - 5)*step(7 - t)"
        reference.y = 0
        funnel.boundary = 0.1
        controller = { shift = 0.04, input_limit = 20 }
        simulation.stop = 20
        """).Ends(20, RunVerdict.LeftFunnel).Keeps("y", t => t is < 5 or >= 10.3 ? (-0.1, 0.1) : (-0.35, Open)).Drives("u", -20, 20);

    /// <summary>A textbook LQG peaks at 2.2.</summary>
    [TestMethod]
    public void Calm_UnderNoiseAndAWrongModel() => Car("""
        plant.measured = ["y"]
        plant.noise.y = 0.01
        plant.parameters = { m1 = 4.8, k = 1.6 }
        model.parameters = { m1 = 4, k = 2 }
        reference.y = "0.25*(1 - cos(t))"
        funnel.boundary = 0.1
        controller = { shift = 0.02, input_limit = 60 }
        simulation.stop = 20
        """).Ends(20).Keeps("y", Around(t => 0.25 * (1 - Cos(t)), 0.1)).Drives("u", -8, 8);

    [TestMethod]
    public void Servo_MixedDegreesWithinLimits() => Loop.Example("servo").Run().Ends(0.4)
        .Keeps("phi", Steps(0, [(0.02, 10)], _ => 0.02, 0.26)).Keeps("id", Between(-0.3, 0.3))
        .Keeps("iq", Between(-8, 8)).Keeps("w", Between(-70, 70)).Drives("vd", -24, 24).Drives("vq", -24, 24);

    [TestMethod]
    public void FourTanks_WithAnUnstableZero() => Loop.Example("four-tanks").Run().Ends(2000)
        .Keeps("h1", Around(t => 13.44 + Tanh((t - 600) / 150), 0.3)).Keeps("h2", Around(_ => 13.17, 0.3))
        .Drives("v1", 0, 10).Drives("v2", 0, 10);

    [TestMethod]
    public void Pendulum_StaysUpWhileTheCartMoves() => Loop.Example("pendulum").Run().Ends(8)
        .Keeps("x", Steps(0, [(1, 1)], _ => 0.02, 3)).Keeps("phi", Between(-0.2, 0.2)).Drives("F", -10, 10);

    [TestMethod]
    public void Battery_ChargesWithinItsLimits() => Loop.Example("battery").Run().Ends(2000)
        .Keeps("charge", Steps(0.2, [(0, 0.8)], _ => 0.01, 1450)).Keeps("voltage", Between(-Open, 4.15))
        .Keeps("T", Between(-Open, 38))
        .Drives("current", 0, 9);

    /// <summary>With hindsight the least cost is 8.77e8.</summary>
    [TestMethod]
    public void House_StaysComfortableAtNearlyTheLeastCost()
    {
        Outcome run = Loop.Example("house").Run().Ends(324000).Keeps("room", Between(20, 23)).Drives("heat", 0, 7000);

        double cost = run.CostOf("heat", t => 2 + Tanh(5 * Sin(2 * PI * (t - 21600) / 86400)));
        Assert.IsLessThanOrEqualTo(1.15 * 8.77e8, cost);
        Assert.AreEqual(cost, (double)run.Summary["input_cost"], 0.03 * cost);
    }

    [TestMethod]
    public void Lane_WithSlowSteering() =>
        Loop.Example("lane").Run().Ends(15).Keeps("offset", Between(-0.1, 0.1)).Drives("steer", -0.1, 0.1, rate: 0.06);

    [TestMethod]
    public void DeadTime_WithAModelThatIsALittleWrong() => Loop.Example("heat-exchanger").Run().Ends(800)
        .Keeps("T", Steps(50, [(200, 58), (500, 44)], t => 0.6 + (3 * Exp(-t / 80)), 140)).Drives("valve", 0, 1);

    /// <summary>Neither stage can follow the reference alone.</summary>
    [TestMethod]
    public void TwoActuators_ShareOneOutput() => Run("TwoStages", """
        reference.y = "0.2*(1 - cos(t)) + 0.003*(1 - cos(30*t))"
        funnel.boundary = 0.0005
        controller = { shift = 0.005, input_min = { force = -0.7, volts = -6 }, input_max = { force = 0.7, volts = 6 } }
        simulation.stop = 6
        """).Ends(6).Keeps("y", Around(t => (0.2 * (1 - Cos(t))) + (0.003 * (1 - Cos(30 * t))), 0.0005))
        .Drives("force", -0.7, 0.7).Drives("volts", -6, 6);

    [TestMethod]
    public void Drone_WithASingularGain() => Run("Drone", """
        reference = { x = "2*sin(t)", z = "0.5*sin(2*t)" }
        funnel.boundary = { x = "0.05 + 2*exp(-t)", z = "0.05 + 2*exp(-t)" }
        limits.phi = { min = -0.6, max = 0.6 }
        controller = { shift = 0.02, input_min = 0, input_max = 8 }
        simulation.stop = 10
        """).Ends(10).Keeps("x", Around(t => 2 * Sin(t), t => 0.05 + (2 * Exp(-t))))
        .Keeps("z", Around(t => 0.5 * Sin(2 * t), t => 0.05 + (2 * Exp(-t)))).Keeps("phi", Between(-0.6, 0.6))
        .Drives("left", 0, 8).Drives("right", 0, 8);

    /// <summary>On the angle alone it uses 12 % of the funnel.</summary>
    [TestMethod]
    public void MoreSensors_DoNotMakeALoadWorse() => Run("LoadedMotor", """
        plant.signals.load = "0.5*step(t - 0.45)"
        reference.phi = "5 + 5*tanh((t - 0.25)/0.06)"
        funnel.boundary = 0.02
        controller = { shift = 0.0002, input_limit = 170 }
        simulation.stop = 0.6
        """).Ends(0.6).Keeps("phi", Around(t => 5 + (5 * Tanh((t - 0.25) / 0.06)), 0.005)).Drives("vq", -170, 170);

    [TestMethod]
    public void Following_ALoadThatDoesNotActLikeTheInput() => Run("Follower", """
        plant.signals.lead = "25 - 2*min(max(t - 15, 0), 6) + min(max(t - 35, 0), 12)"
        reference.spare = 0
        funnel.boundary = "2 + 3*exp(-t/3)"
        controller = { shift = 0.1, input_min = -3.5, input_max = 2 }
        simulation.stop = 60
        """).Ends(60).Keeps("spare", Around(_ => 0, t => 2 + (3 * Exp(-t / 3)))).Drives("pedal", -3.5, 2);

    [TestMethod]
    public void Chain_Of240StatesUnderAnObserver() => Run("SpringChain", """
        reference.y = "0.5*sin(2*t)"
        funnel.boundary = "0.1 + 2*exp(-t)"
        controller = { shift = 0.04, input_min = -30, input_max = 30 }
        simulation.stop = 6
        """).Ends(6).Keeps("y", Around(t => 0.5 * Sin(2 * t), t => 0.1 + (2 * Exp(-t)))).Drives("u", -30, 30);

    /// <summary>The first case of BOPTEST: 10 m², and an efficiency of 0.99. An ideal thermostat takes 2.26 kWh/m².</summary>
    [TestMethod]
    public void Zone_StartingOnItsLimit_HasNoDiscomfortOnLittleEnergy()
    {
        Outcome run = Run("Zone", """
            plant.signals.outside = "20 + 10*sin(2*pi*t/86400)"
            model.signals.outside = "20 + 10*sin(2*pi*t/86400)"
            limits.T = { min = 20, max = 23 }
            controller = { shift = 300, input_min = 0, input_max = 10000, input_price = 1 }
            simulation.stop = 172800
            """).Ends(172800).Keeps("T", Between(20, 23)).Drives("heating", 0, 10000).Drives("cooling", 0, 10000);

        double energy = (run.CostOf("heating", _ => 1) + run.CostOf("cooling", _ => 1)) / 0.99 / 3.6e6 / 10;
        Console.WriteLine($"{energy} kWh/m²");
        Assert.IsLessThanOrEqualTo(2.35, energy);
    }

    private static Outcome Car(string text) =>
        new Loop($"plant.fmu = '{TestFmu.PathOf("MassOnCar")}'\nplant.inputs = ['u']\n{text}").Run();

    private static Outcome Run(string plant, string text) =>
        new Loop($"plant.fmu = '{Repository.PathTo("tests", "TaskPlants", plant + ".fmu")}'\n{text}").Run();
}
