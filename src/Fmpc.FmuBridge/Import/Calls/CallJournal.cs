using System.IO.MemoryMappedFiles;
using System.Runtime.CompilerServices;
using System.Text;

namespace Fmpc.FmuBridge.Import;

/// <summary>An instance's latest call, as another process reads it from the <see cref="CallJournal"/>.</summary>
/// <param name="Source">The FMU's file, as messages name it.</param>
/// <param name="Role">The instance's name.</param>
/// <param name="Instance">Which instance of the process it is, counted from 1.</param>
/// <param name="FmiVersion">2 or 3.</param>
/// <param name="Function">The function, without the version's prefix.</param>
/// <param name="Time">The FMU's time; NaN if it has none yet.</param>
internal sealed record NotedCall(
    string Source, string Role, int Instance, int FmiVersion, string Function, double Time);

/// <summary>
/// Memory shared between a process that calls FMUs and one that watches it. Each instance notes there which call it is
/// in, so the watcher can name the call that crashed or does not end. A controller FMU in the watched process notes its
/// model's calls too.
/// </summary>
internal sealed unsafe class CallJournal : IDisposable
{
    /// <summary>The environment variable that gives a watched process the journal's folder.</summary>
    public const string Variable = "FMPC_CALL_JOURNAL";

    private const int Capacity = 256;
    private const string EntriesFile = "calls", LossesFile = "lost";

    private readonly MemoryMappedFile file;
    private readonly MemoryMappedViewAccessor view;
    private readonly Header* header;
    private readonly Entry* entries;
    private readonly LostCall[] losses;

    private CallJournal(string folder, FileMode mode)
    {
        long size = sizeof(Header) + (Capacity * sizeof(Entry));
        var stream = new FileStream(
            Path.Combine(folder, EntriesFile), mode, FileAccess.ReadWrite, FileShare.ReadWrite | FileShare.Delete);
        file = MemoryMappedFile.CreateFromFile(
            stream, null, size, MemoryMappedFileAccess.ReadWrite, HandleInheritability.None, false);
        view = file.CreateViewAccessor();
        header = (Header*)view.SafeMemoryMappedViewHandle.DangerousGetHandle();
        entries = (Entry*)(header + 1);
        losses = Array.ConvertAll(File.ReadAllLines(Path.Combine(folder, LossesFile)), LostCall.Parse);
    }

    /// <summary>The journal in which this process notes its calls; null if nobody watches it.</summary>
    public static CallJournal? OfThisProcess { get; } = Join();

    /// <summary>The calls begun so far. It stands still while a call does not end.</summary>
    public long Calls
    {
        get
        {
            long sum = 0;
            for (int i = 0; i < Capacity; i++)
            {
                sum += entries[i].Calls;
            }

            return sum;
        }
    }

    /// <summary>The call that began last, whether or not it has ended.</summary>
    public NotedCall? Latest => header->Latest is > 0 and <= Capacity ? Read(entries + header->Latest - 1) : null;

    /// <summary>
    /// Makes a journal for a process that is about to start, and tells that process which calls to leave out.
    /// </summary>
    public static CallJournal Create(string folder, IEnumerable<LostCall> losses)
    {
        File.WriteAllLines(Path.Combine(folder, LossesFile), losses.Select(loss => loss.ToLine()));
        return new(folder, FileMode.CreateNew);
    }

    /// <summary>The calls that have not ended, the outermost first: a controller's call, then that of its model.</summary>
    public IReadOnlyList<NotedCall> Unfinished()
    {
        var calls = new List<NotedCall>();
        for (int i = 0; i < Capacity; i++)
        {
            if (entries[i].IsInCall)
            {
                calls.Add(Read(entries + i));
            }
        }

        calls.Sort((left, right) => left.Instance - right.Instance);
        return calls;
    }

    /// <summary>Gives a new instance an entry. Null if all are taken.</summary>
    public CallWatch? Watch(string source, int fmiVersion, string role)
    {
        // A controller knows its model only as a copy among its resources. The user knows the file that was last opened
        // as a model.
        if (role == InstanceNames.Model && entries[Math.Max(header->Latest - 1, 0)].IsInCall
            && header->ModelSource[0] != 0)
        {
            source = Decode(header->ModelSource);
        }
        else if (role == InstanceNames.Model)
        {
            Encode(source, header->ModelSource);
        }

        for (int i = 0; i < Capacity; i++)
        {
            Entry* entry = entries + i;
            if (Interlocked.CompareExchange(ref entry->IsTaken, 1, 0) == 0)
            {
                int instance = entry->Instance = Interlocked.Increment(ref header->Instances);
                entry->FmiVersion = fmiVersion;
                Encode(source, entry->Source);
                Encode(role, entry->Role);
                source = Decode(entry->Source);
                return new(entry, &header->Latest, i + 1,
                    Array.FindAll(losses, loss => loss.Concerns(source, role, instance)));
            }
        }

        return null;
    }

    public void Dispose()
    {
        view.Dispose();
        file.Dispose();
    }

    private static CallJournal? Join() => Environment.GetEnvironmentVariable(Variable) is { Length: > 0 } folder
        && File.Exists(Path.Combine(folder, EntriesFile)) ? new(folder, FileMode.Open) : null;

    private static NotedCall Read(Entry* entry) =>
        new(Decode(entry->Source), Decode(entry->Role), entry->Instance, entry->FmiVersion, Decode(entry->Function),
            entry->Time);

    private static string Decode(ReadOnlySpan<byte> bytes) => Encoding.UTF8.GetString(bytes.TrimEnd((byte)0));

    /// <summary>Of a text that is too long the end is kept, where a path has its file name.</summary>
    private static void Encode(string text, Span<byte> target)
    {
        byte[] bytes = Encoding.UTF8.GetBytes(text);
        target.Clear();
        bytes.AsSpan(Math.Max(0, bytes.Length - target.Length)).CopyTo(target);
    }

    /// <summary>What one instance notes.</summary>
    internal struct Entry
    {
        public long Calls;
        public double Time;
        public FunctionName Function;
        public volatile bool IsInCall;
        public int IsTaken, Instance, FmiVersion;
        public Text Role, Source;
    }

    [InlineArray(512)]
    internal struct Text
    {
        private byte first;
    }

    private struct Header
    {
        /// <summary><see cref="Latest"/> is the position of an entry, from 1.</summary>
        public int Instances, Latest;
        public Text ModelSource;
    }
}
