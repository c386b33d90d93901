using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Hosting;

/// <summary>What makes a <see cref="HostedController"/> again, and what has changed in it since.</summary>
internal sealed record SavedController(double StartTime, double[] FirstValues, double[] Live, byte[] Mpc);

/// <summary>
/// An FMU state and its bytes, whose layout docs/controller-fmu.md gives. Format 1 must stay readable. Immutable.
/// </summary>
internal sealed record SavedState(Guid Token, FmuKind Kind, RunState Run, double[] Values, SavedController? Controller)
{
    private const int Format = 1;
    private const int HeaderSize = 8;

    private static ReadOnlySpan<byte> Magic => "FMPC"u8;

    public static FmpcException Damaged() =>
        new("The FMU state is cut off or damaged. Pass all the bytes that were serialised.");

    /// <exception cref="FmpcException">The bytes are not a whole state in a known format.</exception>
    public static SavedState Read(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length < HeaderSize + sizeof(ulong) || !bytes.StartsWith(Magic))
        {
            throw Damaged();
        }

        int format = BinaryPrimitives.ReadInt32LittleEndian(bytes[Magic.Length..]);
        if (format != Format)
        {
            throw new FmpcException(
                $"The FMU state has format {format}, but this controller reads format {Format}. Use the FMU that saved it.");
        }

        if (Checksum.Of(bytes[..^sizeof(ulong)]) != BinaryPrimitives.ReadUInt64LittleEndian(bytes[^sizeof(ulong)..]))
        {
            throw Damaged();
        }

        using var reader = new BinaryReader(new MemoryStream(bytes[HeaderSize..^sizeof(ulong)].ToArray()));
        var token = new Guid(reader.ReadBytes(16));
        var kind = (FmuKind)reader.ReadByte();
        var run = new RunState
        {
            Mode = (Mode)reader.ReadByte(),
            Progress = (Progress)reader.ReadByte(),
            InputsWereSet = reader.ReadBoolean(),
            IsFailing = reader.ReadBoolean(),
            StartTime = reader.ReadDouble(),
            StopTime = reader.ReadDouble(),
            Time = reader.ReadDouble(),
            LastSample = reader.ReadDouble(),
        };
        return new(token, kind, run, ReadArray<double>(reader), reader.ReadBoolean()
            ? new(reader.ReadDouble(), ReadArray<double>(reader), ReadArray<double>(reader), ReadArray<byte>(reader))
            : null);
    }

    public byte[] ToBytes()
    {
        using var stream = new MemoryStream();
        using var writer = new BinaryWriter(stream);
        writer.Write(Magic);
        writer.Write(Format);
        writer.Write(Token.ToByteArray());
        writer.Write([(byte)Kind, (byte)Run.Mode, (byte)Run.Progress]);
        writer.Write(Run.InputsWereSet);
        writer.Write(Run.IsFailing);
        writer.Write(Run.StartTime);
        writer.Write(Run.StopTime);
        writer.Write(Run.Time);
        writer.Write(Run.LastSample);
        WriteArray(writer, Values);
        writer.Write(Controller != null);
        if (Controller != null)
        {
            writer.Write(Controller.StartTime);
            WriteArray(writer, Controller.FirstValues);
            WriteArray(writer, Controller.Live);
            WriteArray(writer, Controller.Mpc);
        }

        writer.Write(Checksum.Of(stream.GetBuffer().AsSpan(0, (int)stream.Length)));
        return stream.ToArray();
    }

    private static void WriteArray<T>(BinaryWriter writer, T[] items)
        where T : struct
    {
        ReadOnlySpan<byte> bytes = MemoryMarshal.AsBytes(items.AsSpan());
        writer.Write(bytes.Length);
        writer.Write(bytes);
    }

    private static T[] ReadArray<T>(BinaryReader reader)
        where T : struct
    {
        int size = reader.ReadInt32();
        return size >= 0 && size <= reader.BaseStream.Length - reader.BaseStream.Position
            ? MemoryMarshal.Cast<byte, T>(reader.ReadBytes(size)).ToArray()
            : throw Damaged();
    }
}
