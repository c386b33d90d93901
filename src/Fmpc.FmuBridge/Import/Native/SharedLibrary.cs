using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using Fmpc.Controller;

namespace Fmpc.FmuBridge.Import;

/// <summary>An FMU's binary, loaded until it is disposed.</summary>
internal sealed partial class SharedLibrary : IDisposable
{
    private readonly List<nint> dependencies = [];
    private readonly CallWatch? watch;
    private nint handle;

    /// <param name="path">The full path of the binary.</param>
    /// <param name="source">The FMU, as messages name it.</param>
    /// <param name="watch">Where to note that the binary's own code runs, as it does on loading and unloading.</param>
    /// <exception cref="FmpcException">The binary cannot be loaded.</exception>
    public SharedLibrary(string path, string source, CallWatch? watch)
    {
        this.watch = watch;
        if (!Begin(FmiFunction.Load))
        {
            throw new FmpcException(watch!.LossOf(FmiFunction.Load)!.Message);
        }

        try
        {
            handle = OperatingSystem.IsLinux() ? LoadWithSiblings(path) : NativeLibrary.Load(path);
            watch?.End();
        }
        catch (Exception error) when (error is DllNotFoundException or BadImageFormatException or IOException)
        {
            watch?.End();
            Dispose();
            string reason = error.Message.Replace(path, Path.GetFileName(path), StringComparison.Ordinal);
            throw new FmpcException($"{source} cannot be loaded: {Explain(reason)}", null, error);
        }
    }

    /// <summary>The address of an exported function, or 0.</summary>
    public nint Find(string name) => NativeLibrary.TryGetExport(handle, name, out nint address) ? address : 0;

    public void Dispose()
    {
        if (Begin(FmiFunction.Unload))
        {
            NativeLibrary.Free(handle);
            dependencies.ForEach(NativeLibrary.Free);
            watch?.End();
        }

        dependencies.Clear();
        handle = 0;
    }

    private static string Explain(string reason) => reason switch
    {
        _ when MissingLibrary().Match(reason) is { Success: true } match =>
            $"it needs the system library {match.Groups[1]}, which is missing. " +
            "Install it, or export the FMU again with its libraries linked statically or included.",
        _ when reason.Contains("GLIBC", StringComparison.Ordinal) =>
            $"it needs newer system libraries than this machine has ({reason}). Export it again on this machine or an older one.",
        _ when reason.Contains("failed to map segment", StringComparison.Ordinal) =>
            $"{reason}. The temporary folder may forbid running code; set TMPDIR to one that allows it.",
        _ => $"{reason.TrimEnd('.', ' ', '\r', '\n')}. Its binary is damaged, is for another processor or needs a library that is missing. " +
            "Export it again for this platform, with its libraries linked statically or included.",
    };

    [GeneratedRegex(@"([^\s:]+): cannot open shared object file")]
    private static partial Regex MissingLibrary();

    private bool Begin(string step) => watch?.Begin(new(step, 0, watch.LossOf(step)), double.NaN) != false;

    /// <summary>
    /// FMUs bring libraries along without telling the loader to look beside the binary, so those are loaded first.
    /// </summary>
    private nint LoadWithSiblings(string path, int depth = 0)
    {
        var tried = new HashSet<string>();
        while (true)
        {
            nint library = LinuxLoader.Open(path, out string error);
            if (library != 0)
            {
                return library;
            }

            string sibling = Path.Combine(
                Path.GetDirectoryName(path)!, Path.GetFileName(MissingLibrary().Match(error).Groups[1].Value));
            if (depth > 16 || !File.Exists(sibling) || !tried.Add(sibling))
            {
                throw new DllNotFoundException(error);
            }

            dependencies.Add(LoadWithSiblings(sibling, depth + 1));
        }
    }
}
