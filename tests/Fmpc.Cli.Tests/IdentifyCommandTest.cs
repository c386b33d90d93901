using System.IO.Compression;
using System.Text.Json;
using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

/// <summary><c>fmpc identify</c>, and the loops that run on its models.</summary>
[TestClass]
public sealed class IdentifyCommandTest : IDisposable
{
    private const string Linear = "[model]\nlinear = \"plant.model.json\"\n[reference]";
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    public void FourTanks_TheControllerFromANoisyLogAloneHolds()
    {
        using var example = new ExampleFolder("four-tanks", ("[reference]", Linear));
        Identify(PlantLog.FourTanks(seed: 1).Save(folder), example).Expect(0, "4 states", "unstable zero at 0.01");

        example.Run().Expect(0);
        Tool.Run("design", example.Scenario).Expect(0);
    }

    [TestMethod]
    [DataRow("rod", "HeatedRod", "")]
    [DataRow("tight", "MassOnCar", "")]
    [DataRow("reactor", "Reactor", "--output y")]
    [DataRow("four-tanks", "FourTanks", "")]
    [DataRow("house", "House", "--disturbance outside")]
    [DataRow("lane", "Lane", "")]
    [DataRow("heat-exchanger", "HeatExchanger", "")]
    public void ReferencePlant_WithoutStateOrModelExchange_Holds(string name, string plant, string options)
    {
        using var example = new ExampleFolder(name);
        string fmu = example.Folder.PathTo(plant + ".fmu"), text = File.ReadAllText(example.Scenario);
        File.Copy(StatelessFmu.Of(plant, folder), fmu, overwrite: true);
        example.Run().Expect(2, "fmpc identify");

        Identify(fmu, example, options.Split(' ', StringSplitOptions.RemoveEmptyEntries)).Expect(0);

        // The exchanger's model is no longer wrong on purpose, and the reactor stays below the ignition that no linear
        // model has.
        text = text.Replace("parameters = { gain = 66 }", "").Replace("dead_time = { valve = 18 }", "")
            .Replace("measured = [\"y\", \"x1\", \"x2\"]", "").Replace("337.1", "320");
        File.WriteAllText(example.Scenario,
            text.Contains("[model]") ? text.Replace("[model]", Linear[..^12]) : text.Replace("[reference]", Linear));
        example.Run().Expect(0);
    }

    [TestMethod]
    public void DeadTimeInsideAnFmu_IsFound() =>
        Tool.Run("identify", Repository.PathTo("tests", "TaskPlants", "Pipe.fmu"), "--out", folder.Path)
            .Expect(0, "1 state", " 20 s", " 60 s");

    [TestMethod]
    [DataRow("MODELICA_Demo.Drive", "V", "w", "10*(1 - cos(10*t))", 1, 0.002, -48, 48, 1.5)]
    [DataRow("Room", "fanspeed", "RAT", "18 - 2*cos(t/500)", 0.2, 10, 0, 10, 3000)]
    [DataRow("Body_Block", "servo_left_input", "robot_theta", "0.3*(cos(t) - 1)", 0.02, 0.02, -1, 1, 4.9)]
    [DataRow("IntegrateSignal", "In1", "Out1", "sin(t)", 0.05, 0.02, -3, 3, 10)]
    public void PublicFmu_WithoutState_Holds(
        string name, string input, string output, string reference, double boundary, double shift, double low,
        double high, double stop)
    {
        string fmu = Path.Combine(Repository.External("FMPC_PUBLIC_FMUS"), name + ".fmu");
        string scenario = folder.Write("loop.toml", FormattableString.Invariant($$"""
            plant.fmu = '{{fmu}}'
            model.linear = "{{name}}.model.json"
            reference.{{output}} = "{{reference}}"
            funnel.boundary = {{boundary}}
            controller = { shift = {{shift}}, input_min = {{low}}, input_max = {{high}} }
            simulation.stop = {{stop}}
            """));

        // In a process of its own, since these FMUs may crash.
        void Run(params string[] args) =>
            Assert.AreEqual(
                0, ChildProcess.Run("dotnet", [typeof(Program).Assembly.Location, .. args], folder.Path).Item1);
        Run("identify", fmu, "--input", input, "--output", output);
        Run("run", scenario);
    }

    [TestMethod]
    public void ManualsModel_GivesItsDeadTimeAndNoBinaryToTheExport()
    {
        using var example = new ExampleFolder(
            "heat-exchanger", ("parameters = { gain = 66 }", "linear = \"plant.model.json\""),
            ("dead_time = { valve = 18 }", ""), ("valve = 20", "valve = 21"));
        string manual = File.ReadAllText(Repository.PathTo("docs", "identify.md"));
        example.Folder.Write("plant.model.json", manual.Split("```json")[1].Split("```")[0]);
        Tool.Run("export", example.Scenario, "--out", folder.PathTo("c.fmu")).Expect(0);

        using ZipArchive fmu = ZipFile.OpenRead(folder.PathTo("c.fmu"));
        using var scenario = new StreamReader(fmu.GetEntry("resources/scenario.toml").Open());
        Assert.Contains("dead_time = [20]", scenario.ReadToEnd());
        Assert.IsNull(fmu.GetEntry("resources/model.fmu"));
        Assert.HasCount(
            Directory.GetFiles(Path.Combine(AppContext.BaseDirectory, "fmpc-runtime"), "*.zip").Length,
            fmu.Entries.Select(entry => entry.FullName.Split('/')).Where(path => path[0] == "binaries")
                .DistinctBy(path => path[1]).ToArray());
    }

    [TestMethod]
    [DataRow("linear = \"none.json\"", "model.linear: The file")]
    [DataRow("linear = \"HeatedRod.fmu\"", "is not a linear model. Make one from it with: fmpc identify HeatedRod.fmu")]
    [DataRow("linear = \"m.json\"\nlearn = { k = [1, 2] }", "a linear model has no parameters to learn")]
    [DataRow("linear = \"other.json\"", "other.json has no real output or local variable 'y'")]
    public void Scenario_ThatDoesNotFitItsModel_IsRefused(string keys, string message)
    {
        const string Model = """{ "format": 1, "inputs": [{ "name": "u" }], "outputs": [{ "name": "y" }], "A": [[-1]], "B": [[1]], "C": [[1]] }""";
        using var example = new ExampleFolder("rod", ("[reference]", $"[model]\n{keys}\n[reference]"));
        example.Folder.Write("m.json", Model);
        example.Folder.Write("other.json", Model.Replace("\"y\"", "\"T\""));

        example.Run().Expect(2, message);
    }

    [TestMethod]
    public void Log_WritesModelAndPlots_AndOverwritesOnlyByForce()
    {
        Func<double, double> valve = PlantLog.Steps(0.5, 0.1, 30, 150, 1);
        string log =
            (PlantLog.Exchanger((t, _) => valve(t), rows: 300) with { Header = "time,valve,<b>T" }).Save(folder);
        Tool.Run("identify", log, "--out", folder.Path).Expect(0, "Took 'valve' as input", "of the unused data");

        JsonElement model = JsonElement.Parse(File.ReadAllText(folder.PathTo("log.model.json")));
        Assert.AreEqual(20, model.GetProperty("inputs")[0].GetProperty("dead_time").GetDouble(), 1.5);
        Assert.Contains("&lt;b&gt;T", File.ReadAllText(folder.PathTo("log.model.html")));
        Assert.DoesNotContain("<b>", File.ReadAllText(folder.PathTo("log.model.html")));
        Tool.Run("identify", log, "--out", folder.Path).Expect(2, "--force");
    }

    [TestMethod]
    public void ModelThatFailsItsCheck_IsNotWritten()
    {
        Tool.Run("identify", TestFmu.PathOf("RobotArm"), "--input", "tau1", "--output", "q1", "--out", folder.Path)
            .Expect(1, "No linear model");

        Assert.AreEqual("RobotArm.model.html", Path.GetFileName(Directory.GetFiles(folder.Path).Single()));
    }

    [TestMethod]
    [DataRow("--range u=3", "two numbers parted by ':'")]
    [DataRow("--range u=3:1", "a lower and then a higher value")]
    [DataRow("--range v=1:3", "not one of the inputs")]
    [DataRow("--input u --disturbance u", "named twice")]
    [DataRow("--output yy", "Did you mean 'y'?")]
    [DataRow("--dates dmy", "applies only to a log")]
    [DataRow("--time 0", "positive number of seconds")]
    public void BadOption_IsRefused(string options, string message) =>
        Tool.Run(["identify", TestFmu.PathOf("HeatedRod"), "--out", folder.Path, .. options.Split(' ')])
            .Expect(2, message);

    private static Tool Identify(string source, ExampleFolder example, params string[] options) =>
        Tool.Run(["identify", source, "--out", example.Folder.PathTo("plant.model.json"), "--time", "600", .. options]);
}
