using System.Collections.Concurrent;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;

namespace Fmpc.FmuBridge.Import;

/// <summary>Receives one instance's log messages. Each is passed on as a single line without control characters.</summary>
internal sealed unsafe partial class FmuLog : IDisposable
{
    private const int Kept = 3;

    // An FMU may hand back a wrong environment pointer, so it is looked up and never followed.
    private static readonly ConcurrentDictionary<nint, FmuLog> Open = [];
    private readonly ModelDescription description;
    private readonly Action<FmiStatus, string>? receiver;
    private readonly ConcurrentQueue<string> recent = [];

    public FmuLog(ModelDescription description, Action<FmiStatus, string>? receiver)
    {
        (this.description, this.receiver) = (description, receiver);
        var callbacks = (nint*)NativeMemory.AllocZeroed(5, (nuint)sizeof(nint));
        callbacks[0] = (nint)(delegate* unmanaged<nint, nint, FmiStatus, nint, nint, long, long, long, long, long, long,
            long, long,
            double, double, double, double, double, double, double, double, void>)&OnFmi2Message;
        callbacks[1] = (nint)(delegate* unmanaged<nuint, nuint, void*>)&Allocate;
        callbacks[2] = (nint)(delegate* unmanaged<void*, void>)&Free;
        callbacks[4] = Environment = (nint)callbacks;
        Open[Environment] = this;
    }

    /// <summary>The standard's log categories for calls that do not go well.</summary>
    public static IReadOnlyList<string> FaultCategories { get; } =
        ["logStatusWarning", "logStatusDiscard", "logStatusError", "logStatusFatal"];

    public static nint Fmi3Callback => (nint)(delegate* unmanaged<nint, FmiStatus, nint, nint, void>)&OnFmi3Message;

    /// <summary>The instance's environment pointer. It is also the address of its FMI 2.0 callback structure.</summary>
    public nint Environment { get; }

    /// <summary>Whether a message has come that reports no fault.</summary>
    public bool HasInformed { get; set; }

    /// <summary>The last few messages, which are then forgotten.</summary>
    public string TakeRecent()
    {
        string text = string.Join("; ", recent.Distinct().Select(message => message.TrimEnd('.')));
        recent.Clear();
        return text;
    }

    public void Dispose()
    {
        if (Open.TryRemove(KeyValuePair.Create(Environment, this)))
        {
            NativeMemory.Free((void*)Environment);
        }
    }

    // C# cannot take C's variable arguments, but they lie where fixed ones would: on Windows in consecutive words, on
    // Linux in
    // words and floating-point registers. Reading more than were passed only reads the caller's stack.
    [UnmanagedCallersOnly]
    private static void OnFmi2Message(
        nint environment, nint instance, FmiStatus status, nint category, nint format,
        long w0, long w1, long w2, long w3, long w4, long w5, long w6, long w7,
        double r0, double r1, double r2, double r3, double r4, double r5, double r6, double r7) =>
        Deliver(environment, status, format, [w0, w1, w2, w3, w4, w5, w6, w7], [r0, r1, r2, r3, r4, r5, r6, r7]);

    [UnmanagedCallersOnly]
    private static void OnFmi3Message(nint environment, FmiStatus status, nint category, nint message) =>
        Deliver(environment, status, message, [], []);

    [UnmanagedCallersOnly]
    private static void* Allocate(nuint count, nuint size)
    {
        try
        {
            return NativeMemory.AllocZeroed(count, size);
        }
        catch (OutOfMemoryException)
        {
            return null;
        }
    }

    [UnmanagedCallersOnly]
    private static void Free(void* memory) => NativeMemory.Free(memory);

    private static void Deliver(
        nint environment, FmiStatus status, nint message, ReadOnlySpan<long> words, ReadOnlySpan<double> reals)
    {
        try
        {
            if (Open.TryGetValue(environment, out FmuLog? log) && ForeignText.Read(message) is string text)
            {
                bool isFormat = !words.IsEmpty && !OperatingSystem.IsMacOS();
                Queue<double>? registers = OperatingSystem.IsWindows() ? null : new(reals.ToArray());
                log.Add(status, isFormat ? Printf.Format(text, new(words.ToArray()), registers) : text);
            }
        }
        catch (Exception)
        {
            // An exception that reached the FMU's frames would end the process. A lost message is the lesser harm.
        }
    }

    [GeneratedRegex("##|#([ribs]?)([0-9]{1,10})#")]
    private static partial Regex VariableReference();

    [GeneratedRegex(@"[\s\p{Cc}]+")]
    private static partial Regex Blank();

    private void Add(FmiStatus status, string text)
    {
        text = Blank().Replace(VariableReference().Replace(text, NameOf), " ").Trim();
        HasInformed |= status == FmiStatus.Ok;
        recent.Enqueue(text);
        if (recent.Count > Kept)
        {
            recent.TryDequeue(out _);
        }

        receiver?.Invoke(status, text);
    }

    /// <summary>
    /// The standard lets a message name a variable by type and value reference, as in <c>#r12#</c>, and doubles a plain
    /// #.
    /// </summary>
    private string NameOf(Match match)
    {
        if (match.Value == "##")
        {
            return "#";
        }

        long reference = long.Parse(match.Groups[2].Value, CultureInfo.InvariantCulture);
        return description.Variables.FirstOrDefault(variable =>
            variable.Reference == reference && match.Groups[1].Value switch
            {
                "r" => variable.IsReal,
                "i" => variable.Type is VariableType.Int32 or VariableType.Enumeration,
                "b" => variable.Type == VariableType.Boolean,
                "s" => variable.Type == VariableType.String,
                _ => description.FmiVersion == 3,
            })?.Name ?? match.Value;
    }
}
