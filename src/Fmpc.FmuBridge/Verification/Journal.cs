using Fmpc.Controller;

namespace Fmpc.FmuBridge.Verification;

/// <summary>
/// The finished runs of a verification, in a file to which each is added as it ends. So a stop at any moment loses only
/// the runs under way, and memory holds eight bytes a run. A record is its length, its bytes and their checksum; the
/// first is the identity.
/// </summary>
internal sealed class Journal : IDisposable
{
    public const string FileName = "runs.journal";

    private readonly FileStream file;
    private readonly BinaryReader reader;
    private readonly Lock guard = new();

    /// <summary>Where each run's record begins; 0 if there is none.</summary>
    private long[] places = [];
    private long end;

    private Journal(FileStream file)
    {
        this.file = file;
        reader = new(file);
        Identity = Next() is { } first ? Bytes.To(first, Identity.Read) : null;
        end = file.Position;
        places = new long[Identity?.Runs ?? 0];
        while (Identity is not null && Next() is { } record)
        {
            Note(Bytes.To(record, Draw.Read).Index);
        }
    }

    /// <summary>What the runs belong to; null if the file is new, damaged or of another format.</summary>
    public Identity? Identity { get; private set; }

    public int Count { get; private set; }

    /// <summary>The runs that are there, in the order of their indices. They are read from the file each time.</summary>
    public IEnumerable<Outcome> Outcomes => Enumerable.Range(0, places.Length).Where(Has).Select(index => this[index]);

    public Outcome this[int index]
    {
        get
        {
            lock (guard)
            {
                file.Position = places[index];
                return Bytes.To(Next()
                    ?? throw new IOException($"{file.Name} was changed by another program."), Outcome.Read);
            }
        }
    }

    /// <summary>Opens a folder's journal, or begins one. What follows a damaged record is ignored.</summary>
    /// <exception cref="FmpcException">The place cannot be written to, or another verification is at work there.</exception>
    public static Journal Open(string folder)
    {
        try
        {
            Directory.CreateDirectory(folder);
            return new(
                new(Path.Combine(folder, FileName), FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new FmpcException(
                $"Cannot write to {folder}: {error.Message} Choose another folder, or wait for the verification that uses it.", null, error);
        }
    }

    /// <exception cref="FmpcException">The journal cannot be read, or is being written.</exception>
    public static Journal Read(string folder)
    {
        try
        {
            return new(File.OpenRead(Path.Combine(folder, FileName)));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new FmpcException(
                $"Cannot read {folder}: {error.Message} If that shard is still running, wait for it.", null, error);
        }
    }

    public bool Has(int index) => places[index] != 0;

    /// <summary>Forgets all runs.</summary>
    public void Begin(Identity identity)
    {
        end = 0;
        Append(Bytes.Of(identity.Write));
        end = file.Position;
        Identity = identity;
        places = new long[identity.Runs];
        Count = 0;
    }

    /// <summary>Thread-safe.</summary>
    public void Add(Outcome outcome)
    {
        lock (guard)
        {
            Append(Bytes.Of(outcome.Write));
            Note(outcome.Draw.Index);
        }
    }

    public void Dispose() => reader.Dispose();

    private void Note(int index)
    {
        Count += Has(index) ? 0 : 1;
        places[index] = end;
        end = file.Position;
    }

    private void Append(byte[] record)
    {
        if (file.Length > end)
        {
            file.SetLength(end);
        }

        file.Position = end;
        file.Write([.. BitConverter.GetBytes(record.Length), .. record, .. BitConverter.GetBytes(Checksum.Of(record))]);
        file.Flush();
    }

    private byte[]? Next()
    {
        long left = file.Length - file.Position - sizeof(int) - sizeof(ulong);
        if (left < 0 || reader.ReadInt32() is var length && (length <= 0 || length > left))
        {
            return null;
        }

        byte[] record = reader.ReadBytes(length);
        return reader.ReadUInt64() == Checksum.Of(record) ? record : null;
    }
}
