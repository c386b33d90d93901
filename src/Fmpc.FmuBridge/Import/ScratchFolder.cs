using Fmpc.Controller;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// A new private folder, deleted on dispose, whose path needs no escapes in a URI wherever the machine has such a place:
/// OpenModelica 1.16 FMUs do not decode <c>%20</c>, and abort the process when they then miss a file.
/// </summary>
internal sealed class ScratchFolder : IDisposable
{
    private readonly int maker = ProcessId();

    /// <param name="preferredRoot">Where to make the folder if that path is plain. The default is the temporary
    /// folder.</param>
    /// <exception cref="FmpcException">No folder can be made.</exception>
    public ScratchFolder(string? preferredRoot = null)
    {
        preferredRoot ??= System.IO.Path.GetTempPath();
        string?[] others = OperatingSystem.IsWindows()
            ? [Environment.GetEnvironmentVariable("ProgramData"), Environment.GetEnvironmentVariable("PUBLIC")]
            : ["/tmp", "/var/tmp"];
        Path = others.Prepend(preferredRoot).Where(Directory.Exists).Select(root => System.IO.Path.GetFullPath(root!))
            .OrderByDescending(IsPlain).Select(TryCreate).FirstOrDefault(folder => folder != null)
            ?? throw new FmpcException(
                $"No folder can be made in {preferredRoot}. Set TMPDIR (on Windows, TEMP) to a folder that you can write to.");
    }

    public string Path { get; }

    /// <summary>A forked process leaves the folder to the one that made it.</summary>
    public void Dispose()
    {
        try
        {
            if (ProcessId() == maker)
            {
                Directory.Delete(Path, recursive: true);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // Windows keeps the file of a library that has pinned itself. That is no reason to fail a finished run.
        }
    }

    /// <summary>.NET keeps the number that it first saw, also after a fork.</summary>
    private static unsafe int ProcessId() =>
        OperatingSystem.IsLinux()
            ? ((delegate* unmanaged<int>)LinuxLoader.HostSymbol("getpid"))()
            : Environment.ProcessId;

    private static bool IsPlain(string path) =>
        path.All(letter => char.IsAsciiLetterOrDigit(letter) || "/._-~".Contains(letter)
        || (OperatingSystem.IsWindows() && letter is '\\' or ':'));

    private static string? TryCreate(string root)
    {
        string path = System.IO.Path.Combine(root, $"fmpc-{Guid.NewGuid():N}");
        try
        {
            const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;
            return (OperatingSystem.IsWindows() ? Directory.CreateDirectory(path) : Directory.CreateDirectory(path,
                Private)).FullName;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }
}
