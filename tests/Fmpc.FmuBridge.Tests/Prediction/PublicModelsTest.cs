using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Prediction;

/// <summary>The adapter on FMUs that other people's tools have made.</summary>
[TestClass]
public sealed class PublicModelsTest
{
    /// <summary>
    /// A ball dropped from 1 m bounces at √(2/g) with 0.7 of its speed, and is at 0.49 m at 1.7 times that time.
    /// </summary>
    [TestMethod]
    [DataRow("2", "BouncingBall", "h", 0.767589, 0.49)]
    [DataRow("3", "BouncingBall", "h", 0.767589, 0.49)]
    [DataRow("2", "Stair", "counter", 3.5, 4)]
    [DataRow("3", "Stair", "counter", 3.5, 4)]
    public void Restore_WithAndWithoutFmuState_RepeatsTheEvents(
        string version, string name, string output, double time, double expected)
    {
        using var folder = new TemporaryFolder();
        string path = PathOf("reference", version, name);
        foreach (string fmu in new[] { path,
            TestFmu.WithDescription(path, folder.PathTo("plain.fmu"), xml =>
                xml.Replace("canGetAndSet", "cannotGetAndSet")) })
        {
            using FmuPackage package = FmuPackage.Open(fmu);
            using var model = (HybridFmuModel)FmuModel.Open(package, new([], [output], []));
            Assert.IsTrue(model.Save(0));
            for (int round = 0; round < 3; round++)
            {
                var simulation = new ModelSimulation(model, 0);
                double[] value = [0];

                Assert.IsTrue(model.Restore(0)
                    && Enumerable.Range(1, 20).All(step => simulation.Advance(time * step / 20, [])));
                Assert.IsTrue(model.Evaluate(time, simulation.State, [], [], value));
                Assert.AreEqual(expected, value[0], 1e-5);
            }
        }
    }

    [TestMethod]
    [DataRow("DualMassOscillator.System1", "F", "x1")]
    [DataRow("MassLeft", "disp2", "disp1")]
    [DataRow("Drivetrain", "tau", "w")]
    public void Restart_ManyTimes_KeepsWorking(string name, string input, string output)
    {
        using FmuPackage package = FmuPackage.Open(PathOf(name));
        FmuInstance instance = package.Instantiate(FmuKind.ModelExchange, "model");
        for (int i = 0; i < 1200; i++)
        {
            instance.Restart();
            OdeFmuModel.Initialize(instance, 0);
        }

        using var model = (OdeFmuModel)FmuModel.Open(package, new([input], [output], []));
        double[] state = [.. model.InitialState.ToArray().Select(_ => 2.0)], rates = [.. state], value = [0];
        Assert.IsTrue(model.Evaluate(0, model.InitialState, [0], rates, [])
            && model.Evaluate(0, state, [0], rates, value));
        Assert.AreEqual(2, value[0]);
    }

    private static string PathOf(params string[] parts) =>
        Path.Combine([Repository.External("FMPC_PUBLIC_FMUS"), .. parts]) + ".fmu";
}
