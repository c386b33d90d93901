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
