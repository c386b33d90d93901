using System.Runtime.InteropServices;

namespace Fmpc.FmuBridge.Import;

/// <summary>Native copies of texts, kept until disposed: some FMUs hold on to the pointers that they are given.</summary>
internal sealed class CStrings : IDisposable
{
    private readonly Dictionary<string, nint> copies = [];

    public nint this[string text] =>
        copies.TryGetValue(text, out nint copy) ? copy : copies[text] = Marshal.StringToCoTaskMemUTF8(text);

    public void Dispose()
    {
        foreach (nint copy in copies.Values)
        {
            Marshal.FreeCoTaskMem(copy);
        }

        copies.Clear();
    }
}
