using System.Text;
using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Scenarios;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Scenarios;

/// <summary>
/// The keys for promises, actuators and signals, from the file to the controller's options and the exported copy.
/// </summary>
[TestClass]
public sealed class ScenarioKeysTest : IDisposable
{
    private const string Everything = """
        plant.measured = ["y", "disturbance", "u"]
        plant.signals.disturbance = "sin(t)"
        plant.noise = { disturbance = 0.1, y = 0.2 }
        plant.dead_time.u = 0.2
        model.dead_time = 0.18
        model.signals.disturbance = { table = "day.csv", steps = true, repeat = true }
        reference.y = { input = true, signal = 1 }
        reference.z = 0
        funnel.boundary = { z = { input = true, signal = 2 }, y = { table = "day.csv" } }
        funnel.settle = 3
        limits.s = { min = -1, max = { input = true, signal = "1 + t" } }
        limits.z.max = "5 + t"
        controller.input_rate.u = 50
        controller.input_price = { input = true, signal = 4 }
        controller.enable = true
        uncertain = { m1 = [3, 5], z = [0, 0.1], dead_time.u = [0.1, 0.3] }
        """;

    private readonly TemporaryFolder folder = new();

    public ScenarioKeysTest() => folder.Write("day.csv", "time,value\n0,1\n5,2\n20,3\n");

    public void Dispose() => folder.Dispose();

    [TestMethod]
    public void Resolve_EveryKey_ReachesTheOptions()
    {
        Scenario scenario = Load(Everything);
        ScenarioBinding binding = ScenarioBinding.Resolve(scenario);

        AssertHasEverything(binding);
        Assert.AreEqual(0.2, binding.PlantDeadTime.Single());
        Assert.AreEqual("1 2 1 + t 4 sin(t) 1 ", string.Join(' ', binding.Live.Select(live => live.Feed)));
        Assert.AreEqual(new ValueRange(0.1, 0.3), scenario.Uncertain["dead_time.u"]);
    }

    [TestMethod]
    public void Copy_BindsAlikeWithoutThePlant_AndTellsNothingOfIt()
    {
        foreach ((string name, byte[] content) in ScenarioCopy.Files(
            ScenarioBinding.Resolve(Load(Everything)).Explicit, "model.fmu"))
        {
            folder.Write($"copy/{name}", Encoding.UTF8.GetString(content));
        }

        var copy = Scenario.Load(folder.PathTo("copy", ScenarioCopy.FileName));

        AssertHasEverything(ScenarioBinding.Resolve(copy, ModelDescription.Read(TestFmu.PathOf("MassOnCar"))));
        Assert.DoesNotMatchRegex(@"uncertain|sin\(t\)", File.ReadAllText(copy.Path));
    }

    [TestMethod]
    public void Resolve_OnlyLimits_NeedsNoReferenceAndLeavesTheOtherInputToTheObserver()
    {
        ScenarioBinding binding = ScenarioBinding.Resolve(
            Load("limits.y = { min = -1, max = inf }\nplant.parameters = { disturbance = 2, u = 3 }"));

        Assert.IsEmpty(binding.Options.Reference);
        Assert.IsNull(binding.Options.Limits.Single().Max);
        Assert.AreEqual("u disturbance", string.Join(' ', binding.ModelSetup.Inputs));
        Assert.AreEqual((2, 3),
            (binding.Options.Disturbances.Single().Forecast.ValueAt(7), binding.Options.InputStart.Single()));
    }

    [TestMethod]
    [DataRow("funnel.settle = -1", "funnel.settle: must be a positive number")]
    [DataRow("funnel.settle = '2 min'", "For \"2 min\", write 120")]
    [DataRow("funnel.settle = 3000", "3000 s is longer than the whole run")]
    [DataRow("funnel.settle = 0.003", "shorter than the shift")]
    [DataRow("funnel.boundary = { yy = 1 }",
        "funnel.boundary.yy: this is not one of the outputs that track. Did you mean 'y'?")]
    [DataRow("funnel.boundary = { y = 1 }\nreference.z = 0", "there is none for 'z'")]
    [DataRow("funnel.boundary = { y = -1 }", "funnel.boundary.y: it is -1 at the start")]
    [DataRow("limits.zdd = { max = 1 }", "limits.zdd: ", "Did you mean 'zd'?")]
    [DataRow("limits.z = { maximum = 1 }", "limits.z.maximum: unknown key")]
    [DataRow("limits.z = [-1, 1]", "must be a table like { min = -8, max = 8 }, not a list")]
    [DataRow("limits.z = { min = 't', max = 4 }", "at t = 4 its min, 4, is not below its max")]
    [DataRow("limits.z = { max = 'sqrt(5 - t)' }", "limits.z.max: it has no finite value at t = 5.01")]
    [DataRow("controller.input_rate = -5", "controller.input_rate: must be a positive number")]
    [DataRow("controller.input_rate = '5/min'", "may rise or fall in a second, not the text")]
    [DataRow("controller.input_rate = [1, 2]", "there are 2 values, but the controller drives 'u'")]
    [DataRow("controller.input_rate.uu = 1", "controller.input_rate.uu: this is not one of the inputs",
        "Did you mean 'u'?")]
    [DataRow("controller.input_price.disturbance = 1",
        "controller.input_price.disturbance: this is not one of the inputs")]
    [DataRow("controller.input_price = [1, 2]", "there are 2 values")]
    [DataRow("controller.enable = 'yes'", "controller.enable: ")]
    [DataRow("plant.dead_time.u = -1", "plant.dead_time.u: must be zero or a positive number")]
    [DataRow("plant.dead_time.u = '200 ms'", "write 0.2")]
    [DataRow("model.dead_time.u = 200", "model.dead_time.u: 200 s is longer than the whole run")]
    [DataRow("model.dead_time = [1, 2]", "model.dead_time: there are 2 values")]
    [DataRow("model.dead_time = 1\nplant.dead_time.y = 1", "plant.dead_time.y: this is not one of the inputs")]
    [DataRow("model.signals.disturbanse = 1", "Did you mean 'disturbance'?")]
    [DataRow("model.signals.u = 1", "cannot have a forecast too")]
    [DataRow("model.signals.disturbance = { table = 'day.csv' }\nsimulation.stop = 21",
        "ends at t = 20, before the run's stop at 21")]
    [DataRow("model.signals.disturbance = { table = 'day.csv' }\nsimulation.stop = 72000", "as in \"time [h]\"")]
    [DataRow("model.signals.disturbance = { table = 'day.csv', repeat = 10 }",
        "spans 20 s, so it cannot repeat every 10 s")]
    [DataRow("model.signals.disturbance = { table = 'day.csv', repeat = '24 h' }", "write 86400")]
    [DataRow("simulation.date = '01/02/2024'", "must be a date in quotes")]
    [DataRow("uncertain.m1 = [5, 3]", "the lower one first")]
    [DataRow("uncertain.m1 = [-1, 3]", "uncertain.m1: ", "must be at least 0")]
    [DataRow("uncertain.m11 = [1, 3]", "Did you mean 'm1'?")]
    [DataRow("uncertain.dead_time.y = [1, 3]", "uncertain.dead_time.y: this is not one of the inputs")]
    [DataRow("uncertain.dead_time.u = [-1, 3]", "cannot be negative")]
    [DataRow("model.learn.m1 = 3", "must be a range")]
    public void Resolve_WrongKey_NamesItsLineAndTheCure(string line, params string[] expected)
    {
        string boundary = line.Contains("funnel.boundary") ? "" : "funnel.boundary = 1";

        Import.Fmus.AssertRefused(() =>
            ScenarioBinding.Resolve(Load($"{line}\nreference.y = 0\n{boundary}")), ["s.toml, line ", .. expected]);
    }

    [TestMethod]
    public void Load_BoundaryWithoutAReference_IsRefused() =>
        Import.Fmus.AssertRefused(() =>
            Load("limits.y.max = 1\nfunnel.boundary = 1"), "funnel.boundary: there is no reference");

    [TestMethod]
    [DataRow("", 0, 0.3)]
    [DataRow("simulation.date = '2024-01-15 07:00'", 1, 0.3)]
    [DataRow("simulation.date = '2024-01-15T05:00:00Z'", 0, 0.1)]
    public void Load_TablesWithDatesAndClockTimes_ShareOneClock(string date, double hoursIn, double price)
    {
        folder.Write("tariff.csv", "time,price\n06:00,0.3\n22:00,0.1\n");
        folder.Write("real.csv",
            "date,value\n2024-01-15 06:00+01:00,0\n2024-01-15 07:00+01:00,1\n2024-01-15 08:00+01:00,2\n");
        folder.Write("told.csv",
            "date,value\n2024-01-15 04:00+01:00,-2\n2024-01-15 06:00+01:00,0\n2024-01-15 08:00+01:00,2\n");

        Scenario scenario = Load($$"""
            limits.y.max = 1
            controller.input_price = { table = "tariff.csv", steps = true, repeat = true }
            plant.signals.disturbance = { table = "real.csv" }
            model.signals.disturbance = { table = "told.csv" }
            {{date}}
            """);

        Assert.AreEqual(hoursIn, scenario.Signals["disturbance"].ValueAt(0), 1e-9);
        Assert.AreEqual(hoursIn, scenario.Forecasts["disturbance"].ValueAt(0), 1e-9);
        Assert.AreEqual((price, 0.1),
            (scenario.Options.InputPrice[0].ValueAt(86_400), scenario.Options.InputPrice[0].ValueAt(18 * 3600)));
    }

    private static void AssertHasEverything(ScenarioBinding binding)
    {
        FunnelMpcOptions options = binding.Options;
        Assert.AreEqual(
            "reference.y boundary.z limit.s.max price.u disturbance enable applied.u",
            string.Join(' ', binding.Live.Select(live => live.Name)));
        Assert.AreEqual(("y z s", "y"),
            (string.Join(' ', options.OutputNames), string.Join(' ', binding.ModelSetup.Measured)));
        Assert.AreEqual((3, 50, 0.18, 0.2),
            (options.Settle.Value, options.InputRate.Single(), options.DeadTime.Single(),
                options.MeasurementNoise.Single()));
        Assert.AreEqual((2, -1, 1, 7),
            (options.Limits[0].Output, options.Limits[0].Min.ValueAt(0), options.Limits[1].Output,
                options.Limits[1].Max.ValueAt(2)));
        Assert.AreEqual((2, 1),
            (options.Boundaries[0].ValueAt(5), options.Disturbances.Single().Forecast.ValueAt(24.9)));
    }

    private Scenario Load(string text) => Scenario.Load(folder.Write("s.toml", $"""
        plant.fmu = '{TestFmu.PathOf("MassOnCar")}'
        plant.inputs = ["u"]
        controller.shift = 0.04
        controller.input_limit = 20
        {(text.Contains("simulation.stop") ? "" : "simulation.stop = 10")}
        {text}
        """));
}
