using System.Runtime.InteropServices;

namespace Fmpc.Cli.Shell;

/// <summary>Some FMUs print to the C library's standard output, where they would bury the result and break JSON.</summary>
internal static class NativeOutput
{
    private delegate nint OpenFile(string path, string mode);

    /// <summary>
    /// Sends what native code prints to the error stream, or nowhere. The GNU C library lets a program assign <c>stdout</c>, which
    /// .NET does not use. With other C libraries nothing changes.
    /// </summary>
    public static void Divert(bool show)
    {
        if (OperatingSystem.IsLinux() && NativeLibrary.TryLoad("libc.so.6", out nint library)
            && NativeLibrary.TryGetExport(library, "gnu_get_libc_version", out _))
        {
            nint stream = show
                ? Marshal.ReadIntPtr(NativeLibrary.GetExport(library, "stderr"))
                : Marshal.GetDelegateForFunctionPointer<OpenFile>(NativeLibrary.GetExport(library, "fopen"))("/dev/null", "we");
            if (stream != 0)
            {
                Marshal.WriteIntPtr(NativeLibrary.GetExport(library, "stdout"), stream);
            }
        }
    }
}
