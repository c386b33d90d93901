using System.Text.RegularExpressions;
using Fmpc.Controller;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Identification;

[TestClass]
public sealed class FmuIdentificationTest : IDisposable
{
    private static readonly TimeSpan Ample = TimeSpan.FromMinutes(2);
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void MassOnCar_WithoutState_SharesFourStatesAmongFiveOutputs(int version)
    {
        Identified result = Identify(Stateless("MassOnCar", version), new() { Inputs = ["u"] });
        LinearModel model = result.Model;

        Assert.AreEqual(4, model.StateCount);
        Assert.HasCount(5, model.Outputs);
        Assert.AreEqual(2, result.Outputs[0].Found.Shape.Integrators);
        Assert.AreEqual(0, (model.C * model.B)[0, 0], 1e-12);
        Assert.AreEqual(1 / 9.0, (model.C * model.A * model.B)[0, 0], 1e-4);
        Assert.IsTrue(model.Outputs.All(output => output.Fit > 0.999));
        Assert.AreEqual(0, model.Inputs[0].DeadTime);
    }

    [TestMethod]
    public void FixedStep_IsKept()
    {
        string fixedStep =
            TestFmu.WithDescription(Stateless("HeatedRod"), folder.PathTo("fixed.fmu"), xml => Regex.Replace(
            Regex.Replace(xml, "<DefaultExperiment[^>]*>", "").Replace("StepSize=\"true\"", "StepSize=\"false\""),
            "<ModelVariables>",
            "<DefaultExperiment stepSize=\"0.03\"/><ModelVariables>"));
        Identified result = Identify(fixedStep, new());

        Assert.IsTrue(result.Data.Used.All(run => Math.Abs(Math.IEEERemainder(run.Step, 0.03)) < 1e-9));
        Assert.AreEqual(1, (result.Model.C * result.Model.B)[0, 0], 0.05);
        Assert.IsGreaterThan(0.99, result.Model.Outputs[0].Fit.Value);
    }

    [TestMethod]
    public void Reactor_DriftingFromItsStart_StartsWhereThePlantDoes()
    {
        LinearModel model = Identify(Stateless("Reactor"), new() { Outputs = ["y"] }).Model;

        Assert.AreEqual(-1.25, model.A[0, 0], 1e-3);
        Assert.AreEqual(0, model.Outputs[0].WorkingPoint, 0.1);
        Assert.AreEqual(270, model.Outputs[0].WorkingPoint + (model.C * model.Start)[0], 1e-9);
    }

    [TestMethod]
    public void Range_SetsTheWorkingPoint()
    {
        var request = new IdentifyRequest { Ranges = new Dictionary<string, (double, double)> { ["u"] = (2, 4) } };
        LinearModel model = Identify(TestFmu.PathOf("HeatedRod"), request).Model;

        // The rod takes tanh(1) for each kelvin at its end, behind a contact of conductance 2.
        Assert.AreEqual(3, model.Inputs[0].WorkingPoint);
        Assert.AreEqual((2, 4), model.Inputs[0].Range);
        Assert.AreEqual(3 * (0.5 + (1 / Math.Tanh(1))), model.Outputs[0].WorkingPoint, 0.03);
    }

    [TestMethod]
    public void FallingArm_IsNotSupported() =>
        Assert.IsFalse(Identify(TestFmu.PathOf("RobotArm"), new() { Inputs = ["tau1"], Outputs = ["q1"] }).IsSupported);

    [TestMethod]
    public void Progress_RisesToOne()
    {
        var progress = new Shares();
        using FmuPackage package = FmuPackage.Open(TestFmu.PathOf("Reactor"));
        Identifier.FromFmu(package, new() { Outputs = ["y"] }, new Budget(Ample, progress));

        Assert.IsTrue(progress.Zip(progress.Skip(1)).All(pair => pair.First <= pair.Second + 1e-12));
        Assert.AreEqual(1, progress[^1]);
    }

    [TestMethod]
    public void Budget_CancelledOrSpent_EndsTheWork()
    {
        using FmuPackage package = FmuPackage.Open(TestFmu.PathOf("Reactor"));

        Assert.ThrowsExactly<OperationCanceledException>(() =>
            Identifier.FromFmu(package, new(), new Budget(Ample, null, new(canceled: true))));
        Assert.Contains("--time",
            Assert.ThrowsExactly<FmpcException>(() =>
                Identifier.FromFmu(package, new(), new Budget(TimeSpan.Zero))).Message);
    }

    private static Identified Identify(string path, IdentifyRequest request)
    {
        using FmuPackage package = FmuPackage.Open(path);
        return Identifier.FromFmu(package, request, new Budget(Ample));
    }

    private string Stateless(string name, int version = 2) => StatelessFmu.Of(name, folder, version);

    private sealed class Shares : List<double>, IProgress<double>
    {
        public void Report(double value) => Add(value);
    }
}
