using System.Runtime.InteropServices;

namespace Fmpc.Controller;

/// <summary>
/// Saves or restores named values. Each part of the controller lists its values once, and that list serves both directions.
/// The bytes are a version (int32), then for each value its name (length-prefixed UTF-8), size (int32) and
/// little-endian content, then a 64-bit FNV-1a checksum. A reader skips names that it does not know.
/// </summary>
internal sealed class StateArchive
{
    private const int Version = 1;

    private readonly Dictionary<string, byte[]> entries = [];

    public bool IsRestoring { get; private init; }

    /// <exception cref="FmpcException">The bytes are damaged, or from a later release.</exception>
    public static StateArchive Read(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length < 12 || Checksum.Of(bytes[..^8]) != BitConverter.ToUInt64(bytes[^8..]))
        {
            throw Unusable("it is cut off or damaged");
        }

        var archive = new StateArchive { IsRestoring = true };
        using var reader = new BinaryReader(new MemoryStream(bytes[..^8].ToArray()));
        if (reader.ReadInt32() > Version)
        {
            throw Unusable("a later release wrote it");
        }

        while (reader.BaseStream.Position < reader.BaseStream.Length)
        {
            archive.entries[reader.ReadString()] = reader.ReadBytes(reader.ReadInt32());
        }

        return archive;
    }

    public static FmpcException Unusable(string cause) =>
        new($"The saved state cannot be restored: {cause}. Use a whole state that this controller saved, with the same settings.");

    public byte[] ToBytes()
    {
        using var stream = new MemoryStream();
        using var writer = new BinaryWriter(stream);
        writer.Write(Version);
        foreach ((string name, byte[] content) in entries)
        {
            writer.Write(name);
            writer.Write(content.Length);
            writer.Write(content);
        }

        writer.Write(Checksum.Of(stream.ToArray()));
        return stream.ToArray();
    }

    /// <summary>Exchanges values that a saved state must have.</summary>
    public void Exchange<T>(string name, T[] values)
        where T : unmanaged
    {
        if (!TryExchange(name, values))
        {
            throw Unusable($"its '{name}' does not fit");
        }
    }

    /// <summary>Exchanges a value that a saved state must have, and returns the one that holds afterwards.</summary>
    public T Exchange<T>(string name, T value)
        where T : unmanaged
    {
        T[] box = [value];
        Exchange(name, box);
        return box[0];
    }

    /// <summary>Exchanges a value that earlier releases did not save, and returns the one that holds afterwards.</summary>
    public T ExchangeOr<T>(string name, T value, T absent)
        where T : unmanaged
    {
        T[] box = [value];
        return TryExchange(name, box) ? box[0] : absent;
    }

    /// <summary>Exchanges values that earlier releases did not save, and that are zero then.</summary>
    public void ExchangeOrClear<T>(string name, T[] values)
        where T : unmanaged
    {
        if (!TryExchange(name, values))
        {
            Array.Clear(values);
        }
    }

    /// <summary>Saved values of any number, or null.</summary>
    public T[]? Find<T>(string name)
        where T : unmanaged =>
            entries.TryGetValue(name, out byte[]? saved) ? MemoryMarshal.Cast<byte, T>(saved).ToArray() : null;

    /// <summary>
    /// Exchanges values that only save work, so that a later release may change their layout. False if they are not
    /// there.
    /// </summary>
    public bool TryExchange<T>(string name, T[] values)
        where T : unmanaged
    {
        Span<byte> bytes = MemoryMarshal.AsBytes(values.AsSpan());
        if (!IsRestoring)
        {
            entries.Add(name, bytes.ToArray());
        }

        return entries.TryGetValue(name, out byte[]? saved) && saved.Length == bytes.Length
            && saved.AsSpan().TryCopyTo(bytes);
    }

    /// <summary>Exchanges a slot of a model's memory.</summary>
    public void Exchange(string name, IModelMemory memory, int slot)
    {
        if (!IsRestoring)
        {
            entries.Add(name, memory.Serialize(slot));
        }
        else if (!entries.TryGetValue(name, out byte[]? saved) || !memory.Deserialize(slot, saved))
        {
            throw Unusable("the model does not accept its part");
        }
    }
}
