using System.Text;
using Fmpc.Controller;
using Fmpc.FmuBridge.Scenarios;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Scenarios;

[TestClass]
public sealed class ScenarioTest : IDisposable
{
    private const string Least = """
        [plant]
        fmu = "Plant.fmu"
        [reference]
        y = "cos(t)"
        [funnel]
        boundary = "0.1 + exp(-t)"
        [controller]
        shift = 0.04
        input_limit = 20

        """;

    private const string Full = """
        format = 1
        [plant]  # Größe – in €
        fmu = "new/tank.fmu"
        inputs = ["u", "pump.v"]
        outputs = ["mass.s", "Höhe", "z"]
        measured = ["mass.s", "w"]
        parameters = { mass.m = 4, on = true, A = [[1, 2], [3, 4]], name = "a\"b" }
        signals = { motor.input = "2*sin(3*t)" }
        noise = { w = 0.001 }
        [model]
        parameters = { mass.m = 6 }
        [reference]
        z = { input = true, signal = "cos(t)" }
        "Höhe" = 2
        mass.s = { table = "tables/ramp.csv", column = "y" }
        [funnel]
        boundary = "0.1 + exp(-t)"
        scale = { mass.s = 10 }
        design = "theorem"
        alpha = 1.5
        beta = 0.15
        gamma = 0.5
        gains = [14]
        auxiliary = ["0.5 + exp(-t)"]
        epsilon = [0.94, 0.99]
        [controller]
        shift = 0.04
        horizon = 0.6
        step = 0.02
        input_limit = 20
        input_min = { pump.v = 0 }
        input_max = [1e22, inf]
        input_offset = 1e-7
        input_weight = 0.01
        feedback = true
        observer = false
        max_iterations = 3
        coupling = 2
        scheme = "constrained"
        [simulation]
        start = 1
        stop = 9
        seed = 7

        """;

    private readonly TemporaryFolder folder = new();

    public ScenarioTest() => folder.Write("tables/ramp.csv", "time,y\n0,0\n10,5\n");

    public void Dispose() => folder.Dispose();

    [TestMethod]
    public void Load_LeastFile_FillsInDefaults()
    {
        Scenario scenario = Load(Least);
        Assert.AreEqual(new SimulationSettings(0, 10, 0.04, 1), scenario.Simulation);
        Assert.AreEqual(folder.PathTo("Plant.fmu"), scenario.Model.Path);
        Assert.AreEqual(DesignRule.Tight, scenario.Options.Design);
        Assert.AreEqual("y", scenario.ReferenceNames.Single());
        Assert.IsNull(scenario.Inputs);
    }

    [TestMethod]
    public void Load_EveryKey() => AssertIsFull(Load(Full));

    [TestMethod]
    [DataRow(65001, true)]
    [DataRow(1200, true)]
    [DataRow(1200, false)]
    [DataRow(1201, true)]
    [DataRow(1252, false)]
    public void Load_AnyEncoding(int codePage, bool marked)
    {
        Encoding encoding = CodePagesEncodingProvider.Instance.GetEncoding(codePage) ?? Encoding.GetEncoding(codePage);
        AssertIsFull(Scenario.Load(
            folder.Write("s.toml", [.. marked ? encoding.GetPreamble() : [], .. encoding.GetBytes(Full)])));
    }

    [TestMethod]
    [DataRow("\n", "\r\n")]
    [DataRow("\n", "\r")]
    [DataRow(" = ", "\u00A0=\t")]
    [DataRow("/", @"\")]
    [DataRow("/", @"\\")]
    [DataRow("\"new/tank.fmu\"", @"'.\new\tank.fmu'")]
    [DataRow("new/", @"\u006Eew/")]
    [DataRow("mass.s =", "\"mass.s\" =")]
    [DataRow("mass.m =", "'mass.m' =")]
    [DataRow("mass.s = { table = \"tables/ramp.csv\", column = \"y\" }",
        "[reference.mass.s]\ntable = 'tables/ramp.csv'")]
    [DataRow("[model]\nparameters = { mass.m = 6 }", "[model.parameters]\nmass.m = 6\n[model]\nfmu = 'new/tank.fmu'")]
    public void Load_OtherSpelling(string clean, string typed) => AssertIsFull(Load(Full.Replace(clean, typed)));

    [TestMethod]
    public void Load_AnotherModel_TakesNoParametersFromThePlant() =>
        Assert.AreEqual("mass.m",
            Load(Full.Replace("[model]", "[model]\nfmu = 'other.fmu'")).Model.Parameters.Keys.Single());

    [TestMethod]
    [DataRow("shift =", "shfit =", "line 8: controller.shfit: unknown key. Did you mean 'shift'?")]
    [DataRow("[funnel]", "[funel]", "line 5: funel: unknown key. Did you mean 'funnel'?")]
    [DataRow("20", "20\nstop = 3", "line 10: controller.stop: unknown key. It belongs under [simulation].")]
    [DataRow("0.04", "-1", "line 8: controller.shift: must be a positive number, not -1.")]
    [DataRow("0.04", "\"fast\"", "not the text \"fast\"")]
    [DataRow("0.04", "'0.04'", "without quotes")]
    [DataRow("0.04", "nan", "not NaN")]
    [DataRow("0.04", "0,04", "line 8: not valid TOML")]
    [DataRow("0.04", "0.04\nshift = 1", "line 9: controller.shift is already set on line 8")]
    [DataRow("\"cos(t)\"", "“cos(t)”", "straight quotes")]
    [DataRow("cos(t)", "cos(t", "line 4: reference.y: The formula \"cos(t\" is wrong at column 4")]
    [DataRow("\"cos(t)\"", "{ tabel = 'a.csv' }", "Did you mean 'table'?")]
    [DataRow("\"cos(t)\"", "{ table = 'tables/Ramp.cvs' }", "does not exist. Did you mean 'ramp.csv'?")]
    [DataRow("\"cos(t)\"", "{ table = 'tables/ramp.csv' }\n[simulation]\nstop = 11",
        "ramp.csv, line 3: the table ends at t = 10")]
    [DataRow("[reference]", "outputs = ['yy']\n[reference]", "Did you mean 'yy'?")]
    [DataRow("[reference]", "signals = { d = 'log(t - 1)' }\n[reference]",
        "line 3: plant.signals.d: it has no finite value")]
    [DataRow("input_limit", "input_min", "controller.input_limit: missing")]
    [DataRow("[funnel]", "[funnel]\ndesign = 'best'", "\"tight\" or \"theorem\"")]
    [DataRow("[plant]", "format = 2\n[plant]", "reads format 1")]
    [DataRow("20", "20\n[simulation]\nstep = 0.1", "step 0.1 is longer than the shift 0.04")]
    [DataRow("20", "20\n[simulation]\nstop = 1e12", "the limit is 50,000,000")]
    public void Load_Mistake_IsNamedWithItsLine(string right, string wrong, string expected) =>
        Assert.Contains(expected, Refusal(Least.Replace(right, wrong)));

    [TestMethod]
    public void Load_SeveralMistakes_AreListedInOrder() => CollectionAssert.AreEqual(
        new[] { "line 4", "line 8", "line 10" },
        Refusal(Least.Replace("0.04", "0").Replace("cos", "kos") + "horizont = 1")
            .Split('\n').Select(line => line.Split(", ")[1].Split(':')[0]).ToArray());

    [TestMethod]
    [DataRow("a = ", "[", 100_000, "not valid TOML")]
    [DataRow("a = ", "{a=", 100_000, "not valid TOML")]
    [DataRow("a = 1\n", "b.", 100_000, "more than 64 levels")]
    [DataRow("#", "x", 2_000_000, "limit of 1 MB")]
    public void Load_PastALimit(string start, string part, int count, string expected) =>
        Assert.Contains(expected, Refusal(start + string.Concat(Enumerable.Repeat(part, count)) + "c = 1"));

    [TestMethod]
    public void Load_MutatedFiles_GiveAScenarioOrACleanError()
    {
        int refused = 0;
        foreach (string text in Mutations.Of(Full, 1500))
        {
            try
            {
                Assert.IsGreaterThan(0, Load(text).Simulation.Step);
            }
            catch (FmpcException error)
            {
                refused++;
                Assert.StartsWith(folder.PathTo("s.toml"), error.Message);
            }
        }

        Assert.IsInRange(500, 1499, refused);
    }

    [TestMethod]
    public void Locate_PointsToTheSetting()
    {
        Scenario scenario = Load(Least);
        FmpcException located = scenario.Locate(new FmpcException("Too small.", nameof(FunnelMpcOptions.InputLimit)));
        Assert.EndsWith("s.toml, line 9: controller.input_limit: Too small.", scenario.Locate(located).Message);
    }

    [TestMethod]
    public void OptionsFor_UnknownName() =>
        Assert.Contains("line 31",
            Assert.ThrowsExactly<FmpcException>(() => Load(Full).OptionsFor(["u", "pump.w"], ["w"])).Message);

    [TestMethod]
    public void Copy_StandsAloneAndKeepsChangedOptions()
    {
        Scenario original = Load(Full);
        using var elsewhere = new TemporaryFolder();
        foreach ((string name, byte[] content) in ScenarioCopy.Files(
            original with { Options = original.Options with { InputLimit = 8 } }, "model.fmu"))
        {
            elsewhere.Write(name, content);
        }

        var copy = Scenario.Load(elsewhere.PathTo(ScenarioCopy.FileName));
        Assert.AreEqual(elsewhere.PathTo("model.fmu"), copy.Model.Path);
        AssertControllerIsFull(copy, inputLimit: 8);
    }

    private static void AssertControllerIsFull(Scenario scenario, double inputLimit)
    {
        FunnelMpcOptions o = scenario.OptionsFor(scenario.Inputs, scenario.Measured);
        CollectionAssert.AreEqual(new[] { "mass.s", "Höhe", "z" }, scenario.ReferenceNames.ToArray());
        CollectionAssert.AreEqual(new[] { 2.5, 2, 0 }, o.Reference.Select(signal => signal.ValueAt(5)).ToArray());
        CollectionAssert.AreEqual(
            new double?[] { 1.5, 0.15, 0.5, 0.04, 0.6, 0.02, inputLimit, 0.01, 3, 8, 1.1, 1.5 },
            new[]
            {
                o.Alpha, o.Beta, o.Gamma, o.Shift, o.Horizon, o.Step, o.InputLimit, o.InputWeight, o.MaxIterations,
                    o.Duration,
                o.Boundary.ValueAt(0), o.AuxiliaryBoundaries[0].ValueAt(0),
            });
        CollectionAssert.AreEqual(
            new[] { 10, 1, 1, 14, 0.94, 0.99, double.NegativeInfinity, 0, 1e22, double.PositiveInfinity, 1e-7, 0,
                0.001 },
            new[] { o.OutputScale, o.Gains, o.Epsilon, o.InputMin, o.InputMax, o.InputOffset,
                o.MeasurementNoise }.SelectMany(list => list)
                .ToArray());
        Assert.AreEqual(
            (DesignRule.Theorem, Scheme.Constrained, true, false, 2),
            (o.Design, o.Scheme, o.Feedback, o.Observer.Value, scenario.Coupling));
        CollectionAssert.AreEqual(
            new double[] { 6, 1, 1, 2, 3, 4 },
            scenario.Model.Parameters.Values.SelectMany(value => value.Numbers).ToArray());
        Assert.AreEqual("a\"b", scenario.Model.Parameters["name"].Text);
        Assert.IsInstanceOfType<LiveSignal>(o.Reference[2]);
        Assert.AreEqual("motor.input", scenario.Signals.Keys.Single());
    }

    private void AssertIsFull(Scenario scenario)
    {
        AssertControllerIsFull(scenario, inputLimit: 20);
        Assert.AreEqual(folder.PathTo("new", "tank.fmu"), scenario.Plant.Path);
        Assert.AreEqual(4, scenario.Plant.Parameters["mass.m"].Numbers[0]);
        Assert.AreEqual("cos(t)", scenario.InRun(scenario.Options.Reference[2]).ToString());
        Assert.AreEqual(new SimulationSettings(1, 9, 0.02, 7), scenario.Simulation);
    }

    private Scenario Load(string text) => Scenario.Load(folder.Write("s.toml", text));

    private string Refusal(string text) => Assert.ThrowsExactly<FmpcException>(() => Load(text)).Message;
}
