using System.Text.Json.Nodes;
using System.Xml.Linq;
using Fmpc.Cli.Shell;

namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class VerifyCommandTest
{
    [TestMethod]
    public void Verify_FailingSetInsideTheRanges_IsFoundAndReplayed()
    {
        using var task = new VerifyFolder(VerifyFolder.Pocket);

        task.Verify("out", "--runs", "100")
            .Expect(1, "of 100 runs failed", "All 56 random samples held, so at least 94.7 % of plants hold");

        JsonNode worst = task.Summary("out")["worst"];
        Assert.IsLessThan(0.017,
            double.Hypot((double)worst["values"]["a"] - 0.31, (double)worst["values"]["b"] - 0.67));
        XElement suite = XDocument.Parse(task.Text("out", "junit.xml")).Root.Element("testsuite");
        Assert.HasCount(100, suite.Elements("testcase"));
        Assert.HasCount((int)task.Summary("out")["failed"], suite.Descendants("failure"));
        Assert.AreEqual((int)task.Summary("out")["failed"], (int)suite.Attribute("failures"));
        Assert.Contains("class='spread'", task.Text("out", "report.html"));
        AssertReplays(task, 1);
    }

    /// <summary>With the radius 0.1 the disc fills 3.1 % of the ranges, and the search stays inside it.</summary>
    [TestMethod]
    public void Verify_Bound_CountsOnlyTheRandomSamples()
    {
        using var task = new VerifyFolder(VerifyFolder.Pocket + "\nplant.parameters.radius = 0.1");

        task.Verify("out", "--runs", "200").Expect(1);

        Dictionary<string, string>[] samples = [.. task.Rows("out").Where(row => row["kind"] == "random")];
        int held = samples.Count(row => row["verdict"] == "held");
        double bound = (double)task.Summary("out")["hold_at_least"];
        Assert.AreEqual(0.05, 1 - MathNet.Numerics.Distributions.Binomial.CDF(bound, samples.Length, held - 1), 1e-9);
        Assert.IsInRange(0.9, 1 - 0.031, bound);
        Assert.IsGreaterThan(0, (int)task.Summary("out")["search"]["failed"]);
    }

    [TestMethod]
    public void Verify_ParametersStartValuesDeadTimeAndNoise_ReplayUnderTheSameController()
    {
        using var task = new VerifyFolder("""
            plant = { fmu = "MassOnCar.fmu", inputs = ["u"], measured = ["y"], noise.y = 0.001, parameters.k = 2.5, dead_time = 0.02 }
            reference.y = { table = 'tables\path.csv' }
            funnel.boundary = "0.5 + exp(-t)"
            limits.zd = { min = -3, max = 3 }
            controller = { shift = 0.05, input_limit = 30 }
            uncertain = { m1 = [2, 9], k = [2.4, 2.6], z = [-0.001, 0.001], dead_time.u = [0.02, 0.021] }
            """);
        Directory.CreateDirectory(task.Folder.PathTo("tables"));
        File.WriteAllText(task.Folder.PathTo("tables", "path.csv"), "time,y\n0,0\n1,1\n2,1\n");

        task.Verify("out", "--runs", "60")
            .Expect(0, "Every promise held in all 60 runs", "m1 matters most", "limit on zd");

        Assert.HasCount(16 + 20, task.Rows("out").Select(row => row["seed"]).Distinct());
        File.Delete(task.Folder.PathTo("MassOnCar.fmu"));
        Directory.Delete(task.Folder.PathTo("tables"), recursive: true);
        AssertReplays(task, 0);
    }

    [TestMethod]
    public void Verify_Shards_MergeToOneRunOrAreRefused()
    {
        using var task = new VerifyFolder(VerifyFolder.Pocket + "\nplant.noise.y = 0.001");
        int status = task.Verify("whole", "--runs", "30", "--jobs", "3").Status;
        foreach (string shard in new[] { "1", "2", "3", "4" })
        {
            task.Verify(shard, "--runs", "30", "--jobs", "1", "--shard", shard + "/4").Expect(0, $"of shard {shard}/4");
        }

        task.Verify("seeded", "--runs", "30", "--jobs", "1", "--shard", "4/4", "--seed", "7");
        File.WriteAllText(task.Scenario, VerifyFolder.Pocket);
        task.Verify("other", "--runs", "30", "--jobs", "1", "--shard", "4/4");

        task.Merge("1", "2", "4").Expect(2, "missing: 3/4");
        task.Merge("1", "2", "3", "4", "2").Expect(2, "Shard 2/4 is there twice");
        task.Merge("1", "2", "3", "other").Expect(2, "different scenarios");
        task.Merge("1", "2", "3", "seeded").Expect(2, "--seed 7 and 1");
        task.Merge("1", "2", "3", "whole").Expect(2, "not a shard");
        task.Merge("1", "2", "3", "absent").Expect(2, "There is no folder");
        Assert.IsFalse(Directory.Exists(task.Folder.PathTo("merged")));
        task.Merge("4", "2", "3", "1").Expect(status);
        task.AssertSameResults("whole", "merged");

        string journal = task.Folder.PathTo("3", "runs.journal");
        File.WriteAllBytes(journal, File.ReadAllBytes(journal)[..^1]);
        task.Merge("1", "2", "3", "4").Expect(2, "Shard 3/4", "unfinished");
    }

    [TestMethod]
    public void Verify_Cancelled_KeepsWhatIsDoneAndGoesOn()
    {
        using var task = new VerifyFolder(VerifyFolder.Pocket);
        int status = task.Verify("whole", "--runs", "30").Status;
        using var cancellation = new CancellationTokenSource();
        string[] command =
            ["verify", task.Scenario, "--runs", "30", "--jobs", "1", "--out", task.Folder.PathTo("out"), "--verbose"];

        Assert.AreEqual(130, Program.Run(command, new Impatient("Run 21:", cancellation), cancellation.Token));

        Assert.AreEqual(("cancelled", 21), ((string)task.Summary("out")["verdict"], task.Rows("out").Length));
        Assert.IsNull(task.Summary("out")["hold_at_least"]);
        Assert.Contains("<error type=\"cancelled\"", task.Text("out", "junit.xml"));
        Assert.DoesNotContain(
            "Run 21:", Tool.Run(command).Expect(status, "Going on from the 21 runs", "Run 22:").Errors);
        task.AssertSameResults("whole", "out");
    }

    [TestMethod]
    [OSCondition(OperatingSystems.Linux)]
    [DataRow("echo; read line", false)]
    [DataRow("sleep 60 & echo; read line; kill $!", true)]
    public void Cancelling_AWorker_SearchesForItsChildrenOnlyIfItHasAny(string script, bool hasChildren)
    {
        using var shell = System.Diagnostics.Process.Start(new System.Diagnostics.ProcessStartInfo("sh", ["-c", script])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        });
        shell.StandardOutput.ReadLine();
        bool isTold = File.Exists($"/proc/{shell.Id}/task/{shell.Id}/children");
        bool found = WorkerProcess.MayHaveChildren(shell.Id);
        shell.StandardInput.Close();

        Assert.AreEqual(hasChildren || !isTold, found);
    }

    [TestMethod]
    [DataRow("crash = [0, 1]", "crashed (invalid memory access) in fmi2DoStep")]
    [DataRow("crash = [4, 4], crash_time = [0.3, 9]", "was stopped after 2 s in fmi2DoStep")]
    [DataRow("offset = [0, 5]", "The run could not start")]
    public void Verify_RunThatIsLost_FailsWithItsMessage(string ranges, string message)
    {
        using var task = new VerifyFolder($$"""
            plant = { fmu = "Exacting.fmu", inputs = ["u"], parameters.crash_time = 0.3 }
            reference.y = 0
            funnel.boundary = 1
            controller = { shift = 0.1, input_limit = 5 }
            simulation.stop = 1
            uncertain = { {{ranges}} }
            """);

        task.Verify("out", "--runs", "4", "--jobs", "1", "--call-timeout", "2").Expect(1, message);

        Assert.HasCount(4, task.Rows("out"));
        Assert.AreEqual("held aborted",
            string.Join(' ', task.Rows("out").Take(2).Select(row => row["verdict"]).OrderDescending()));
        Assert.Contains(message, task.Text("out", "junit.xml"));
        Assert.DoesNotContain(task.Folder.Path, task.Text("out", "runs.csv"));
    }

    [TestMethod]
    [DataRow("--runs 0", "--runs needs a whole number from 1")]
    [DataRow("--jobs many", "--jobs needs a whole number")]
    [DataRow("--shard 0/4", "K from 1 to N")]
    [DataRow("--shard 5/4", "K from 1 to N")]
    [DataRow("--shard 1/40 --runs 10", "Take fewer shards")]
    [DataRow("--merge --runs 10", "Leave out --runs")]
    [DataRow("second.toml", "Name one scenario")]
    public void Verify_BadOption_IsRefusedAndWritesNothing(string options, string message)
    {
        using var task = new VerifyFolder(VerifyFolder.Pocket);

        task.Verify("out", options.Split(' ')).Expect(2, message);

        Assert.IsFalse(Directory.Exists(task.Folder.PathTo("out")));
    }

    [TestMethod]
    public void Verify_NothingUncertainOrAScenarioInTheWay_IsRefused()
    {
        using var task = new VerifyFolder(VerifyFolder.Pocket.Split("uncertain")[0]);
        task.Verify("out").Expect(2, "nothing varies", "radius = [0.0136, 0.0204]");

        string inTheWay = task.Folder.Write("worst.toml", VerifyFolder.Pocket);
        Tool.Run("verify", inTheWay, "--out", task.Folder.Path).Expect(2, "would overwrite");
        Assert.AreEqual(VerifyFolder.Pocket, File.ReadAllText(inTheWay));
    }

    private static void AssertReplays(VerifyFolder task, int status)
    {
        Tool.Run("run", task.Folder.PathTo("out", "worst.toml"), "--out", task.Folder.PathTo("replay")).Expect(status);
        Assert.AreEqual(
            (double)task.Summary("out")["worst"]["max_share"],
            task.Summary("replay")["promises"].AsArray().Max(promise => (double)promise["max_share"]));
    }

    /// <summary>Cancels when a text is shown.</summary>
    private sealed class Impatient(string cue, CancellationTokenSource cancellation)
        : Terminal(TextWriter.Null, TextWriter.Null)
    {
        public override void Write(bool isError, string text, Tone tone)
        {
            if (text.Contains(cue, StringComparison.Ordinal))
            {
                cancellation.Cancel();
            }
        }
    }
}
