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

        Assert.AreEqual(("u", "x", "y yd x"),
            (NamesOf(binding.Inputs), NamesOf(binding.Outputs), NamesOf(binding.Measured)));
        Assert.AreEqual(("N", "load"), (binding.Inputs[0].Unit, binding.Signals.Single().Variable.Name));
    }

    [TestMethod]
    public void Resolve_ExplicitScenarioWithOnlyTheModel_BindsAlike()
    {
        Scenario scenario = Load("Misbehaving",
            $"signals = {{ disturbance = 1 }}\n[model]\nfmu = '{TestFmu.PathOf("Misbehaving")}'", "y = 0");
        scenario = scenario with { Plant = scenario.Plant with { Path = TestFmu.PathOf("MassOnCar") } };
        ScenarioBinding binding = ScenarioBinding.Resolve(
            ScenarioBinding.Resolve(scenario).Explicit, ModelDescription.Read(scenario.Model.Path));

        Assert.AreEqual(("u", "y"), (NamesOf(binding.Inputs), NamesOf(binding.Measured)));
    }

    [TestMethod]
    public void Resolve_Arrays_AreExpanded()
    {
        ScenarioBinding binding =
            ScenarioBinding.Resolve(
                Load("Chain", "inputs = ['u']\nparameters = { n = 3 }", "'y[3]' = 0\n'y[1]' = 0\n'x[2]' = 0"));

        Assert.AreEqual(("u[1] u[2] u[3]", "y[3] y[1] x[2]"), (NamesOf(binding.Inputs), NamesOf(binding.Outputs)));
    }

    [TestMethod]
    public void Resolve_ArraysSplitIntoScalars_AreNamedWhole()
    {
        Scenario scenario = Renamed(
            "inputs = ['f']\noutputs = ['p']\nparameters = { k = [3, 4, 5], 'k[1,2]' = 7 }", "'p[1]' = 0\n'p[2]' = 0",
            "u f[10]", "load f[9]", "y p[1]", "yd p[2]", "gain k[2,1]", "spring k[1,1]", "damping k[1,2]");
        ScenarioBinding binding = ScenarioBinding.Resolve(scenario);

        Assert.AreEqual(("f[9] f[10]", "p[1] p[2]"), (NamesOf(binding.Inputs), NamesOf(binding.Outputs)));
        Assert.AreEqual("k[1,1]=3 k[2,1]=5 k[1,2]=7",
            string.Join(' ', scenario.Model.Parameters.Select(p => $"{p.Key}={p.Value.Numbers[0]}")));
        AssertRefused(
            () => ScenarioBinding.Resolve(Renamed("parameters = { k = [3, 4, 5] }", "y = 0", "gain k[1]",
                "spring k[2]")), "has 2 elements");
    }

    [TestMethod]
    public void Resolve_StartValueOfAnOutput_GoesToItsStateOrSuggestsIt()
    {
        const string Plant = "inputs = ['u']\nparameters = { y = 2 }";

        Assert.AreEqual("_D_outputAlias_y",
            Renamed(Plant, "y = 0", "x _D_outputAlias_y").Plant.Parameters.Keys.Single());
        AssertRefused(() =>
            ScenarioBinding.Resolve(Renamed(Plant, "y = 0", "x arm.y")), "cannot be set", "Did you mean 'arm.y'?");
    }

    [TestMethod]
    [DataRow("Misbehaving", "inputs = ['laod']", "y = 0", "Did you mean 'load'?")]
    [DataRow("Misbehaving", "inputs = ['yd']", "y = 0", "is not a real input")]
    [DataRow("Misbehaving", "inputs = ['u']", "Y = 0", "Did you mean 'y'?")]
    [DataRow("Misbehaving", "signals = { u = 1, load = 1 }", "y = 0", "none is left to drive")]
    [DataRow("Misbehaving", "inputs = ['u']\nmeasured = ['gain']", "y = 0", "is not a real output or local variable")]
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
        AssertRefused(() =>
            ScenarioBinding.Resolve(WithForceIn("kN", 1000)), "loop.toml", "'u' is in N in the plant, but in kN");

        Scenario WithForceIn(string unit, int factor)
        {
            string model =
                TestFmu.WithDescription(TestFmu.PathOf("Misbehaving"), folder.PathTo(unit + ".fmu"), xml => xml
                .Replace("unit=\"N\"", $"unit='{unit}'")
                .Replace("<UnitDefinitions>",
                    $"<UnitDefinitions><Unit name='{unit}'><BaseUnit kg='1' m='1' s='-2' factor='{factor}'/></Unit>"));
            return Load("Misbehaving", $"inputs = ['u']\n[model]\nfmu = '{model}'", "y = 0");
        }
    }

    /// <summary>
    /// A scenario on the misbehaving FMU of FMI 2.0, with variables renamed by pairs such as <c>"old new"</c>.
    /// </summary>
    private Scenario Renamed(string plant, string reference, params string[] pairs) => LoadFile(
        TestFmu.WithDescription(TestFmu.PathOf("Misbehaving"), folder.PathTo(Path.GetRandomFileName()), xml => pairs
            .Select(pair => pair.Split(' '))
            .Aggregate(xml, (text, pair) => text.Replace($" name=\"{pair[0]}\"", $" name=\"{pair[1]}\""))),
        plant,
        reference);

    private Scenario Load(string fmu, string plant, string reference) =>
        LoadFile(TestFmu.PathOf(fmu, 3), plant, reference);

    private Scenario LoadFile(string path, string plant, string reference) => Scenario.Load(folder.Write("loop.toml", $"""
        [plant]
        fmu = '{path}'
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
