using System.IO.Compression;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Writes a zip's files, empty folders and links to a new folder. The entries' names are known to stay inside it.
/// </summary>
internal static class ZipUnpacker
{
    // A zip made on Unix holds each entry's mode in the upper half of its attributes.
    private const int FolderType = 0x4, LinkType = 0xA, DosFolder = 0x10, LongestLink = 4096;

    /// <summary>Some tools write a folder without the closing slash.</summary>
    public static bool IsFolder(ZipArchiveEntry entry) =>
        entry.Length == 0 && (TypeOf(entry) == FolderType || (entry.ExternalAttributes & DosFolder) != 0);

    /// <returns>The files that were written.</returns>
    public static IReadOnlyList<string> Unpack(
        IEnumerable<KeyValuePair<string, ZipArchiveEntry>> entries, string folder)
    {
        var files = new List<string>();
        var links = new List<(string Path, string Target)>();
        Directory.CreateDirectory(Path.Combine(folder, "resources"));
        foreach ((string name, ZipArchiveEntry entry) in entries)
        {
            string path = Path.Combine(folder, name);
            Directory.CreateDirectory(Path.GetDirectoryName(path)!);
            if (TypeOf(entry) == LinkType && entry.Length < LongestLink)
            {
                using var reader = new StreamReader(entry.Open());
                links.Add((path, reader.ReadToEnd()));
            }
            else if (!name.EndsWith('/'))
            {
                Write(entry, path);
                files.Add(path);
            }
        }

        // Links come last and point only at what exists inside the folder, so nothing is written through one and none
        // leads out.
        for (int before = -1; links.Count != before;)
        {
            before = links.Count;
            links.RemoveAll(link => TryLink(link.Path, link.Target, folder));
        }

        return files;
    }

    private static int TypeOf(ZipArchiveEntry entry) => entry.ExternalAttributes >>> 28;

    private static void Write(ZipArchiveEntry entry, string path)
    {
        var options = new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.Write };
        if (!OperatingSystem.IsWindows())
        {
            // An FMU that wraps a tool starts programs from its resources.
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;
        }

        using Stream content = entry.Open();
        using var file = new FileStream(path, options);
        content.CopyTo(file);
    }

    private static bool TryLink(string path, string target, string folder)
    {
        string full = Path.GetFullPath(target, Path.GetDirectoryName(path)!);
        if (!full.StartsWith(folder + Path.DirectorySeparatorChar, StringComparison.Ordinal) || !Path.Exists(full)
            || Path.Exists(path))
        {
            return false;
        }

        if (!OperatingSystem.IsWindows())
        {
            File.CreateSymbolicLink(path, full);
        }
        else if (File.Exists(full))
        {
            // Windows lets few users make links.
            File.Copy(full, path);
        }

        return true;
    }
}
