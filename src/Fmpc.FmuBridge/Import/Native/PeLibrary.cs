using System.Reflection.PortableExecutable;
using System.Text;

namespace Fmpc.FmuBridge.Import;

/// <summary>The names of the libraries that a Windows library imports, to read and to overwrite in its file.</summary>
internal sealed class PeLibrary(string path) : IDisposable
{
    private const int EntrySize = 20, NameAt = 12, LongestName = 260;

    private readonly FileStream file = new(path, FileMode.Open, FileAccess.ReadWrite);

    /// <summary>Each with its place in the file. Any other file, or a damaged one, has none.</summary>
    public List<(string Name, long At)> Imports()
    {
        List<(string, long)> imports = [];
        try
        {
            file.Position = 0;
            var headers = new PEHeaders(file);
            int? OffsetOf(int address) =>
                headers.TryGetDirectoryOffset(new DirectoryEntry(address, 0), out int offset) ? offset : null;
            int? entry = headers.PEHeader is { } header
                ? OffsetOf(header.ImportTableDirectory.RelativeVirtualAddress)
                : null;
            for (; entry is int at && Read(at + NameAt, sizeof(int)) is var address
                && OffsetOf(BitConverter.ToInt32(address)) is int name; entry += EntrySize)
            {
                imports.Add((Encoding.Latin1.GetString(Read(name, LongestName)).Split('\0')[0], name));
            }

            return imports;
        }
        catch (Exception error) when (error is BadImageFormatException or ArgumentException)
        {
            return [];
        }
    }

    /// <summary>Overwrites a name with another of the same length.</summary>
    public void Rename(long at, string name)
    {
        file.Position = at;
        file.Write(Encoding.Latin1.GetBytes(name));
    }

    public void Dispose() => file.Dispose();

    /// <summary>Past the end of the file there are zeros.</summary>
    private byte[] Read(long offset, int size)
    {
        byte[] bytes = new byte[size];
        file.Position = offset;
        file.ReadAtLeast(bytes, size, throwOnEndOfStream: false);
        return bytes;
    }
}
