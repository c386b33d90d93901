using Fmpc.Controller;

namespace Fmpc.Tests.Loops;

/// <summary>However the plant has to be stepped, and whatever it holds, the loop is the same.</summary>
[TestClass]
public sealed class PlantKindsTest
{
    private const string Events = "relay_force = 0.5, relay_band = 0.3, toggle_force = 0.5, toggle_period = 0.73";
    private const string Stiff = "stiffness = 1e5, lag_force = 1, cubic = 1";

    [TestMethod]
    [DataRow("", 2)]
    [DataRow(Events, 2)]
    [DataRow(Events, 3)]
    [DataRow(Stiff, 3)]
    [DataRow("stale_outputs = true, zero_nominals = true, jitter = true", 2)]
    public void Run_PlantWithModelExchangeOnly_AgreesWithCoSimulation(string parameters, int version)
    {
        const string Load = "plant.signals = { load = '0.5*sin(3*t)' }";
        Outcome integrated = Loop.Oscillator(parameters, "ExchangeOnly", version).With(Load).Run().AssertHeld();

        integrated.AssertSameAs(Loop.Oscillator(parameters).With(Load).Run(), "y", 1e-5);
    }

    [TestMethod]
    [DataRow("Misbehaving", Events)]
    [DataRow("Stateless", Events)]
    [DataRow("StepsOnly", Events)]
    [DataRow("Misbehaving", Stiff + ", wrong_partials = true")]
    [DataRow("Misbehaving", "fault_beyond = 1.5")]
    [DataRow("Stateless", "fault_beyond = 1.5, fault = 5")]
    public void Run_DifficultModel_Holds(string variant, string parameters) =>
        Loop.Oscillator(parameters, variant).AsItsOwnModel().Run().AssertHeld();

    [TestMethod]
    public void Run_PlantTakesOneEulerStepPerCall_IsSteppedFinelyEnough() =>
        Loop.Oscillator("euler_step = true").Run().AssertSameAs(Loop.Oscillator("").Run(), "y", 1e-4);

    [TestMethod]
    public void Run_EulerStepsCannotCopeWithTheStiffness_IntegratesInstead()
    {
        const string VeryStiff = "stiffness = 4e4, lag_force = 1";
        Outcome run = Loop.Oscillator(VeryStiff + ", euler_step = true").Run().AssertHeld();

        run.AssertSameAs(Loop.Oscillator(VeryStiff).Run(), "y", 1e-5);
        Assert.Contains("Model Exchange instead", run.Result.Log.Single());
    }

    [TestMethod]
    [DataRow(2, "0.02", "canHandleVariableCommunicationStepSize=\"false\"")]
    [DataRow(3, "0.02", "canHandleVariableCommunicationStepSize=\"true\" fixedInternalStepSize=\"0.02\"")]
    [DataRow(3, "0.004", "canHandleVariableCommunicationStepSize=\"true\" fixedInternalStepSize=\"0.004\"")]
    public void Run_PlantWithAFixedStep_IsSteppedOnItsGrid(int version, string step, string attributes)
    {
        using var folder = new TemporaryFolder();

        WithFixedStep(folder, version, step, attributes).Run(folder).AssertSameAs(Loop.Oscillator("").Run(), "y", 1e-6);
    }

    [TestMethod]
    public void Run_FixedStepLongerThanTheMasters_NamesBoth()
    {
        using var folder = new TemporaryFolder();

        string message =
            Assert.ThrowsExactly<FmpcException>(() => WithFixedStep(folder, 2, "0.1", "").Run(folder)).Message;

        Assert.Contains("fixed steps of 0.1, which do not divide the master's step 0.04", message);
    }

    [TestMethod]
    public void Run_ArraysSizedByAStructuralParameter_Holds()
    {
        Outcome run = new Loop("""
            [reference]
            "y[1]" = "sin(t)"
            "y[2]" = 1
            "y[3]" = "-t/5"
            """).WithFmu("plant", TestFmu.PathOf("Chain", 3)).With(
            "plant.parameters = { n = 3, gain = [1, -2, 0.5] }", "funnel.boundary = '0.1 + 2*exp(-t)'",
            "funnel.scale = [1, 1, 0.5]",
            "controller.shift = 0.05", "controller.input_limit = 10", "simulation.stop = 5").Run().AssertHeld();

        double[] errors = [run.At("y[1]", 5) - Math.Sin(5), run.At("y[2]", 5) - 1, (run.At("y[3]", 5) + 1) / 0.5];
        Assert.AreEqual(errors.Aggregate(double.Hypot), run.At("error", 5), 1e-12);
    }

    private static Loop WithFixedStep(TemporaryFolder folder, int version, string step, string attributes) =>
        Loop.Oscillator($"fixed_step = {step}").WithFmu("plant", TestFmu.WithDescription(
            TestFmu.PathOf("StepsOnly", version), folder.PathTo("Fixed.fmu"), xml => xml
            .Replace("canHandleVariableCommunicationStepSize=\"true\"", attributes)
            .Replace("<DefaultExperiment", $"<DefaultExperiment stepSize=\"{step}\"")));
}
