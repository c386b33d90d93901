using System.Diagnostics;

namespace Fmpc.FmuRuntime.Tests;

/// <summary>The win64 binaries, on Windows or under Wine. The host is built with mingw-w64.</summary>
[TestClass]
public sealed class WindowsHostTest : HostTest
{
    private static readonly (string Name, string Value)[] WineSettings =
    [
        ("WINEPREFIX", Prefix), ("WINEDEBUG", "-all"), ("WINEDLLOVERRIDES", "mscoree,mshtml,winemenubuilder.exe="),
        ("LC_ALL", "C.UTF-8"), ("DISPLAY", ""),
    ];

    /// <summary>
    /// An idle shell that keeps Wine's services up. They take seconds to start, and would hold a host's output open.
    /// </summary>
    private static Process idle;

    /// <summary>
    /// Kept between runs, since it is slow to make, and outside the checkout, since it links to the root of the file system.
    /// </summary>
    private static string Prefix => Path.Combine(Path.GetTempPath(), $"wine-fmpc-tests-{Environment.UserName}");

    [ClassCleanup]
    public static void StopWine()
    {
        idle?.StandardInput.Close();
        idle?.WaitForExit();
    }

    [TestMethod]
    public void Pair_WhoseModelsBringALibraryOfOneName_EachGetTheirOwn()
    {
        // The library ends the process if a second binary claims it.
        string drive = Folder.Write("drive.c", """
            #include <stdlib.h>
            void claim(int change) { static int users; if ((users += change) > 1) { _Exit(9); } }
            """);
        string user = Folder.Write("user.c", """
            void claim(int change);
            __attribute__((constructor)) static void begin(void) { claim(1); }
            __attribute__((destructor)) static void end(void) { claim(-1); }
            """);
        string layer = Repository.PathTo("fmus", "Fmi");
        Link("drive.dll", drive);
        Link("MassOnCar.dll", [
            user, Repository.PathTo("fmus", "MassOnCar", "MassOnCar.c"), "-I" + layer, "drive.dll",
            .. Directory.GetFiles(layer, "*.c").Where(path => Path.GetFileName(path) != "describe.c")]);
        TestFmu.Repack(TestFmu.PathOf("MassOnCar"), Folder.PathTo("Driven.fmu"), entries =>
        {
            entries["binaries/win64/MassOnCar.dll"] = File.ReadAllBytes(Folder.PathTo("MassOnCar.dll"));
            entries["binaries/win64/Drive.DLL"] = File.ReadAllBytes(Folder.PathTo("drive.dll"));
        });
        string Controller(string example) => Examples.Unpack(
            Examples.CopyTo(Folder, example, text => text.Replace("MassOnCar.fmu", "Driven.fmu")),
            Folder.PathTo(example));

        Paper(Host("pair", Controller("paper"), $"other={Native(Controller("tight"))}"));

        void Link(string name, params string[] inputs) =>
            Outcome.Of(ChildProcess.Locate("x86_64-w64-mingw32-gcc"), ["-shared", "-o", name, .. inputs], Folder.Path)
                .Succeeded();
    }

    private protected override string Native(string path) =>
        OperatingSystem.IsWindows() ? path.Replace('\\', '/') : "Z:" + path;

    private protected override Outcome Start(string[] arguments)
    {
        if (!Directory.Exists(Path.Combine(Examples.Unpacked("paper"), "binaries", "win64")))
        {
            Assert.Inconclusive("The build has left win64 out.");
        }

        string host = Compile("x86_64-w64-mingw32-gcc");
        if (OperatingSystem.IsWindows())
        {
            return Outcome.Of(host, arguments, Folder.Path, Variables);
        }

        string wine = ChildProcess.Locate("wine");
        idle ??= StartWine(wine);
        return Outcome.Of(wine, [host, .. arguments], Folder.Path, [.. WineSettings, .. Variables]);
    }

    private static Process StartWine(string wine)
    {
        Directory.CreateDirectory(Prefix);
        var start = new ProcessStartInfo(
            wine, "cmd")
        { RedirectStandardInput = true, RedirectStandardOutput = true, RedirectStandardError = true };
        Array.ForEach(WineSettings, variable => start.Environment[variable.Name] = variable.Value);
        Process shell = Process.Start(start);
        shell.BeginErrorReadLine();
        Assert.IsNotNull(shell.StandardOutput.ReadLine(), "Wine does not start.");
        return shell;
    }
}
