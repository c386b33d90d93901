using System.Text.RegularExpressions;
using Fmpc.FmuBridge;

namespace Fmpc.FmuRuntime.Tests;

/// <summary>Other people's masters, with the scripts of the docs. Each is skipped unless a variable names its program.</summary>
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
    [DataRow(2, "cs")]
    [DataRow(3, "cs")]
    [DataRow(2, "me")]
    [DataRow(3, "me")]
    public void Fmusim_EitherInterface_SamplesAtEveryShift(int fmiVersion, string kind)
    {
        Run(Repository.External("FMPC_FMUSIM"), "--interface-type", kind, "--stop-time", "0.5", "--output-file", "result.csv",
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
        Assert.Contains("step is 0.001", string.Concat(ControllerExport.Write(scenario, folder.PathTo("loop.ssp")).Notes));
        Run(simulator, "loop.ssp", "--stopTime=10", "--resultFile=loop.csv");
        Outcome.AssertPaper(File.ReadAllText(folder.PathTo("loop.csv")), name => name == "y" ? "loop.root.plant.y" : "loop.root.controller.u");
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
        Assert.Contains("finished successfully", Run(compiler, folder.Write("loop.mos", Snippet("openmodelica.md", "modelica", 1))).Output);
        Outcome.AssertPaper(File.ReadAllText(folder.PathTo("Loop_res.csv")), name => $"plant.{name}");
    }

    private static string Snippet(string page, string language, int position) =>
        Regex.Matches(
            File.ReadAllText(Repository.PathTo("docs", page)), $"```{language}\n(.*?)```", RegexOptions.Singleline)[position].Groups[1].Value;

    private Outcome Run(string program, params string[] arguments) => Outcome.Of(program, arguments, folder.Path).Succeeded();
}
