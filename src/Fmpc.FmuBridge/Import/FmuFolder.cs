namespace Fmpc.FmuBridge.Import;

/// <summary>
/// An FMU, unpacked for one instance at a time. Some FMUs keep their state in globals, theirs or those of a library
/// that they bring, and not all of them declare it. Files of its own give each instance globals of its own.
/// </summary>
internal sealed class FmuFolder : IDisposable
{
    private const int FilesLookedAt = 16;

    private readonly FmuArchive archive;
    private readonly Stream file;
    private bool isSeparated;
    private ScratchFolder scratch;
    private IReadOnlyList<string> files = [];
    private string[] samples = [];

    /// <param name="archive">The FMU.</param>
    /// <param name="file">Its open file, which stays the caller's.</param>
    public FmuFolder(FmuArchive archive, Stream file)
    {
        this.archive = archive;
        this.file = file;
        scratch = Unpack();
    }

    public string Path => scratch.Path;

    /// <summary>The instance that last had this folder.</summary>
    public FmuInstance? User { get; set; }

    /// <summary>The path, with all its files there, for an instance that is about to be made.</summary>
    public string Renewed()
    {
        Renew();
        return Path;
    }

    /// <summary>The full path of a binary, ready to be loaded beside any other FMU's.</summary>
    public string Binary(string entry)
    {
        Renew();
        string path = System.IO.Path.GetFullPath(System.IO.Path.Combine(Path, entry));
        if (OperatingSystem.IsLinux() && !isSeparated)
        {
            PrivateLibraries.SeparateOnLinux(System.IO.Path.GetDirectoryName(path)!, Path, files);
        }
        else if (OperatingSystem.IsWindows() && !isSeparated)
        {
            PrivateLibraries.SeparateOnWindows(path);
        }

        isSeparated = true;
        return path;
    }

    public void Dispose() => scratch.Dispose();

    /// <summary>
    /// Unpacks again if the temporary folder was cleaned, or deleted by the process from which this one was forked.
    /// </summary>
    private void Renew()
    {
        if (!Array.TrueForAll(samples, File.Exists))
        {
            scratch.Dispose();
            isSeparated = false;
            scratch = Unpack();
        }
    }

    private ScratchFolder Unpack()
    {
        var folder = new ScratchFolder();
        try
        {
            files = archive.Unpack(file, folder.Path);
            samples = [.. Below("binaries"), .. Below("resources")];
            return folder;
        }
        catch
        {
            folder.Dispose();
            throw;
        }

        IEnumerable<string> Below(string name) =>
            files.Where(path => path.StartsWith(System.IO.Path.Combine(folder.Path, name), StringComparison.Ordinal))
                .Take(FilesLookedAt);
    }
}
