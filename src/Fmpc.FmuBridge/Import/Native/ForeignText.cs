using System.Runtime.InteropServices;
using System.Text;
using System.Text.Unicode;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Reads C strings from an FMU, whose pointers may be anything: a <c>%s</c> in a log message need not have an argument.
/// </summary>
internal static unsafe class ForeignText
{
    private const int MaxLength = 4000, PageSize = 4096;

    /// <summary>The start of the text, as UTF-8 or else Latin-1; null if the address cannot be read.</summary>
    public static string? Read(nint address)
    {
        byte* text = (byte*)address;
        if (!IsReadable(text))
        {
            return null;
        }

        int length = 0;
        while (length < MaxLength && ((address + length) % PageSize != 0 || IsReadable(text + length))
            && text[length] != 0)
        {
            length++;
        }

        var bytes = new ReadOnlySpan<byte>(text, length);
        return (Utf8.IsValid(bytes) ? Encoding.UTF8 : Encoding.Latin1).GetString(bytes);
    }

    /// <summary>
    /// Lets the kernel copy one byte: it answers a bad address with an error where our own read would crash.
    /// </summary>
    private static bool IsReadable(byte* address)
    {
        if (OperatingSystem.IsWindows())
        {
            const nint ThisProcess = -1;
            byte copy;
            return ReadProcessMemory(ThisProcess, address, &copy, 1, null) != 0;
        }

        int* ends = stackalloc int[2];
        if (address == null || ((delegate* unmanaged<int*, int>)LinuxLoader.HostSymbol("pipe"))(ends) != 0)
        {
            return false;
        }

        nint written =
            ((delegate* unmanaged<int, byte*, nuint, nint>)LinuxLoader.HostSymbol("write"))(ends[1], address, 1);
        var close = (delegate* unmanaged<int, int>)LinuxLoader.HostSymbol("close");
        close(ends[0]);
        close(ends[1]);
        return written == 1;
    }

    [DllImport("kernel32")]
    private static extern int ReadProcessMemory(nint process, byte* address, byte* buffer, nuint size, nuint* read);
}
