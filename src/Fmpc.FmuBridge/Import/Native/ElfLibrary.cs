using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Fmpc.FmuBridge.Import;

/// <summary>The names by which a 64-bit ELF library is linked to others, to read and to overwrite in its file.</summary>
internal sealed class ElfLibrary : IDisposable
{
    private const uint DynamicSection = 6, SymbolSection = 11;
    private const long Needed = 1, OwnName = 14;
    private const int SectionTableAt =
        0x28, SectionCountAt = 0x3C, SymbolSize = 24, SymbolInfoAt = 4, Weak = 2, GnuUnique = 10;

    private readonly SafeFileHandle file;
    private readonly Section[] sections = [];

    /// <summary>Any other file, and one without a table of sections, has no names.</summary>
    public ElfLibrary(string path)
    {
        file = File.OpenHandle(path, FileMode.Open, FileAccess.ReadWrite);
        byte[] header = Read(0, 64);
        if (header is [0x7F, (byte)'E', (byte)'L', (byte)'F', 2, 1, ..] && header.Length == 64)
        {
            long size = BitConverter.ToUInt16(header, SectionCountAt) * 64L;
            sections =
                MemoryMarshal.Cast<byte, Section>(Read(BitConverter.ToInt64(header, SectionTableAt), size)).ToArray();
        }
    }

    /// <summary>The libraries that it needs, and its own name, each with its place in the file.</summary>
    public IEnumerable<(string Name, long At, bool IsOwn)> Names()
    {
        foreach ((Section table, Section texts) in Tables(DynamicSection))
        {
            long[] words = MemoryMarshal.Cast<byte, long>(Read(table.Offset, table.Size)).ToArray();
            foreach (long[] entry in words.Chunk(2).Where(entry => entry is [Needed or OwnName, _]))
            {
                yield return (TextAt(texts.Offset + entry[1]), texts.Offset + entry[1], entry[0] == OwnName);
            }
        }
    }

    /// <summary>Overwrites a name with another of the same length.</summary>
    public void Rename(long at, string name) => RandomAccess.Write(file, Encoding.Latin1.GetBytes(name), at);

    /// <summary>
    /// Makes ordinary weak symbols of those that are marked to exist only once in a process, if their names are wanted.
    /// </summary>
    public void Weaken(Func<string, bool> wanted)
    {
        foreach ((Section table, Section texts) in Tables(SymbolSection))
        {
            byte[] symbols = Read(table.Offset, table.Size);
            for (int at = 0; at + SymbolSize <= symbols.Length; at += SymbolSize)
            {
                int info = symbols[at + SymbolInfoAt];
                if (info >> 4 == GnuUnique && wanted(TextAt(texts.Offset + BitConverter.ToUInt32(symbols, at))))
                {
                    RandomAccess.Write(file, [(byte)((Weak << 4) | (info & 0xF))], table.Offset + at + SymbolInfoAt);
                }
            }
        }
    }

    public void Dispose() => file.Dispose();

    private IEnumerable<(Section Table, Section Texts)> Tables(uint type) =>
        sections.Where(section => section.Type == type && section.Link < sections.Length)
            .Select(section => (section, sections[section.Link]));

    private string TextAt(long offset) => Encoding.Latin1.GetString(Read(offset, 256)).Split('\0')[0];

    /// <summary>As much of a range as the file has.</summary>
    private byte[] Read(long offset, long size)
    {
        var bytes = new byte[offset < 0 ? 0 : Math.Clamp(
            Math.Min(size, RandomAccess.GetLength(file) - offset), 0, Array.MaxLength)];
        return bytes.Length == 0 ? bytes : bytes[..RandomAccess.Read(file, bytes, offset)];
    }

    [StructLayout(LayoutKind.Explicit, Size = 64)]
    private readonly struct Section
    {
        [FieldOffset(4)]
        public readonly uint Type;

        [FieldOffset(24)]
        public readonly long Offset;

        [FieldOffset(32)]
        public readonly long Size;

        [FieldOffset(40)]
        public readonly uint Link;
    }
}
