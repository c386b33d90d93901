using System.Text.RegularExpressions;
using Fmpc.FmuBridge;

namespace Fmpc.FmuRuntime.Tests;

/// <summary>
/// Other people's masters, with the scripts of the docs. Each is skipped unless a variable names its program.
/// </summary>
[TestClass]
public sealed class PeerTest : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Fmpy_FindsNoProblemAndMatchesThePaper(int fmiVersion)
    {
        string python = Repository.External("FMPC_FMPY");
        ControllerExport.Write(Examples.CopyTo(folder, "paper"), folder.PathTo("controller.fmu"), fmiVersion);
        Assert.Contains("No problems found", Run(python, "-m", "fmpy", "validate", "controller.fmu").Output);
        Outcome.AssertPaper(Run(python, folder.Write("loop.py", Snippet("fmpy.md", "python", 0))).Output);
    }

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Fmpy_ModelExchange_SamplesAtEveryShift(int fmiVersion)
    {
        string python = Repository.External("FMPC_FMPY");
        Run(python, "-m", "fmpy", "simulate", Examples.Unpacked("paper", fmiVersion) + ".fmu",
            "--interface-type", "ModelExchange", "--stop-time", "0.5", "--output-file", "result.csv");
        Dictionary<string, double[]> result = Outcome.Columns(File.ReadAllText(folder.PathTo("result.csv")));
        Assert.AreEqual(8.76417, result["u"][0], 1e-2);
        Assert.AreEqual(13, result["solver.count"][^1]);
    }

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Fmpy_Servo_SettlesWithinItsLimits(int fmiVersion)
    {
        Dictionary<string, double[]> loop =
            InFmpy("servo", fmiVersion, "phi id iq w", "vd vq", "0.0005", 800, "10 * (k >= 40)");

        AssertSettles(loop["phi"], 40, 560, 10, 0.02);
        Assert.IsTrue(loop["id"].All(id => Math.Abs(id) < 0.3) && loop["iq"].All(iq => Math.Abs(iq) <= 8)
            && loop["w"].All(w => Math.Abs(w) <= 70));
    }

    [TestMethod]
    public void Fmpy_Pendulum_SettlesAndStaysUp()
    {
        Dictionary<string, double[]> loop = InFmpy("pendulum", 2, "x phi", "F", "0.02", 400, "1 * (k >= 50)");

        AssertSettles(loop["x"], 50, 200, 1, 0.02);
        Assert.IsLessThanOrEqualTo(0.2, loop["phi"].Max(Math.Abs));
    }

    [TestMethod]
    [DataRow(2, "cs")]
    [DataRow(3, "cs")]
    [DataRow(2, "me")]
    [DataRow(3, "me")]
    public void Fmusim_EitherInterface_SamplesAtEveryShift(int fmiVersion, string kind)
    {
        Run(Repository.External("FMPC_FMUSIM"), "--interface-type", kind, "--stop-time", "0.5", "--output-file",
            "result.csv",
            Examples.Unpacked("paper", fmiVersion) + ".fmu");
        Dictionary<string, double[]> result = Outcome.Columns(File.ReadAllText(folder.PathTo("result.csv")));
        Assert.AreEqual(8.76417, result["u"][0], 1e-2);
        Assert.AreEqual(13, result["solver.count"][^1]);
    }

    [TestMethod]
    [DataRow("")]
    [DataRow("\nstep = 0.001")]
    public void OMSimulator_FromThePackage_MatchesThePaper(string step)
    {
        string simulator = Repository.External("FMPC_OMSIMULATOR");
        ControllerExport.Write(Examples.CopyTo(folder, "paper", text => text + step), folder.PathTo("loop.ssp"));
        Outcome outcome = Run(simulator, "loop.ssp", "--stopTime=10", "--resultFile=loop.csv");
        Assert.DoesNotMatchRegex("(?i)error|warning|algebraic", outcome.Output + outcome.Errors);
        string result = File.ReadAllText(folder.PathTo("loop.csv"));
        Outcome.AssertPaper(result, name => name == "y" ? "loop.root.plant.y" : "loop.root.controller.u");
        Assert.AreEqual(step == "" ? 0.04 : 0.001, Outcome.Columns(result)["time"].First(time => time > 0), 1e-12);
    }

    [TestMethod]
    public void OMSimulator_WithAnOpenModelicaPlant_StepsFinelyEnough()
    {
        string simulator = Repository.External("FMPC_OMSIMULATOR");
        Scenario scenario = Examples.CopyTo(folder, "paper");
        File.Delete(folder.PathTo("MassOnCar.fmu"));
        OpenModelica.Export(folder, "MassOnCar");
        Assert.Contains("step is 0.001",
            string.Concat(ControllerExport.Write(scenario, folder.PathTo("loop.ssp")).Notes));
        Run(simulator, "loop.ssp", "--stopTime=10", "--resultFile=loop.csv");
        Outcome.AssertPaper(File.ReadAllText(folder.PathTo("loop.csv")), name =>
            name == "y" ? "loop.root.plant.y" : "loop.root.controller.u");
    }

    [TestMethod]
    public void OMSimulator_FromThePackage_SetsThePlantsParameters()
    {
        string simulator = Repository.External("FMPC_OMSIMULATOR");
        ControllerExport.Write(Examples.CopyTo(folder, "flat-ramp"), folder.PathTo("loop.ssp"));
        Run(simulator, "loop.ssp", "--stopTime=10", "--resultFile=loop.csv");
        Dictionary<string, double[]> result = Outcome.Columns(File.ReadAllText(folder.PathTo("loop.csv")));
        ReferenceLoop.AssertMatches("flat-ramp", (name, time) =>
            result[$"loop.root.{(name == "u" ? "controller" : "plant")}.{name}"][Array.FindIndex(result["time"], row =>
                Math.Abs(row - time) < 1e-6)]);
    }

    [TestMethod]
    public void OpenModelica_ImportWithItsOwnModelNested_MatchesThePaper()
    {
        string compiler = Repository.External("FMPC_OMC");
        Scenario scenario = Examples.CopyTo(folder, "paper");
        File.Delete(folder.PathTo("MassOnCar.fmu"));
        File.Copy(Repository.PathTo("fmus", "MassOnCar", "MassOnCar.mo"), folder.PathTo("MassOnCar.mo"));
        Run(compiler, folder.Write("export.mos", Snippet("openmodelica.md", "modelica", 0)));
        ControllerExport.Write(scenario, folder.PathTo("controller.fmu"));
        Assert.Contains("finished successfully",
            Run(compiler, folder.Write("loop.mos", Snippet("openmodelica.md", "modelica", 1))).Output);
        Outcome.AssertPaper(File.ReadAllText(folder.PathTo("Loop_res.csv")), name => $"plant.{name}");
    }

    private static string Snippet(string page, string language, int position) =>
        Regex.Matches(
            File.ReadAllText(Repository.PathTo("docs", page)), $"```{language}\n(.*?)```",
            RegexOptions.Singleline)[position].Groups[1].Value;

    private static void AssertSettles(double[] rows, int jump, int settled, double setPoint, double bound)
    {
        Assert.IsLessThan(bound, rows.Take(jump).Max(Math.Abs));
        Assert.IsLessThan(setPoint + bound, rows.Max());
        Assert.IsGreaterThan(setPoint - bound, rows.Skip(settled).Min());
    }

    /// <summary>
    /// An example under the manual's class for FMPy. The first measured variable gets a set point, by the step's number
    /// k.
    /// </summary>
    private Dictionary<string, double[]> InFmpy(
        string example, int fmiVersion, string measured, string driven, string step, int steps, string setPoint)
    {
        string python = Repository.External("FMPC_FMPY");
        Scenario scenario = Examples.CopyTo(folder, example);
        ControllerExport.Write(scenario, folder.PathTo("controller.fmu"), fmiVersion);
        Assert.Contains("No problems found", Run(python, "-m", "fmpy", "validate", "controller.fmu").Output);
        string script = Snippet("fmpy.md", "python", 0).Split("plant, controller =")[0] + $"""
            plant, controller = Unit("{Path.GetFileName(scenario.Plant.Path)}"), Unit("controller.fmu")
            measured, driven = "{measured}".split(), "{driven}".split()
            controller.take(plant, measured)
            for unit in plant, controller:
                unit.fmu.exitInitializationMode()
            print(*measured, sep=",")
            for k in range({steps}):
                print(*map(plant.get, measured), sep=",")
                controller.take(plant, measured)
                controller.write([controller.references["reference." + measured[0]]], [{setPoint}])
                plant.take(controller, driven)
                for unit in plant, controller:
                    unit.fmu.doStep(k * {step}, {step})
            for unit in plant, controller:
                unit.fmu.freeInstance()
                shutil.rmtree(unit.folder)
            """;
        return Outcome.Columns(Run(python, folder.Write("loop.py", script)).Output);
    }

    private Outcome Run(string program, params string[] arguments) =>
        Outcome.Of(program, arguments, folder.Path).Succeeded();
}
