using System.Globalization;
using System.Text.Json.Nodes;
using Fmpc.Cli.Shell;
using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

/// <summary>Commands in worker processes, on FMUs that crash, hang and print.</summary>
[TestClass]
public sealed class SurvivalTest : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    [DataRow(1, true, "in fmi2DoStep at t = 3.")]
    [DataRow(2, false, "Assertion 'all is well' failed")]
    [DataRow(3, true, "ended its process (exit status 0)")]
    [DataRow(4, true, "was stopped after 1 s in fmi2DoStep")]
    public void Run_PlantIsLostAt3_KeepsTheRowsAndNamesTheCall(int crash, bool hasSteps, string cause)
    {
        string plant = new ExactingFmu { Steps = hasSteps }.In(folder);

        Supervised(["run", Scenario(plant, $"crash = {crash}, crash_time = 2.999", ""), "--out", folder.PathTo("out"),
            "--call-timeout",
            crash == 4 ? "1" : "0"])
            .Expect(1, plant, cause);

        Assert.AreEqual("aborted", (string)Summary()["verdict"]);
        Assert.Contains(cause, (string)Summary()["explanation"]);
        Assert.AreEqual(3, LastTime(), 0.0051);
        Assert.HasCount(4, Directory.GetFiles(folder.PathTo("out")));
    }

    [TestMethod]
    public void Run_ModelCrashesInsideTheController_NamesTheModel()
    {
        string scenario = Scenario(TestFmu.PathOf("Exacting"), "", "crash = 1, crash_time = 30", stop: 40);

        Supervised(["run", scenario, "--out", folder.PathTo("out")])
            .Expect(1, "Exacting.fmu crashed", "as the controller's model");

        Assert.AreEqual("aborted", (string)Summary()["verdict"]);
        Assert.IsGreaterThan(1, LastTime());
    }

    [TestMethod]
    public void Run_PlantCrashesWhenItIsFreed_HoldsWithAWarning() =>
        Supervised(["run", Scenario(new ExactingFmu().In(folder), "crash = 1, crash_on_free = true", ""), "--out",
            folder.PathTo("out")])
            .Expect(0, "in fmi2FreeInstance");

    [TestMethod]
    public void Run_CancelledInACallThatDoesNotEnd_KeepsTheRowsAndSaysWhere()
    {
        using var cancellation = new CancellationTokenSource();
        using var errors = new CancelOn("Waiting for", cancellation);
        string[] args = ["run", Scenario(new ExactingFmu().In(folder), "crash = 4, crash_time = 2.999", ""), "--out",
            folder.PathTo("out")];

        Assert.AreEqual(130, Program.Supervise(args, new Terminal(TextWriter.Null, errors), cancellation.Token));

        Assert.MatchesRegex("Cancelled while .*Exacting-.*fmu was in fmi2DoStep", errors.ToString());
        Assert.AreEqual("cancelled", (string)Summary()["verdict"]);
        Assert.AreEqual(3, LastTime(), 0.0051);
        Assert.IsEmpty(Directory.GetFiles(folder.PathTo("out"), "*.tmp"));
    }

    [TestMethod]
    public void Inspect_FmuPrints_KeepsTheOutputJson()
    {
        Tool verbose = Supervised(
            ["inspect", TestFmu.PathOf("Exacting"), "--input", "u", "--set", "prints=true", "--json", "--verbose"]);

        Assert.IsTrue((bool)JsonNode.Parse(verbose.Expect(0, "Printed through the C library",
            "Printed by a shell").Output)["applies"]);
    }

    private static Tool Supervised(string[] args)
    {
        using StringWriter output = new(), errors = new();
        return new(Program.Supervise(args, new Terminal(output, TextWriter.Synchronized(errors)),
            CancellationToken.None), $"{output}",
            $"{errors}");
    }

    private JsonNode Summary() => JsonNode.Parse(File.ReadAllText(folder.PathTo("out", "summary.json")));

    private double LastTime() =>
        double.Parse(File.ReadLines(folder.PathTo("out", "trajectory.csv")).Last().Split(',')[0],
            CultureInfo.InvariantCulture);

    private string Scenario(string plant, string plantParameters, string modelParameters, int stop = 5) => folder.Write("loop.toml", $$"""
        plant = { fmu = '{{plant}}', inputs = ["u"], parameters = { {{plantParameters}} } }
        model = { fmu = '{{TestFmu.PathOf("Exacting")}}', parameters = { {{modelParameters}} } }
        reference.y = "sin(t)"
        funnel.boundary = "0.1 + exp(-t)"
        controller = { shift = 0.04, input_limit = 20 }
        simulation.stop = {{stop}}
        """);

    private sealed class CancelOn(string text, CancellationTokenSource cancellation) : StringWriter
    {
        public override void WriteLine(string value)
        {
            base.WriteLine(value);
            if (value.Contains(text))
            {
                cancellation.Cancel();
            }
        }
    }
}
