using System.Buffers.Binary;
using System.IO.Compression;
using System.Text;

namespace Fmpc.FmuBridge.Export;

/// <summary>
/// A zip file put together from entries that are already compressed. <see cref="ZipArchive"/> cannot copy an entry as
/// it is, and deflating the runtimes again would take most of a second. The bytes hold no date and nothing of the
/// system that wrote them. Names must be ASCII.
/// </summary>
internal sealed class ZipWriter
{
    private const uint LocalHeader = 0x04034B50;
    private const uint CentralHeader = 0x02014B50;
    private const uint EndOfDirectory = 0x06054B50;
    private const ushort Version = 20;
    private const ushort NoFlags = 0;
    private const uint StartOf1980 = 0x00210000;

    private readonly List<ZipEntry> entries = [];

    /// <summary>
    /// The entries of an archive that <see cref="ZipArchive"/> wrote to a seekable stream, which puts their sizes
    /// before them.
    /// </summary>
    public static IEnumerable<ZipEntry> Read(ReadOnlyMemory<byte> zip)
    {
        while (Number(0, 4) == LocalHeader)
        {
            (int size, int nameLength) = ((int)Number(18, 4), (int)Number(26, 2));
            int start = 30 + nameLength + (int)Number(28, 2);
            yield return new(Encoding.UTF8.GetString(zip.Span.Slice(30, nameLength)), (ushort)Number(8, 2),
                Number(14, 4), Number(22, 4),
                zip.Slice(start, size));
            zip = zip[(start + size)..];
        }

        uint Number(int offset, int bytes) => bytes == 2
            ? BinaryPrimitives.ReadUInt16LittleEndian(zip.Span[offset..])
            : BinaryPrimitives.ReadUInt32LittleEndian(zip.Span[offset..]);
    }

    /// <summary>Adds an entry unless there is one of that name.</summary>
    public void Add(ZipEntry entry)
    {
        if (!entries.Exists(other => other.Name == entry.Name))
        {
            entries.Add(entry);
        }
    }

    public void Add(string name, ReadOnlySpan<byte> content) => Pack(name, content, CompressionLevel.Optimal);

    /// <summary>Adds a file that is compressed itself.</summary>
    public void Store(string name, ReadOnlySpan<byte> content) => Pack(name, content, CompressionLevel.NoCompression);

    public void WriteTo(Stream stream)
    {
        using var writer = new BinaryWriter(stream, Encoding.UTF8, leaveOpen: true);
        var offsets = new List<uint>();
        foreach (ZipEntry entry in entries)
        {
            offsets.Add(checked((uint)stream.Position));
            writer.Write(LocalHeader);
            WriteFacts(writer, entry);
            writer.Write(Encoding.UTF8.GetBytes(entry.Name));
            writer.Write(entry.Data.Span);
        }

        uint directory = checked((uint)stream.Position);
        foreach ((ZipEntry entry, uint offset) in entries.Zip(offsets))
        {
            writer.Write(CentralHeader);
            writer.Write(Version);
            WriteFacts(writer, entry);

            // No comment, first disk, no attributes.
            writer.Write(new byte[10]);
            writer.Write(offset);
            writer.Write(Encoding.UTF8.GetBytes(entry.Name));
        }

        uint directorySize = (uint)stream.Position - directory;
        writer.Write(EndOfDirectory);
        writer.Write(0);
        writer.Write((ushort)entries.Count);
        writer.Write((ushort)entries.Count);
        writer.Write(directorySize);
        writer.Write(directory);
        writer.Write((ushort)0);
    }

    /// <summary>The fields that both headers of an entry have.</summary>
    private static void WriteFacts(BinaryWriter writer, ZipEntry entry)
    {
        writer.Write(Version);
        writer.Write(NoFlags);
        writer.Write(entry.Method);
        writer.Write(StartOf1980);
        writer.Write(entry.Crc);
        writer.Write(entry.Data.Length);
        writer.Write(entry.Length);
        writer.Write((ushort)Encoding.UTF8.GetByteCount(entry.Name));
        writer.Write((ushort)0);
    }

    private void Pack(string name, ReadOnlySpan<byte> content, CompressionLevel level)
    {
        var memory = new MemoryStream(content.Length + 1024);
        using (var archive = new ZipArchive(memory, ZipArchiveMode.Create))
        using (Stream entry = archive.CreateEntry(name, level).Open())
        {
            entry.Write(content);
        }

        Add(Read(memory.GetBuffer()).Single());
    }
}

/// <summary>
/// A file in a zip archive: <paramref name="Data"/> as stored, and the checksum and <paramref name="Length"/> of its content.
/// </summary>
internal sealed record ZipEntry(string Name, ushort Method, uint Crc, uint Length, ReadOnlyMemory<byte> Data);
