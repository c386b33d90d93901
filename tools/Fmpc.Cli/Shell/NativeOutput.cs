using System.IO.Pipes;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;

namespace Fmpc.Cli.Shell;

/// <summary>
/// Some FMUs print to the C library's standard output, where they would bury the result and break JSON. Yet that is the only place
/// where OpenModelica's give the text of a failed assertion, so the last line that reports a fault is kept.
/// </summary>
internal static partial class NativeOutput
{
    private const string EndMark = "fmpc has read up to here";

    private static readonly SemaphoreSlim CaughtUp = new(0);
    private static Action? markEnd;
    private static string? lastFault;

    private delegate nint OpenDescriptor(int descriptor, string mode);

    private delegate int PutText(string text, nint stream);

    private delegate int Flush(nint stream);

    /// <summary>
    /// Sends what native code prints to the error stream, or to <see cref="LastFault"/> alone. The GNU C library lets a program assign
    /// <c>stdout</c>, which .NET does not use. With other C libraries nothing changes.
    /// </summary>
    public static void Divert(bool show)
    {
        if (OperatingSystem.IsLinux() && NativeLibrary.TryLoad("libc.so.6", out nint library)
            && NativeLibrary.TryGetExport(library, "gnu_get_libc_version", out _))
        {
            nint stream = show ? Marshal.ReadIntPtr(NativeLibrary.GetExport(library, "stderr")) : Listen(library);
            if (stream != 0)
            {
                Marshal.WriteIntPtr(NativeLibrary.GetExport(library, "stdout"), stream);
            }
        }
    }

    /// <summary>The last line so far that reports a fault and was not shown, or null.</summary>
    public static string? LastFault()
    {
        markEnd?.Invoke();
        return markEnd is not null && CaughtUp.Wait(TimeSpan.FromSeconds(1)) ? lastFault : null;
    }

    private static nint Listen(nint library)
    {
        var pipe = new AnonymousPipeServerStream(PipeDirection.In);
        nint stream = Function<OpenDescriptor>("fdopen")((int)pipe.ClientSafePipeHandle.DangerousGetHandle(), "w");
        markEnd = stream == 0 ? null : () => _ = Function<PutText>("fputs")($"\n{EndMark}\n", stream) | Function<Flush>("fflush")(stream);
        new Thread(() => Read(pipe)) { IsBackground = true }.Start();
        return stream;

        T Function<T>(string name) => Marshal.GetDelegateForFunctionPointer<T>(NativeLibrary.GetExport(library, name));
    }

    private static void Read(Stream pipe)
    {
        using var reader = new StreamReader(pipe);
        while (reader.ReadLine() is string line)
        {
            if (line == EndMark)
            {
                CaughtUp.Release();
            }
            else if (FaultWord().IsMatch(line))
            {
                lastFault = line.Split(" | ")[^1].Trim();
            }
        }
    }

    [GeneratedRegex(@"\b(assert|error|fatal|fail)", RegexOptions.IgnoreCase)]
    private static partial Regex FaultWord();
}
