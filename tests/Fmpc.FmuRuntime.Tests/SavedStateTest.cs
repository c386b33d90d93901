using System.IO.Compression;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuRuntime.Tests;

[TestClass]
public sealed class SavedStateTest
{
    [TestMethod]
    [DataRow("paper", "")]
    [DataRow("paper", "live")]
    [DataRow("mismatch", "")]
    [DataRow("mismatch", "feedback")]
    [DataRow("reactor", "")]
    [DataRow("arm", "")]
    [DataRow("delay", "")]
    [DataRow("rod", "")]
    public void Restore_InTheSameInstanceAndANewOne_RepeatsTheBits(string example, string variant)
    {
        using var folder = new TemporaryFolder();
        string unpacked = Examples.Unpack(
            Examples.CopyTo(folder, example, text => variant switch
            {
                "live" => ControllerExportTest.Live(text),
                "feedback" => text.Replace("[controller]", "[controller]\nfeedback = true"),
                _ => text,
            }),
            folder.PathTo("controller"));
        AssertRepeats(unpacked, ("input_weight", 0.02));
    }

    [TestMethod]
    [DataRow("Misbehaving", 2, "relay_force = 0.5, relay_band = 0.004, toggle_force = 0.3, toggle_period = 0.13",
        "y = 0.3", "model.gain")]
    [DataRow("StepsOnly", 3, "relay_force = 0.5, relay_band = 0.004", "y = 0.3", "model.gain")]
    [DataRow("Stateless", 2, "cubic = 1", "y = 0.3", "model.gain")]
    [DataRow("Chain", 3, "n = 2", "'y[1]' = 0.3\n'y[2]' = 0.1", "model.gain[2]")]
    public void Restore_ModelWithMemoryOrArrays_RepeatsTheBitsOrDeclaresNoState(
        string plant, int fmiVersion, string parameters, string reference, string parameter)
    {
        using var folder = new TemporaryFolder();
        string scenario = folder.Write("scenario.toml", $$"""
            [plant]
            fmu = '{{TestFmu.PathOf(plant, fmiVersion)}}'
            inputs = ["u"]
            parameters = { {{parameters}} }
            [reference]
            {{reference}}
            [funnel]
            boundary = "0.1 + exp(-t)"
            [controller]
            shift = 0.05
            input_limit = 20
            """);
        string unpacked = Examples.Unpack(Scenario.Load(scenario), folder.PathTo("controller"));
        Assert.AreEqual(plant != "Stateless", ModelDescription.Read(unpacked + ".fmu").CoSimulation.CanSerialize);
        if (plant != "Stateless")
        {
            AssertRepeats(unpacked, (parameter, 1.5));
        }
    }

    [TestMethod]
    public void Restore_LearnedParameters_GoBackToo()
    {
        Scenario scenario = Scenario.Load(Repository.PathTo("fmus", "RobotArm", "payload.toml"));
        using FmuPackage package = FmuPackage.Open(scenario.Plant.Path);
        using FmuModel arm =
            FmuModel.Open(package, new(["tau1", "tau2"], ["q1", "q2"], []) { Parameters = scenario.Plant.Parameters });
        var plant = new ModelSimulation((IOdeModel)arm, 0);
        List<double[]> states = [[.. plant.State]];
        double[] Follow(Driver driver, int from, int until) =>
            [.. Enumerable.Range(from, until - from).SelectMany(step =>
        {
            if (step + 1 == states.Count)
            {
                plant.Advance((step + 1) * 0.02, [driver["tau1"], driver["tau2"]]);
                states.Add([.. plant.State]);
            }

            (driver["q1"], driver["q2"]) = (states[step][0], states[step][1]);
            return driver.Step();
        })];

        using Driver first = new Driver(Examples.Unpacked("payload")).Initialize(("model.m2", 1.2)),
            second = new(Examples.Unpacked("payload"));
        Follow(first, 0, 15);
        byte[] bytes = first.Instance.SaveState().ToBytes();
        double[] expected = Follow(first, 15, 40);
        Assert.AreEqual(1.7, first["learned.m2"], 0.01);
        foreach (Driver driver in (Driver[])[first, second])
        {
            driver.Instance.RestoreState(SavedState.Read(bytes));
            Assert.AreEqual(1.2, driver["learned.m2"]);
            CollectionAssert.AreEqual(expected, Follow(driver, 15, 40));
        }
    }

    [TestMethod]
    public void Restore_StateFromBeforeInitialisation_StartsAfresh()
    {
        using var driver = new Driver(Examples.Unpacked("paper"));
        SavedState fresh = driver.Instance.SaveState();
        double[] expected = Drive(driver.Initialize(), 3);
        driver.Instance.RestoreState(fresh);
        CollectionAssert.AreEqual(expected, Drive(driver.Initialize(), 3));
    }

    [TestMethod]
    public void Restore_StateOfAnotherControllerOrInterface_IsRefused()
    {
        using Driver paper = new(Examples.Unpacked("paper")), tight = new(Examples.Unpacked("tight")),
        exchange = new(Examples.Unpacked("paper"), FmuKind.ModelExchange);
        Assert.ThrowsExactly<FmpcException>(() => tight.Instance.RestoreState(paper.Instance.SaveState()));
        Assert.ThrowsExactly<FmpcException>(() => exchange.Instance.RestoreState(paper.Instance.SaveState()));
    }

    [TestMethod]
    public void Read_LaterFormat_NamesBoth()
    {
        byte[] bytes = FormatOne();
        bytes[4] = 2;
        Assert.Contains(
            "has format 2, but this controller reads format 1",
            Assert.ThrowsExactly<FmpcException>(() => SavedState.Read(bytes)).Message);
    }

    /// <summary>
    /// The file is a state as the first release wrote it, after <c>Drive(paper, 5)</c>. It must open for ever, so never
    /// make it again.
    /// </summary>
    [TestMethod]
    public void Restore_FormatOneAsReleased_GoesOnWhereItStopped()
    {
        using Driver restored = new(Examples.Unpacked("paper"));
        restored.Instance.RestoreState(SavedState.Read(FormatOne()));
        Assert.AreEqual(0.2, restored.Instance.Time, 1e-12);

        // How the first release went on from it. The iterations and the plan's cost are not compared: the cost depends on
        // how an observer explains these made-up measurements, and the first release had no estimate of the undriven input.
        double[] released =
        [
            20, 0.975238, 3.311447, 0, 3, 1.185679, 7, 0.373352, 20, 0.965544, 3.172018, 0, 2, 1.478557, 8, 0.422640,
            20, 0.954296, 3.038208, 0, 2, 1.882363, 9, 0.477695,
        ];
        foreach ((int i, double value) in Drive(restored, 3).Index().Where(output => output.Index % 8 is not (4 or 5)))
        {
            Assert.AreEqual(released[i], value, 1e-2, $"output {i}");
        }
    }

    private static void AssertRepeats(string unpacked, (string Name, double Value) parameter)
    {
        using Driver first = new Driver(unpacked).Initialize(parameter), second = new(unpacked);
        Drive(first, 6);
        byte[] bytes = first.Instance.SaveState().ToBytes();
        double[] expected = Drive(first, 8);
        foreach (Driver driver in (Driver[])[first, second])
        {
            driver.Instance.RestoreState(SavedState.Read(bytes));
            CollectionAssert.AreEqual(expected, Drive(driver, 8));
        }
    }

    private static byte[] FormatOne() => Stored("state-format-1.txt");

    /// <summary>The file's text is the state, gzipped, in Base64.</summary>
    internal static byte[] Stored(string file)
    {
        string text = File.ReadAllText(Repository.PathTo("tests", "Fmpc.FmuRuntime.Tests", file));
        using var packed = new GZipStream(new MemoryStream(Convert.FromBase64String(text)), CompressionMode.Decompress);
        using var bytes = new MemoryStream();
        packed.CopyTo(bytes);
        return bytes.ToArray();
    }

    /// <summary>Steps with inputs that drift from their start values, and returns all outputs of all steps.</summary>
    private static double[] Drive(Driver driver, int steps) => [.. Enumerable.Range(0, steps).SelectMany(_ =>
    {
        foreach (ControllerVariable input in driver.Table.Variables.Where(variable =>
            variable.Causality == Causality.Input))
        {
            driver[input.Name] = input.Start + (0.01 * input.ValueReference * driver.Instance.Time);
        }

        return driver.Step();
    })];
}
