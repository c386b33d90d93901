using System.IO.Compression;
using System.Text.RegularExpressions;
using Fmpc.Controller;
using Fmpc.FmuBridge;

namespace Fmpc.Tests.Loops;

/// <summary>Closed loops on FMUs that follow the standards, and notice an importer that does not.</summary>
[TestClass]
public sealed class StandardTest : IDisposable
{
    private const string Discards = "discard_from = 2, discard_until = 2.2";

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Run_InputMakesTheStateJump_IsSeenThroughBothInterfaces(int version)
    {
        const string Hit = "plant.signals = { hit = 'step(t - 3)' }";
        Outcome integrated = Plant(new(version) { Steps = false }, "hit_speed = 3").With(Hit).Run();

        Assert.AreEqual(RunVerdict.LeftFunnel, integrated.Result.Verdict);
        integrated.AssertSameAs(Plant(new(version), "hit_speed = 3").With(Hit).Run(), "y", 1e-4);
    }

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Run_DelayKeptAtCompletedSteps_PredictsThroughCoSimulation(int version) =>
        OwnModel(new(version), "delay_force = 8").With("funnel.boundary = '0.01 + exp(-t)'").Run().AssertHeld(0.3);

    [TestMethod]
    public void Run_OutputRefreshedOnlyByCompletedSteps_Holds() =>
        OwnModel(new() { Steps = false }, "lazy_output = true").Run().AssertHeld(0.2);

    [TestMethod]
    [DataRow(2, true)]
    [DataRow(2, false)]
    [DataRow(3, false)]
    public void Run_PlantDiscardsLongSteps_TakesThemInParts(int version, bool hasState) =>
        Plant(new(version) { Exchange = false, State = hasState }, Discards).Run().AssertHeld()
            .AssertSameAs(Plant(new(), "").Run(), "y", 1e-6);

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Run_ModelDiscardsLongSteps_Holds(int version) =>
        OwnModel(new(version) { Exchange = false }, Discards).Run().AssertHeld(0.2);

    [TestMethod]
    [DataRow("0.2")]
    [DataRow("0.003")]
    [DataRow("")]
    public void Run_PlantTakesAnyConstantStep_IsNotHeldToTheOneItPrefers(string preferred) =>
        Plant(new() { Exchange = false, ConstantStep = preferred }, "constant_step = true").Run()
            .AssertSameAs(Plant(new(), "").Run(), "y", 1e-6);

    [TestMethod]
    [DataRow("0.01")]
    [DataRow("0.2")]
    [DataRow("")]
    public void Run_ModelNeedsAConstantStep_Holds(string preferred) =>
        OwnModel(new() { Exchange = false, ConstantStep = preferred }, "constant_step = true")
            .With("simulation.stop = 2").Run()
            .AssertHeld(0.5);

    [TestMethod]
    public void Run_PlantHasAStepThatItDoesNotDeclare_IsSteppedOnThatGrid()
    {
        Plant(new() { Exchange = false }, "own_step = 0.01").Run().AssertSameAs(Plant(new(), "").Run(), "y", 1e-6);
        OwnModel(new() { Exchange = false }, "own_step = 0.01").Run().AssertHeld(0.2);
    }

    [TestMethod]
    [DataRow(true)]
    [DataRow(false)]
    public void Run_SamplerStartedOnDay200_IsAsOnDay0(bool hasSteps)
    {
        double RatioFrom(int start) => OwnModel(new() { Steps = hasSteps }, "sample_period = 0.004").With(
            $"simulation.start = {start}", $"simulation.stop = {start + 2}", $"reference.y = 'sin(t - {start})'",
                "plant.measured = ['p', 'v']")
            .Run().AssertHeld().Result.MaxErrorRatio;

        Assert.AreEqual(1, RatioFrom(17_280_000) / RatioFrom(0), 0.02);
    }

    [TestMethod]
    [DataRow(true, "['y']", 0)]
    [DataRow(false, "['y', 'v']", 0)]
    [DataRow(false, "['y']", 1)]
    public void Run_OutputInSinglePrecisionFarFromZero_Holds(bool hasSteps, string measured, int bend) =>
        OwnModel(new(3) { Steps = hasSteps }, $"single = true, offset = 300, bend = {bend}")
            .With("reference.y = '300 + sin(t)'", $"plant.measured = {measured}").Run().AssertHeld(0.15);

    [TestMethod]
    [OSCondition(OperatingSystems.Linux)]
    [DataRow(true)]
    [DataRow(false)]
    public void Run_FmuWithClocks_Holds(bool exchange) => Loop.Oscillator("").AsItsOwnModel()
        .WithFmu("plant", ClockedFmu.Build(folder.PathTo("Clocked.fmu"), exchange, "intervalVariability='fixed'")).Run()
        .AssertHeld(0.2);

    [TestMethod]
    [OSCondition(OperatingSystems.Linux)]
    public void Run_PlantAndModelBringLibrariesOfOneName_EachUsesItsOwn()
    {
        string weak = ClockedFmu.Build(
            folder.PathTo("Weak.fmu"), exchange: false, null, "double drive_gain(void) { return 0.02; }");

        Outcome run = Loop.Oscillator("").WithFmu("plant", weak)
            .WithFmu("model", ClockedFmu.Build(folder.PathTo("Nominal.fmu"), true, null)).Run();

        Assert.AreEqual(RunVerdict.LeftFunnel, run.Result.Verdict);
    }

    [TestMethod]
    public void Run_NeitherInterfaceCanPredict_WarnsInTheSummary() => Assert.Contains(
        "cannot predict rightly", OwnModel(new() { State = false }, "delay_force = 1").With("simulation.stop = 1")
            .Run().Summary["warnings"].ToString());

    [TestMethod]
    [DataRow("sample_period = 0.01", true, true)]
    [DataRow("sample_period = 0.01", false, false)]
    [DataRow("", false, true)]
    public void Export_DeclaresFmuStateOnlyWhereARepeatIsExact(string parameters, bool serializes, bool expected) =>
        Assert.AreEqual(expected, DeclaresState(OwnModel(new() { Serializes = serializes }, parameters)));

    [TestMethod]
    public void Export_ModelDiffersInItsLastBits_DeclaresNoFmuState() =>
        Assert.IsFalse(DeclaresState(Loop.Oscillator("jitter = true").AsItsOwnModel()));

    [TestMethod]
    [DataRow("unit='%'", "unit='1'", true)]
    [DataRow("unit='degC'", "unit='K'", true)]
    [DataRow("unit='kW'", "unit='W'", true)]
    [DataRow("unit='degC' relativeQuantity='true'", "unit='K' relativeQuantity='true'", false)]
    [DataRow("unit='N'", "unit='m/s2'", false)]
    public void Run_InputHasAnotherUnitInTheModel_IsRefusedIfItsScaleDiffers(
        string inPlant, string inModel, bool isRefused)
    {
        ExactingFmu With(string unit) =>
            new(3) { Edit = xml => Regex.Replace(xml, "(?<=name=\"u\"[^>]*)unit=\"N\"", unit) };
        Loop loop =
            OwnModel(With(inPlant), "").WithFmu("model", With(inModel).In(folder)).With("simulation.stop = 0.2");

        if (isRefused)
        {
            Assert.Contains("values are not converted", Assert.ThrowsExactly<FmpcException>(loop.Run).Message);
        }
        else
        {
            loop.Run().AssertHeld();
        }
    }

    [TestMethod]
    public void Run_TimeInHours_IsTheScenariosUnitAndNeverMixedWithSeconds()
    {
        var inHours = new ExactingFmu(3)
        {
            Edit = xml =>
            xml.Replace("causality=\"independent\"", "causality=\"independent\" unit=\"h\"")
        };
        Loop Following(string heading) =>
            OwnModel(inHours, "")
                .With($"reference.y = {{ table = '{folder.Write("r.csv", heading + ",y\n0,0\n2,1\n9,1\n")}' }}");

        Assert.AreEqual(1, Following("time").Run().At("reference.y", 4), 1e-6);
        Assert.Contains("counts time in h", Assert.ThrowsExactly<FmpcException>(Following("time [h]").Run).Message);
        Assert.Contains("time is in h in the plant, but in s",
            Assert.ThrowsExactly<FmpcException>(Plant(inHours, "").Run).Message);
    }

    private bool DeclaresState(Loop loop)
    {
        ControllerExport.Write(loop.Load(folder), folder.PathTo("controller.fmu"));
        using ZipArchive fmu = ZipFile.OpenRead(folder.PathTo("controller.fmu"));
        using var description = new StreamReader(fmu.GetEntry("modelDescription.xml").Open());
        return description.ReadToEnd().Contains("canGetAndSetFMUstate=\"true\"");
    }

    private Loop OwnModel(ExactingFmu fmu, string parameters) =>
        Loop.Oscillator(parameters).WithFmu("plant", fmu.In(folder)).AsItsOwnModel()
            .With("controller.input_limit = 20", "simulation.stop = 5");

    /// <summary>The plant under a model that has none of its habits.</summary>
    private Loop Plant(ExactingFmu fmu, string parameters) =>
        OwnModel(fmu, parameters).WithFmu("model", TestFmu.PathOf("Exacting"));
}
