using System.Xml.Linq;
using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Tests.Import;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Simulation;

/// <summary>The plants in <c>fmus/</c> on their own, since every closed-loop test leans on them.</summary>
[TestClass]
public sealed class ReferencePlantsTest
{
    public static IEnumerable<(string, int)> Plants =>
        new[]
        {
            "MassOnCar", "Reactor", "RobotArm", "DelayedOscillator", "HeatedRod", "HeatedRod500", "Servo", "FourTanks",
                "Pendulum", "Battery",
            "House", "Lane", "HeatExchanger", "TwoMass",
        }.SelectMany(name => new[] { (name, 2), (name, 3) });

    [TestMethod]
    [DynamicData(nameof(Plants))]
    [DataRow("Misbehaving", 2)]
    [DataRow("Misbehaving", 3)]
    [DataRow("Chain", 3)]
    public void Description_IsValid(string plant, int version)
    {
        using FmuPackage package = Fmus.Open(plant, version);

        Schemas.AssertValid(
            XDocument.Load(Path.Combine(package.Folder, "modelDescription.xml")),
            $"fmi{version}/fmi{version}ModelDescription.xsd");
    }

    [TestMethod]
    [DynamicData(nameof(Plants))]
    public void DoStep_OneLongStepOrManyOddOnes_EndAlike(string plant, int version)
    {
        using FmuPackage package = Fmus.Open(plant, version);

        AssertClose(Respond(package, 2, 1), Respond(package, 2, 617), 1e-6);
    }

    [TestMethod]
    [DataRow("HeatedRod", 1e-4)]
    [DataRow("HeatedRod500", 1e-6)]
    public void HeatedRod_ConstantInput_SettlesWhereTheContinuousRodDoes(string plant, double tolerance)
    {
        using FmuPackage package = Fmus.Open(plant);

        Assert.AreEqual(0.5 + (1 / Math.Tanh(1)), Respond(package, 100, 1)[0], tolerance);
    }

    [TestMethod]
    public void DelayedOscillator_BeforeDelayAndBacklashAct_IsADampedMass()
    {
        using FmuPackage package = Fmus.Open("DelayedOscillator");

        Assert.AreEqual(0.8 - (4 * (1 - Math.Exp(-0.2))), Respond(package, 0.4, 3)[0], 1e-10);
    }

    [TestMethod]
    public void DelayedOscillator_SwingingToAndFro_AgreesWithFineEulerSteps()
    {
        const int PerSecond = 200_000;
        double[] y = new double[(3 * PerSecond) + 1];
        double speed = 0, follower = 0;
        for (int k = 0; k < 3 * PerSecond; k++)
        {
            follower = Math.Clamp(follower, y[k] - 0.1, y[k] + 0.1);
            y[k + 1] = y[k] + (speed / PerSecond);
            speed += ((2 * Math.Sin(y[Math.Max(0, k - (PerSecond / 2))])) - (0.5 * speed) + follower
                + Force(k / PerSecond)) / PerSecond;
        }

        using FmuPackage package = Fmus.Open("DelayedOscillator");

        AssertClose([y[^1], speed], Respond(package, 3, 3, Force), 2e-4);

        static double Force(int second) => second == 1 ? -6 : 2;
    }

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void IllegalCall_IsAnError(int version)
    {
        using FmuPackage package = Fmus.Open("MassOnCar", version);
        FmuInstance early =
            package.Instantiate(FmuKind.CoSimulation, "early"), late = package.Start(), skipping = package.Start();

        Assert.IsFalse(early.DoStep(0, 1));
        Assert.IsFalse(late.Group("m1").Write([2]));
        Assert.IsFalse(skipping.DoStep(1, 1));

        Assert.Contains("not allowed in the state Instantiated", early.Error("fails").Message);
        Assert.Contains("m1 cannot be set now", late.Error("fails").Message);
        Assert.Contains("expected a step from t = 0", skipping.Error("fails").Message);
    }

    [TestMethod]
    [DataRow("MassOnCar")]
    [DataRow("Reactor")]
    [DataRow("RobotArm")]
    [DataRow("HeatedRod")]
    [DataRow("Servo")]
    [DataRow("FourTanks")]
    [DataRow("Pendulum")]
    [DataRow("Battery")]
    [DataRow("House")]
    [DataRow("Lane")]
    [DataRow("HeatExchanger")]
    [DataRow("TwoMass")]
    public void ModelicaModel_ExportedByOpenModelica_AgreesWithTheEquationsInC(string plant)
    {
        using var folder = new TemporaryFolder();
        using FmuPackage exported = FmuPackage.Open(OpenModelica.Export(folder, plant)), ours = Fmus.Open(plant);
        string[] inputs = [.. ours.Description.Inputs.Select(input => input.Name)];
        string[] outputs = [.. ours.Description.Outputs.Select(output => output.Name)];
        using var model = (OdeFmuModel)FmuModel.Open(exported, new ModelSetup(inputs, [], outputs));
        var simulation = new ModelSimulation(model, 0);
        double[] input = [.. inputs.Select(_ => plant == "Reactor" ? 400.0 : 1)], reached = new double[outputs.Length];

        Assert.IsTrue(Enumerable.Range(1, 100).All(step => simulation.Advance(step * 0.02, input)));
        Assert.IsTrue(model.Measure(2, simulation.State, input, reached));

        AssertClose(Respond(ours, 2, 1, _ => input[0]), reached, 1e-5);
    }

    [TestMethod]
    public void ModelicaModel_OfTheDelayedOscillator_AgreesWithTheEquationsInC()
    {
        using var folder = new TemporaryFolder();
        folder.Write("Driven.mo",
            File.ReadAllText(Repository.PathTo("fmus", "DelayedOscillator", "DelayedOscillator.mo"))
            + "model Driven DelayedOscillator plant(u = if time >= 1 and time < 2 then -6 else 2); end Driven;");
        OpenModelica.Run(folder, """
            loadFile("Driven.mo");
            simulate(Driven, stopTime = 3, numberOfIntervals = 3000, tolerance = 1e-9);
            writeFile("y.txt", String(val(plant.y, 3), significantDigits = 9));
            """);
        using FmuPackage ours = Fmus.Open("DelayedOscillator");

        double simulated =
            double.Parse(File.ReadAllText(folder.PathTo("y.txt")), System.Globalization.CultureInfo.InvariantCulture);

        Assert.AreEqual(simulated, Respond(ours, 3, 3, second => second == 1 ? -6 : 2)[0], 1e-4);
    }

    /// <summary>
    /// All outputs after equal co-simulation steps, in each of which every input has one value: 1 by default.
    /// </summary>
    private static double[] Respond(FmuPackage package, double stop, int steps, Func<int, double> inputInStep = null)
    {
        using FmuInstance instance = package.Start();
        VariableGroup inputs = instance.Select(instance.Description.Inputs);
        for (int step = 0; step < steps; step++)
        {
            Assert.IsTrue(inputs.Write([.. inputs.Variables.Select(_ => inputInStep?.Invoke(step) ?? 1)]));
            Assert.IsTrue(instance.DoStep(stop * step / steps, stop / steps));
        }

        return instance.Read([.. instance.Description.Outputs.Select(output => output.Name)]);
    }

    private static void AssertClose(double[] expected, double[] actual, double tolerance)
    {
        foreach ((double wanted, double got) in expected.Zip(actual))
        {
            Assert.AreEqual(wanted, got, tolerance * (1 + Math.Abs(wanted)));
        }
    }
}
