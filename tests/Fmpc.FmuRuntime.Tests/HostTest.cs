using System.Collections.Concurrent;
using System.IO.Compression;

namespace Fmpc.FmuRuntime.Tests;

/// <summary>The exported FMU in the C host of <c>Host/</c>. A subclass for each system runs these tests.</summary>
public abstract class HostTest
{
    private static readonly ConcurrentDictionary<string, Lazy<string>> Hosts = new();

    private protected TemporaryFolder Folder { get; } = new();

    /// <summary>The environment of the next host.</summary>
    private protected (string Name, string Value)[] Variables { get; private set; } = [];

    [TestCleanup]
    public void Clean() => Folder.Dispose();

    [TestMethod]
    [DataRow(2, "omsimulator", "step=0.001")]
    [DataRow(3, "omsimulator", "step=0.001")]
    [DataRow(2, "fmpy", "coupling=1")]
    [DataRow(3, "fmpy", "coupling=2")]
    [DataRow(2, "fmusim", "coupling=0")]
    [DataRow(2, "silent", "logging=1")]
    [DataRow(3, "silent", "logging=1")]
    [DataRow(2, "exchange", "start=0")]
    [DataRow(3, "exchange", "start=-6.283185307179586")]
    [DataRow(2, "openmodelica", "start=0")]
    [DataRow(2, "openmodelica", "homotopy=3")]
    [DataRow(2, "openmodelica", "start=6.283185307179586")]
    public void Run_AsEachMaster_MatchesThePaperAndLogsNothing(int fmiVersion, string master, string option) =>
        Assert.AreEqual(
            "", Paper(Host("run", Examples.Unpacked("paper", fmiVersion), $"master={master}", option)).Errors);

    [TestMethod]
    public void Reload_UnpackedOverTheSameFolder_GivesTheSameBitsAndLeavesItDeletable() =>
        Paper(Host("reload", Examples.Unpacked("paper"), $"scratch={Native(Folder.PathTo("fmu"))}"));

    [TestMethod]
    public void Threads_EightThatThenExit_EachEqualASoloRun() => Paper(Host("threads", Examples.Unpacked("paper")));

    [TestMethod]
    public void Pair_OfDifferentControllers_DoNotDisturbEachOther() =>
        Paper(Host("pair", Examples.Unpacked("paper"), $"other={Native(Examples.Unpacked("tight", 3))}"));

    [TestMethod]
    [DataRow(2, "step=0.04")]
    [DataRow(3, "step=0.008")]
    [DataRow(2, "master=exchange")]
    public void SavedState_InThisProcessAndANewOne_GivesTheSameBits(int fmiVersion, string option)
    {
        string[] options = [option, $"file={Native(Folder.PathTo("state"))}"];
        string saved = Paper(Host("save", Examples.Unpacked("paper", fmiVersion), options)).Output;
        Assert.AreEqual(saved, Host("resume", Examples.Unpacked("paper", fmiVersion), options).Succeeded().Output);
    }

    [TestMethod]
    public void Kernels_WithAndWithoutAvx2_MatchThePaperAndRepeatTheirOwnBits()
    {
        string Run(string avx2)
        {
            Variables = [("FMPC_AVX2", avx2)];
            string file = $"file={Native(Folder.PathTo("state" + avx2))}";
            string saved = Paper(Host("save", Examples.Unpacked("paper"), file)).Output;
            Assert.AreEqual(saved, Host("resume", Examples.Unpacked("paper"), file).Succeeded().Output);
            return saved;
        }

        Assert.AreEqual(System.Runtime.Intrinsics.X86.Avx2.IsSupported, Run("0") != Run("1"),
            "Only fused rounding changes the last bits.");
    }

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Errors_AreLoggedAsPlainTextAndTheInstanceGoesOn(int fmiVersion)
    {
        string[] log =
            [.. Paper(Host("errors", Examples.Unpacked("paper", fmiVersion), $"logging={fmiVersion - 2}")).LogLines
            .Where(line => !line.Contains("logEvents]"))];
        Assert.HasCount(3, log);
        Assert.StartsWith(
            $"[3 logStatusError] fmi{fmiVersion}DoStep: The master's step 0.05 is longer than the shift 0.04", log[0]);
        Assert.Contains("'horizon' is fixed", log[1]);
        Assert.Contains("'100%s %n ##r1##'", log[2]);
    }

    [TestMethod]
    [DataRow(2, "seed=1")]
    [DataRow(3, "seed=2")]
    [DataRow(2, "master=exchange")]
    [DataRow(3, "master=exchange")]
    public void Fuzz_RefusesWrongCallsAndRunsAfterAReset(int fmiVersion, string option) =>
        Assert.DoesNotContain(
            "Unexpected", Paper(Host("fuzz", Examples.Unpacked("paper", fmiVersion), option, "logging=1")).Errors);

    [TestMethod]
    public void Run_InAMasterThatTrapsOnFloatingPoint_Survives() =>
        Assert.Contains("infeasible", Host("traps", Examples.Unpacked("paper"), "limit=8").Succeeded().Errors);

    [TestMethod]
    [DataRow("file:///{0}/resources", 1)]
    [DataRow("file:////{0}/resources", 0)]
    [DataRow("file:///{0}/resources/", 1)]
    [DataRow("file:/{0}/resources", 1)]
    [DataRow("file://localhost/{0}/resources", 1)]
    [DataRow("file:///{0}/resources", 2)]
    [DataRow("{1}/resources/", 0)]
    public void Instantiate_EachFormOfLocation_FindsAnAwkwardFolder(string form, int escapes)
    {
        string unpacked = Folder.PathTo("a b+100% %41 für");
        ZipFile.ExtractToDirectory(Examples.Unpacked("paper") + ".fmu", unpacked);
        string path = Enumerable.Range(0, escapes).Aggregate(Native(unpacked), (text, _) =>
            Uri.EscapeDataString(text).Replace("%2F", "/").Replace("%3A", ":"));
        Paper(Host("run", unpacked, "location=" + string.Format(null, form, path.TrimStart('/'), path)));
    }

    [TestMethod]
    [DataRow("location=file:///nowhere", "resources are not at 'file:///nowhere'")]
    [DataRow("token={00000000-0000-0000-0000-000000000000}", "belongs to the FMI 2 FMU")]
    [DataRow("z=30", "fmi2ExitInitializationMode: ")]
    public void Start_WithAFault_IsRefusedWithTheCause(string option, string cause)
    {
        Outcome outcome = Host("run", Examples.Unpacked("paper"), option);
        Assert.AreEqual(1, outcome.Status);
        Assert.Contains(cause, outcome.LogLines[0]);
    }

    [TestMethod]
    [DataRow(2, "coupling=0")]
    [DataRow(3, "coupling=1")]
    [DataRow(2, "master=exchange")]
    [DataRow(3, "master=exchange")]
    public void HandOver_FromAManualInputThatCarriedThePlantAway_KeepsTheRateAndSettles(int fmiVersion, string option)
    {
        var scenario = FmuBridge.Scenario.Load(Folder.Write("manual.toml", $$"""
            plant = { fmu = '{{TestFmu.PathOf("MassOnCar")}}', inputs = ["u"], measured = ["z", "s", "zd", "sd"] }
            reference.y = 0
            funnel = { boundary = 0.1, settle = 7 }
            controller = { shift = 0.04, input_limit = 20, input_rate = 40, enable = true }
            """));
        string unpacked = Examples.Unpack(scenario, Folder.PathTo("manual"), fmiVersion);

        Dictionary<string, double[]> loop =
            Outcome.Columns(Host("handover", unpacked, option, "manual=8", "on=3", "duration=14").Succeeded().Output);

        const int SwitchedOn = 75, Settled = 250;
        Assert.IsGreaterThan(60 * 0.1, loop["y"][SwitchedOn]);
        Assert.IsLessThanOrEqualTo(
            40 * 0.04 * (1 + 1e-9), loop["u"].Zip(loop["u"].Skip(1), (a, b) => Math.Abs(b - a)).Max());
        Assert.IsGreaterThan(-0.1, loop["y"].Min());
        Assert.IsLessThan(0.1, loop["y"].Skip(Settled).Max());
    }

    private protected static Outcome Paper(Outcome outcome)
    {
        Outcome.AssertPaper(outcome.Succeeded().Output);
        return outcome;
    }

    private protected static string Compile(string compiler, params string[] libraries) =>
        Hosts.GetOrAdd(ChildProcess.Locate(compiler), path => new(() =>
    {
        string host = Examples.Shared.PathTo(compiler + "-host.exe");
        string[] sources = Directory.GetFiles(Repository.PathTo("tests", "Fmpc.FmuRuntime.Tests", "Host"), "*.c");
        Outcome.Of(
            path, ["-std=c11", "-O2", "-Wall", "-Wextra", "-Werror", .. sources, "-o", host, .. libraries],
            Examples.Shared.Path).Succeeded();
        return host;
    })).Value;

    /// <summary>A path as the host's system writes it, with forward slashes.</summary>
    private protected abstract string Native(string path);

    private protected abstract Outcome Start(string[] arguments);

    private protected Outcome Host(string command, string unpacked, params string[] options) =>
        Start([command, $"fmu={Native(unpacked)}", .. options]);
}
