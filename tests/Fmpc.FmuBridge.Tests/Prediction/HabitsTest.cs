using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.Tests;
using static Fmpc.FmuBridge.Tests.Import.Fmus;

namespace Fmpc.FmuBridge.Tests.Prediction;

/// <summary>What an FMU does not declare is found out, and misleads neither the analysis nor a prediction.</summary>
[TestClass]
public sealed class HabitsTest : IDisposable
{
    private readonly TemporaryFolder folder = new();
    private readonly List<FmuPackage> packages = [];

    public void Dispose()
    {
        packages.ForEach(package => package.Dispose());
        folder.Dispose();
    }

    [TestMethod]
    [DataRow("", false)]
    [DataRow("sample_period=0.001", false)]
    [DataRow("lazy_output=1", false)]
    [DataRow("delay_force=8", true)]
    [DataRow("delay_force=0.1 delay=30", true)]
    [DataRow("wrap_at=0.01", true)]
    public void Open_MemoryOutsideTheStates_TakesCoSimulationOrWarns(string parameters, bool hasMemory)
    {
        var warnings = new List<string>();
        using var listener = new FmuWarnings(warnings.Add);

        Assert.AreEqual(hasMemory, Model(new(), parameters) is ISteppedModel);
        Assert.IsEmpty(warnings);
        Assert.IsInstanceOfType<IOdeModel>(Model(new() { State = false }, parameters));
        Assert.AreEqual(hasMemory, warnings.Exists(warning => warning.Contains("cannot predict rightly")));
    }

    [TestMethod]
    public void Open_StateThatLeavesSomethingOut_WarnsAndDoesNotSerialize()
    {
        var model = (SteppedFmuModel)Model(new() { Exchange = false }, "forgets=1");

        Assert.Contains("the same inputs give other outputs", model.Habits.Warning);
        Assert.IsTrue(model.Save(0));
        Assert.ThrowsExactly<NotSupportedException>(() => model.Serialize(0));
    }

    [TestMethod]
    public void Open_ModelExchangeDoesNotStart_TakesCoSimulation()
    {
        packages.Add(
            FmuPackage.Open(TestFmu.WithDescription(TestFmu.PathOf("StepsOnly"), folder.PathTo("both.fmu"), xml =>
            xml.Replace("<CoSimulation", "<ModelExchange modelIdentifier='StepsOnly'/><CoSimulation"))));

        Assert.IsTrue(FmuModel.Open(packages[0],
            new(["u"], ["y"], ["y"])) is ISteppedModel and FmuModel { Habits.PrefersSteps: true });
    }

    [TestMethod]
    [DataRow("0.01", "constant_step=1 lead=1 damping=2", 1)]
    [DataRow("0.01", "constant_step=1 damping=5", 2)]
    [DataRow("0.1", "constant_step=1 damping=5", 2)]
    [DataRow("0.2", "constant_step=1 lead=1 damping=4", 1)]
    [DataRow(null, "own_step=0.01 damping=5", 2)]
    [DataRow(null, "own_step=0.0001 lead=1", 1)]
    [DataRow(null, "single=1 offset=300", 2)]
    [DataRow("0.001", "single=1 offset=300", 2)]
    public void Analysis_CoarseStepOrSinglePrecision_FindsDegreeAndGain(string preferred, string parameters, int degree)
    {
        PlantAnalysis found = PlantAnalysis.Of(Model(new() { Exchange = false, ConstantStep = preferred }, parameters));

        Assert.AreEqual(degree, found.RelativeDegree);
        Assert.AreEqual(1, found.InputGain[0][0], 0.2);
    }

    [TestMethod]
    [DataRow("0.01", 0.01)]
    [DataRow("0.016666666666666666", 1.0 / 60)]
    public void Open_UndeclaredStep_IsMeasuredExactly(string step, double expected) =>
        Assert.AreEqual(expected, ((ISteppedModel)Model(new() { Exchange = false }, $"own_step={step}")).FixedStep);

    [TestMethod]
    public void Step_ShorterThanTheFixedStep_SetsNothingSoThatOutputsMayBeRead()
    {
        var model = (ISteppedModel)Model(new() { Exchange = false, ConstantStep = "0.01" }, "constant_step=1");

        Assert.IsTrue(model.Step(0, 0.001, [1]) && model.ReadOutputs([0]));
    }

    [TestMethod]
    public void Evaluate_DiscreteInputThenAnEarlierTime_StaysWithinTheStandard()
    {
        packages.Add(FmuPackage.Open(new ExactingFmu().In(folder)));
        var model = (IOdeModel)FmuModel.Open(
            packages[0], new(["u", "hit"], ["y"], ["y"]) { Log = (_, text) => Assert.Fail(text) });
        double[] rates = new double[2];

        Assert.IsTrue(model.Evaluate(5, [0, 0], [1, 1], rates, []) && model.Evaluate(1, [0, 0], [2, 0], rates, []));
        Assert.AreEqual(2, rates[1]);
    }

    [TestMethod]
    [DataRow("MassSpringDamper1", "fk", "x1", 2, 1)]
    [DataRow("MassSpringDamper1", "fk", "v1", 1, 1)]
    [DataRow("Chassis", "force", "position", 2, -0.0025)]
    [DataRow("RoomHeating_OM_RH", "fanspeed", "RAT", 1, 0.0133)]
    public void Analysis_PublicFmuWithAnUndeclaredHabit_FindsDegreeAndGain(
        string name, string input, string output, int degree, double gain)
    {
        packages.Add(FmuPackage.Open(Path.Combine(Repository.External("FMPC_PUBLIC_FMUS"), name + ".fmu")));
        PlantAnalysis found = PlantAnalysis.Of(FmuModel.Open(packages[0], new([input], [output], [output])));

        Assert.AreEqual(degree, found.RelativeDegree);
        Assert.AreEqual(1, found.InputGain[0][0] / gain, 0.05);
    }

    [TestMethod]
    public void Files_AreReadBack_AndAPlainFmuHasNone()
    {
        var habits = new ModelHabits { PrefersSteps = true, Steps = new(1.0 / 60, -1e-5, HidesRollback: true) };
        (string name, byte[] content) = habits.Files().Single();

        Assert.AreEqual(ModelHabits.Plain, ModelHabits.Load(folder.Path));
        Assert.AreEqual(habits, ModelHabits.Load(Path.GetDirectoryName(folder.Write(name, content))));
        Assert.IsEmpty(ModelHabits.Plain.Files());
    }

    private FmuModel Model(ExactingFmu fmu, string parameters)
    {
        packages.Add(FmuPackage.Open(fmu.In(folder)));
        return FmuModel.Open(packages[^1], new(["u"], ["y"], ["y"]) { Parameters = Values(parameters) });
    }
}
