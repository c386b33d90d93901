using System.IO.Compression;
using System.Text;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// An FMU file that is within <see cref="FmuLimits"/> and has no entry outside its folder. Runs none of its code.
/// </summary>
internal sealed class FmuArchive
{
    private const string DescriptionEntry = "modelDescription.xml";
    private readonly string[] binaries;

    private FmuArchive(string path, ModelDescription description, string[] binaries) =>
        (Path, Description, this.binaries) = (path, description, binaries);

    public string Path { get; }

    public ModelDescription Description { get; }

    /// <summary>The folders under <c>binaries/</c>.</summary>
    public IReadOnlyList<string> Platforms =>
        [.. binaries.Select(name => name.Split('/')[1]).Distinct().Order(StringComparer.Ordinal)];

    /// <exception cref="FmpcException">The file is not a readable FMU of FMI 2.0 or 3.0.</exception>
    public static FmuArchive Read(string path) => WithEntries(path, null, entries =>
    {
        if (!entries.TryGetValue(DescriptionEntry, out ZipArchiveEntry? entry))
        {
            throw new FmpcException(
                entries.Keys.FirstOrDefault(name =>
                    name.EndsWith(DescriptionEntry, StringComparison.OrdinalIgnoreCase)) is string other
                ? $"{path} has '{other}', but an FMU has '{DescriptionEntry}' at the top. Zip the folder's content, not the folder."
                : $"{path} is not an FMU: it has no {DescriptionEntry}. Export the model as an FMU.");
        }

        if (entry.Length > FmuLimits.MaxXmlBytes)
        {
            throw FmuLimits.Exceeded(path, $"its {DescriptionEntry} has", FmuLimits.MaxXmlBytes >> 20, "MiB");
        }

        var xml = new byte[entry.Length];
        using Stream stream = entry.Open();
        stream.ReadExactly(xml);
        return new FmuArchive(path, DescriptionReader.Read(xml, path), [.. entries.Keys.Where(IsBinary)]);
    });

    /// <summary>The entry that holds the binary for a platform, or null. Either version's folder name is accepted.</summary>
    public string? FindBinary(FmuKind kind, FmuPlatform platform) =>
        Description.Interface(kind) is FmuInterface declared
        ? binaries.FirstOrDefault(name =>
            IsFor(platform, name) && name.Split('/', 3)[2] == declared.Identifier + platform.Extension)
        : null;

    /// <summary>The entry that holds the binary for a platform.</summary>
    /// <exception cref="FmpcException">There is none. The message says what there is instead.</exception>
    public string RequireBinary(FmuKind kind, FmuPlatform platform)
    {
        if (FindBinary(kind, platform) is string found)
        {
            return found;
        }

        FmuInterface declared = Description.Interface(kind) ?? throw new FmpcException(kind == FmuKind.ModelExchange
            ? $"{Path} has no Model Exchange. Export it again with Model Exchange."
            : $"{Path} has no co-simulation. Export it again with co-simulation.");
        string folder = platform.Folder(Description.FmiVersion);
        string[] others =
            [.. binaries.Where(name =>
                IsFor(platform, name) && name.Contains(platform.Extension, StringComparison.OrdinalIgnoreCase))];
        throw new FmpcException(others.Length > 0
            ? $"{Path} names its binary wrongly: its modelIdentifier calls for binaries/{folder}/{declared.Identifier}{platform.Extension}, " +
              $"but it has {string.Join(", ", others.Take(5))}. Rename that file in the FMU, or export it again."
            : $"{Path} has no binary for this platform ({folder}); it has {(Platforms.Count > 0 ? string.Join(", ", Platforms) : "none at all")}. " +
              $"Export it again on this platform or with {folder} among the targets, or compile its sources if it has them.");
    }

    /// <summary>Opens the file for <see cref="Unpack"/>, without keeping anyone from deleting it.</summary>
    public FileStream OpenFile() => Guarded(Path, () => OpenFile(Path));

    /// <summary>Unpacks all but the binaries for other operating systems.</summary>
    /// <returns>The files that were written.</returns>
    public IReadOnlyList<string> Unpack(Stream file, string folder) => WithEntries(Path, file, entries =>
        ZipUnpacker.Unpack(entries.Where(entry =>
            !IsBinary(entry.Key) || !FmuPlatform.Current.IsForeign(entry.Key.Split('/')[1])), folder));

    private static bool IsBinary(string name) => name.Split('/') is ["binaries", _, _, ..] and [.., not ""];

    private static bool IsFor(FmuPlatform platform, string binary) =>
        binary.Split('/')[1] == platform.Fmi2Folder || binary.Split('/')[1] == platform.Fmi3Folder;

    private static FileStream OpenFile(string path) => File.Exists(path)
        ? new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete)
        : throw new FmpcException(TextFile.Missing(path));

    private static T WithEntries<T>(string path, Stream? open, Func<Dictionary<string, ZipArchiveEntry>, T> use) =>
        Guarded(path, () =>
    {
        using FileStream? own = open is null ? OpenFile(path) : null;
        using var zip = new ZipArchive(open ?? own!, ZipArchiveMode.Read, leaveOpen: true);

        // Names that are not UTF-8 are in the zip format's old code page.
        using ZipArchive? old = zip.Entries.Any(entry => entry.FullName.Contains('\uFFFD'))
            ? new(open ?? own!, ZipArchiveMode.Read, leaveOpen: true,
                CodePagesEncodingProvider.Instance.GetEncoding(437))
            : null;
        return use(Files(old ?? zip, path));
    });

    private static T Guarded<T>(string path, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is InvalidDataException or EndOfStreamException or NotSupportedException or ArgumentException)
        {
            throw new FmpcException(
                $"{path} is not an FMU: it is no zip file, or a damaged one. Copy or export it again.", null, error);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new FmpcException($"{path} cannot be read or unpacked: {error.Message}", null, error);
        }
    }

    /// <summary>
    /// The entries by their names with forward slashes; a folder's ends in one. An entry's stream ends at its declared
    /// length, so the sum is a true bound.
    /// </summary>
    private static Dictionary<string, ZipArchiveEntry> Files(ZipArchive zip, string path)
    {
        if (zip.Entries.Count > FmuLimits.MaxEntries)
        {
            throw FmuLimits.Exceeded(path, "it has", FmuLimits.MaxEntries, "entries");
        }

        if (zip.Entries.Sum(entry =>
            (double)Math.Max((ulong)entry.Length, (ulong)entry.CompressedLength)) > FmuLimits.MaxUnpackedBytes)
        {
            throw FmuLimits.Exceeded(path, "it unpacks to", FmuLimits.MaxUnpackedBytes >> 30, "GiB");
        }

        var files = new Dictionary<string, ZipArchiveEntry>();
        foreach (ZipArchiveEntry entry in zip.Entries)
        {
            string name = entry.FullName.Replace('\\', '/');
            string[] parts = [.. name.Split('/').Where(part => part is not ("" or "."))];

            // Windows drops dots and spaces at the end of a name, and takes what follows a colon as a drive's path or a
            // stream.
            if ((name.StartsWith('/') && parts.Length > 0) || name is [_, ':', ..]
                || parts.Any(part =>
                    part.TrimEnd('.', ' ').Length == 0 || (OperatingSystem.IsWindows() && part.Contains(':'))))
            {
                throw new FmpcException(
                    $"{path}: the entry '{entry.FullName}' would land outside the FMU's folder. Do not use this file.");
            }

            if (parts.Length > 0)
            {
                files[string.Join('/', parts) + (name.EndsWith('/') || ZipUnpacker.IsFolder(entry) ? "/" : "")] = entry;
            }
        }

        return files;
    }
}
