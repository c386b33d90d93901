using System.Globalization;
using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;

namespace Fmpc.FmuRuntime.Tests;

[TestClass]
[OSCondition(OperatingSystems.Linux)]
public sealed class LinuxHostTest : HostTest
{
    public TestContext TestContext { get; set; }

    [TestMethod]
    [DataRow(0)]
    [DataRow(1)]
    [DataRow(2)]
    public void Run_100000SummedSteps_SkipsAndDoublesNoSample(int coupling)
    {
        Outcome outcome = Paper(
            Host("run", Examples.Unpacked("paper"), "master=omsimulator", "step=0.001", "duration=100",
                $"coupling={coupling}"));
        CollectionAssert.AreEqual(
            Enumerable.Range(1, 2500).Select(count => (double)count).ToArray(),
            Outcome.Columns(outcome.Output)["solves"]);
    }

    [TestMethod]
    public void Rounds_AThousandInNewFolders_LeaveNothingToPileUp()
    {
        string source = Folder.PathTo("fmu");
        ZipFile.ExtractToDirectory(Examples.Unpacked("paper") + ".fmu", source);
        Array.ForEach(Directory.GetFiles(source, "*.dll", SearchOption.AllDirectories), File.Delete);

        // A thousand times ten megabytes are much quicker in memory, where programs may run from there.
        bool inMemory =
            File.ReadLines("/proc/mounts").Any(mount => mount.Contains(" /dev/shm ") && !mount.Contains("noexec"));
        string root = Directory.CreateDirectory(inMemory
            ? $"/dev/shm/{Path.GetFileName(Folder.Path)}" : Folder.PathTo("rounds")).FullName;
        Outcome outcome =
            Outcome.Of(Program(), ["rounds", $"fmu={source}", $"scratch={root}/round"], Folder.Path, ("TMPDIR", root));
        string[] left = Directory.GetFileSystemEntries(root);
        Directory.Delete(root, recursive: true);
        string[] lines = outcome.Succeeded().Output.Trim().Split('\n');
        long[][] usage = [.. lines.Select(line =>
            line.Split(',').Select(cell => long.Parse(cell, CultureInfo.InvariantCulture)).ToArray())];
        TestContext.WriteLine($"Resident bytes, address space, threads, open files: {string.Join(" to ", lines)}");
        Assert.IsLessThan(100_000_000, usage[1][0] - usage[0][0]);
        Assert.IsLessThan(1_000_000_000, usage[1][1] - usage[0][1]);
        CollectionAssert.AreEqual(usage[0][2..], usage[1][2..]);
        Assert.IsEmpty(left);
    }

    [TestMethod]
    public void Run_InADecimalCommaLocale_MatchesThePaper()
    {
        if (Outcome.Of(ChildProcess.Locate("localedef"), ["-i", "de_DE", "-f", "UTF-8", Folder.PathTo("de_DE.UTF-8")],
            Folder.Path).Status != 0)
        {
            Assert.Inconclusive("The source of the German locale is not installed.");
        }

        Paper(Outcome.Of(
            Program(), ["commas", $"fmu={Examples.Unpacked("paper")}"], Folder.Path, ("LOCPATH", Folder.Path),
            ("LC_ALL", "de_DE.UTF-8")));
    }

    [TestMethod]
    public void Run_AfterAForkedChildHasFreedItsCopy_MatchesThePaper() =>
        Paper(Host("forked", Examples.Unpacked("paper")));

    [TestMethod]
    public void Run_AfterTheTemporaryFolderWasCleaned_MatchesThePaper()
    {
        ZipFile.ExtractToDirectory(Examples.Unpacked("paper") + ".fmu", Folder.PathTo("fmu"));
        string scratch = Directory.CreateDirectory(Folder.PathTo("tmp")).FullName;

        Paper(Outcome.Of(Program(), ["cleaned", $"fmu={Folder.PathTo("fmu")}", $"scratch={scratch}"], Folder.Path,
            ("TMPDIR", scratch)));
    }

    [TestMethod]
    public void Run_GivenTheFolderAboveItsResources_MatchesThePaper() =>
        Paper(Host("run", Examples.Unpacked("paper"), $"location={Examples.Unpacked("paper")}"));

    [TestMethod]
    public void Run_WithLittleAddressSpace_MatchesThePaperOrSaysWhatItNeeds()
    {
        Outcome Under(int megabytes) => Outcome.Of(ChildProcess.Locate("sh"),
            ["-c", $"ulimit -v {megabytes * 1024}; exec \"$@\"", "sh", Program(), "run",
                $"fmu={Examples.Unpacked("paper")}"], Folder.Path);

        Paper(Under(2000));
        Paper(Under(470));
        Assert.Contains("ulimit -v", Under(400).LogLines[0]);
    }

    [TestMethod]
    public void Instantiate_WithoutTheRuntime_SaysWhatIsMissing()
    {
        ZipFile.ExtractToDirectory(Examples.Unpacked("paper") + ".fmu", Folder.PathTo("fmu"));
        File.Delete(Directory.GetFiles(Folder.PathTo("fmu", "binaries", "linux64"), "fmpc-runtime-*").Single());
        Assert.Contains("runtime cannot be loaded", Host("run", Folder.PathTo("fmu")).LogLines[0]);
    }

    [TestMethod]
    [DataRow("fmi2", 44)]
    [DataRow("fmi3", 75)]
    public void Libraries_ExportEveryFunctionOfTheStandard(string prefix, int count)
    {
        string source = File.ReadAllText(Repository.PathTo("src", "Fmpc.FmuRuntime", "Native", "entry.c"));
        string[] names = [.. Regex.Matches(source, prefix + @"\w+").Select(match => match.Value).Distinct()];
        Assert.HasCount(count, names);
        foreach (string file in Directory.GetFiles(Path.Combine(Examples.Unpacked("paper"), "binaries", "linux64")))
        {
            nint library = NativeLibrary.Load(file);
            IEnumerable<string> missing = names.Where(name => !NativeLibrary.TryGetExport(library, name, out _));

            // The entry library answers the questions about the headers itself.
            Assert.IsEmpty(
                missing.Where(name =>
                    !file.Contains("fmpc-runtime-") || name[4..] is not ("GetVersion" or "GetTypesPlatform")), file);
        }
    }

    private protected override string Native(string path) => path;

    private protected override Outcome Start(string[] arguments) =>
        Outcome.Of(Program(), arguments, Folder.Path, [("TMPDIR", Folder.Path), .. Variables]);

    private static string Program() => Compile("cc", "-lm", "-ldl", "-pthread");
}
