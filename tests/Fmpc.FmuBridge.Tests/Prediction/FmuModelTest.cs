using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.Tests;
using static Fmpc.FmuBridge.Tests.Import.Fmus;

namespace Fmpc.FmuBridge.Tests.Prediction;

/// <summary>The misbehaving FMU's state is (w, v, x), with der(v) = u + load − x − v/2 and y = x.</summary>
[TestClass]
public sealed class FmuModelTest : IDisposable
{
    private readonly List<IDisposable> opened = [];
    private readonly List<string> messages = [];

    public void Dispose() => opened.AsEnumerable().Reverse().ToList().ForEach(item => item.Dispose());

    [TestMethod]
    public void Open_ChoosesTheKindOfModel()
    {
        using FmuPackage plain = Open("MassOnCar");
        using FmuModel model = FmuModel.Open(plain, new(["u"], ["y"], ["z", "y"]));

        Assert.IsTrue(model is IOdeModel and not IHybridModel);
        Assert.AreEqual(1, model.MeasurementOf(0));
        Assert.IsInstanceOfType<IHybridModel>(Model<FmuModel>("Misbehaving", ""));
        Assert.IsInstanceOfType<ISteppedModel>(Model<FmuModel>("StepsOnly", ""));
        AssertRefused(() => Model<FmuModel>("StepsOnlyStateless", ""), "cannot predict",
            "Export it again with Model Exchange", "[model]");
    }

    [TestMethod]
    [DataRow("MassOnCar", true)]
    [DataRow("Misbehaving", true)]
    [DataRow("StepsOnly", true)]
    [DataRow("Stateless", false)]
    public void CanSerializeMemory_OnlyWhereExact(string name, bool expected) =>
        Assert.AreEqual(expected, FmuModel.CanSerializeMemory(ModelDescription.Read(TestFmu.PathOf(name))));

    [TestMethod]
    [DataRow("Misbehaving", 2)]
    [DataRow("Stateless", 3)]
    public void Evaluate_StaleOutputsAndZeroNominals_DoNotShow(string name, int version)
    {
        var model = Model<IOdeModel>(
            name, "stale_outputs=1 zero_nominals=1 no_state_in_continuous_mode=1 cubic=1 load=10 x=3", version);
        double[] rates = new double[3], output = new double[1], measured = new double[2];

        Assert.IsTrue(model.Evaluate(0, [0, 0, 1], [0], rates, []) && model.Evaluate(0, [0, 4, 2], [1], rates, output));
        Assert.AreEqual((2, 1 + 10 - 2 - 8 - 2), (output[0], rates[1]));
        Assert.IsTrue(model.Measure(0, [0, 5, 6], [1], measured));
        CollectionAssert.AreEqual(new[] { 5.0, 6 }, measured);
        CollectionAssert.AreEqual(
            new[] { 1.0, 1, 1, 0, 0, 3 }, (double[])[.. model.StateNominals, .. model.InitialState]);
    }

    [TestMethod]
    [DataRow("Misbehaving", 2)]
    [DataRow("Misbehaving", 3)]
    [DataRow("Misbehaving", 4)]
    [DataRow("Misbehaving", 5)]
    [DataRow("Stateless", 3)]
    public void Evaluate_AfterAFailure_WorksAgainAndLogsOnce(string name, int fault)
    {
        var model = Model<IOdeModel>(name, $"fault={fault} fault_beyond=10 gain=2");
        double[] rates = new double[3], output = new double[1];
        for (int i = 0; i < 20; i++)
        {
            Assert.IsFalse(model.Evaluate(i, [0, 0, 11 + i], [1], rates, output));
            Assert.IsTrue(model.Evaluate(i, [0, 0, 5], [1], rates, output));
            Assert.AreEqual(-3, rates[1]);
        }

        Assert.HasCount(fault == 5 ? 0 : 1, messages);
    }

    [TestMethod]
    [DataRow("Misbehaving", 2)]
    [DataRow("Misbehaving", 3)]
    [DataRow("Stateless", 2)]
    [DataRow("Stateless", 3)]
    public void Restore_ReturnsAcrossHysteresisAndTimeEvents(string name, int version)
    {
        const string Parameters =
            "relay_force=1 relay_band=1 toggle_force=10 toggle_period=1 no_state_in_continuous_mode=1 fault_beyond=9";
        IHybridModel model =
            Model<IHybridModel>(name, Parameters, version), other = Model<IHybridModel>(name, Parameters, version);

        Assert.IsTrue(model.Save(0) && model.Update(0.5, [0, 0, 2], [0]) && model.Save(1)
            && model.Update(1, [0, 0, 0], [0]) && model.Save(2));
        Assert.IsTrue(model.Update(2, [0, 0, -2], [0]));
        Assert.AreEqual((-1, 3), Mode(model));
        foreach ((int slot, double force,
            double next) in new[] { (2, 11.0, 2.0), (1, 1, 1), (0, -1, 1), (1, 1, 1), (2, 11, 2) })
        {
            Assert.IsTrue(model.Restore(slot));
            Assert.AreEqual((force, next), Mode(model));
            Assert.IsFalse(model.Evaluate(0, [0, 0, 10], [0], new double[3], []));
            Assert.AreEqual((force, next), Mode(model), "after a failure");
            if (name == "Stateless")
            {
                Assert.ThrowsExactly<NotSupportedException>(() => model.Serialize(slot));
                continue;
            }

            Assert.IsTrue(other.Deserialize(0, model.Serialize(slot)) && other.Restore(0));
            Assert.AreEqual((force, next), Mode(other), "in another instance");
            Assert.IsFalse(other.Deserialize(0, model.Serialize(0).AsSpan(0, 50)));
        }
    }

    [TestMethod]
    public void Restore_WithoutFmuState_AfterMoreEventsThanAreKept()
    {
        var model = Model<IHybridModel>("Stateless", "toggle_force=10 toggle_period=1");

        Assert.IsTrue(Enumerable.Range(1, 101).All(time => model.Update(time, [0, 0, 0], [0])));
        Assert.IsTrue(model.Save(0) && model.Update(102, [0, 0, 0], [0]) && model.Restore(0));
        Assert.AreEqual((10, 102), Mode(model));
    }

    [TestMethod]
    public void Update_AtAKick_ChangesTheState()
    {
        var model = Model<IHybridModel>("Misbehaving", "kick_time=2 kick_speed=3");
        double[] state = [0, 1, 0];

        Assert.IsTrue(model.Update(model.NextEventTime, state, [0]));
        Assert.AreEqual((4, double.PositiveInfinity), (state[1], model.NextEventTime));
    }

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void SetParameters_StartsTheFmuAnewWithItsOtherValues_AndAllocatesNothing(int version)
    {
        using FmuPackage package = Open("MassOnCar", version);
        using FmuModel opened = FmuModel.Open(
            package, new(["u"], ["y"], ["y"]) { Parameters = Values("m2=2 angle=0"), Learned = ["m1"] });
        var model = (IOdeModel)opened;
        double[] state = new double[4], input = [1], rates = new double[4], first = [5], second = [8];

        Assert.IsTrue(model.SetParameters(first) && model.Evaluate(0, state, input, rates, []));
        long before = GC.GetAllocatedBytesForCurrentThread();
        bool done = model.SetParameters(second) && model.Evaluate(0, state, input, rates, []);
        Assert.AreEqual(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.IsTrue(done);
        Assert.AreEqual(1.0 / 8, rates[2], 1e-12);
    }

    [TestMethod]
    public void EvaluateAndEvents_OnceWarm_AllocateNothing()
    {
        var model = Model<IHybridModel>("Misbehaving", "relay_force=1 relay_band=1");
        double[] state = [0, 0, 2], rates = new double[3];
        bool Round() =>
            model.Save(0) && model.Update(1, state, [0]) && model.Evaluate(1, state, [1], rates, rates.AsSpan(0, 1))
            && model.Restore(0);

        Assert.IsTrue(Round() && Round());
        long before = GC.GetAllocatedBytesForCurrentThread();
        bool done = Round() && Round();
        Assert.AreEqual(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.IsTrue(done);
    }

    [TestMethod]
    [DataRow(2, 2)]
    [DataRow(2, 3)]
    [DataRow(3, 3)]
    public void Restore_SteppedModelAfterAFailure_RepeatsItself(int version, int fault)
    {
        var model = Model<ISteppedModel>("StepsOnly", $"fault={fault} fault_beyond=10", version);
        double[] first = [0], second = [0];

        Assert.IsTrue(model.Save(3) && model.Step(0, 1, [1]) && model.ReadOutputs(first));
        Assert.IsFalse(model.Step(1, 1, [1000]) && model.Step(2, 1, [1000]));
        Assert.IsFalse(model.Deserialize(0, [1, 2, 3]));
        Assert.IsTrue(model.Deserialize(0, model.Serialize(3)) && model.Restore(0) && model.Step(0, 1, [1])
            && model.ReadOutputs(second));
        Assert.AreEqual(first[0], second[0]);
        Assert.AreEqual(0.39, first[0], 0.01);
    }

    /// <summary>The switched force at the origin, and the next time event.</summary>
    private static (double Force, double Next) Mode(IHybridModel model)
    {
        var rates = new double[3];
        Assert.IsTrue(model.Evaluate(0, [0, 0, 0], [0], rates, []));
        return (rates[1], model.NextEventTime);
    }

    private T Model<T>(string name, string parameters, int version = 2)
    {
        FmuPackage package = Open(name, version);
        opened.Add(package);
        opened.Add(
            FmuModel.Open(package,
                new(["u"], ["y"],
                    ["v", "y"])
                { Parameters = Values(parameters), Log = (_, text) => messages.Add(text) }));
        return (T)opened[^1];
    }
}
