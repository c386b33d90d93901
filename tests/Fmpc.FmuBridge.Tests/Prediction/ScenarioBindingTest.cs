using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.Tests;
using static Fmpc.FmuBridge.Tests.Import.Fmus;

namespace Fmpc.FmuBridge.Tests.Prediction;

[TestClass]
public sealed class ScenarioBindingTest : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    public void Resolve_Defaults_DriveWhatHasNoSignalAndMeasureOutputsAndTracked()
    {
        ScenarioBinding binding = ScenarioBinding.Resolve(Load("Misbehaving", "signals = { load = 1 }", "x = 0"));

        Assert.AreEqual(("u", "x", "y yd x"), (NamesOf(binding.Inputs), NamesOf(binding.Outputs), NamesOf(binding.Measured)));
        Assert.AreEqual(("N", "load"), (binding.Inputs[0].Unit, binding.Signals.Single().Variable.Name));
    }

    [TestMethod]
    public void Resolve_ExplicitScenarioWithOnlyTheModel_BindsAlike()
    {
        Scenario scenario = Load("Misbehaving", $"signals = {{ disturbance = 1 }}\n[model]\nfmu = '{TestFmu.PathOf("Misbehaving")}'", "y = 0");
        scenario = scenario with { Plant = scenario.Plant with { Path = TestFmu.PathOf("MassOnCar") } };
        ScenarioBinding binding = ScenarioBinding.Resolve(ScenarioBinding.Resolve(scenario).Explicit, ModelDescription.Read(scenario.Model.Path));

        Assert.AreEqual(("u", "y"), (NamesOf(binding.Inputs), NamesOf(binding.Measured)));
    }

    [TestMethod]
    public void Resolve_Arrays_AreExpanded()
    {
        ScenarioBinding binding =
            ScenarioBinding.Resolve(Load("Chain", "inputs = ['u']\nparameters = { n = 3 }", "'y[3]' = 0\n'y[1]' = 0\n'x[2]' = 0"));

        Assert.AreEqual(("u[1] u[2] u[3]", "y[3] y[1] x[2]"), (NamesOf(binding.Inputs), NamesOf(binding.Outputs)));
    }

    [TestMethod]
    [DataRow("Misbehaving", "inputs = ['laod']", "y = 0", "Did you mean 'load'?")]
    [DataRow("Misbehaving", "inputs = ['yd']", "y = 0", "is not a real input")]
    [DataRow("Misbehaving", "inputs = ['u']", "Y = 0", "Did you mean 'y'?")]
    [DataRow("Misbehaving", "", "y = 0", "2 to drive ('u', 'load') and 1 to track")]
    [DataRow("Misbehaving", "inputs = ['u']\nmeasured = ['u']", "y = 0", "is not a real output or local variable")]
    [DataRow("Misbehaving", "inputs = ['u']\nsignals = { u = 1 }", "y = 0", "signal")]
    [DataRow("Misbehaving", "parameters = { sprng = 1 }", "y = 0", "Did you mean 'spring'?")]
    [DataRow("Chain", "", "y = 0", "is an array")]
    [DataRow("StepsOnlyStateless", "inputs = ['u']", "y = 0", "cannot predict")]
    public void Resolve_Fault_NamesFileAndCause(string fmu, string plant, string reference, string cause) =>
        AssertRefused(() => ScenarioBinding.Resolve(Load(fmu, plant, reference)), "loop.toml", cause);

    [TestMethod]
    public void Resolve_ModelWithOtherUnits_IsRefusedUnlessOnlyTheirNamesDiffer()
    {
        Assert.AreEqual("N", ScenarioBinding.Resolve(WithForceIn("newton", 1)).Inputs[0].Unit);
        AssertRefused(() => ScenarioBinding.Resolve(WithForceIn("kN", 1000)), "loop.toml", "'u' is in N in the plant, but in kN");

        Scenario WithForceIn(string unit, int factor)
        {
            string model = TestFmu.WithDescription(TestFmu.PathOf("Misbehaving"), folder.PathTo(unit + ".fmu"), xml => xml
                .Replace("unit=\"N\"", $"unit='{unit}'")
                .Replace("<UnitDefinitions>",
                    $"<UnitDefinitions><Unit name='{unit}'><BaseUnit kg='1' m='1' s='-2' factor='{factor}'/></Unit>"));
            return Load("Misbehaving", $"inputs = ['u']\n[model]\nfmu = '{model}'", "y = 0");
        }
    }

    private Scenario Load(string fmu, string plant, string reference) => Scenario.Load(folder.Write("loop.toml", $"""
        [plant]
        fmu = '{TestFmu.PathOf(fmu, 3)}'
        {plant}
        [reference]
        {reference}
        [funnel]
        boundary = "1"
        [controller]
        shift = 0.1
        input_limit = 1
        """));
}
