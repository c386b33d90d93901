using System.Runtime.InteropServices;
using System.Text;

namespace Fmpc.FmuBridge.Import;

/// <summary>Loads a library with the flags that FMUs need and <see cref="NativeLibrary"/> does not set.</summary>
internal static unsafe class LinuxLoader
{
    private const int Now = 0x2, NoLoad = 0x4, DeepBind = 0x8, Global = 0x100;

    // Some FMUs call libm without linking it.
    static LinuxLoader() => Open("libm.so.6", Now | Global);

    /// <summary>A handle for <see cref="NativeLibrary"/>, or 0 and the loader's own words.</summary>
    public static nint Open(string path, out string error)
    {
        var lastError = (delegate* unmanaged<nint>)HostSymbol("dlerror");
        nint library = Open(path, Now | (CanBindDeeply(path) ? DeepBind : 0));
        error = library == 0 ? Marshal.PtrToStringUTF8(lastError()) ?? "the loader gives no reason" : "";
        return library;
    }

    /// <summary>What a name means to the process as a whole, or 0.</summary>
    public static nint HostSymbol(string name) =>
        NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), name, out nint address) ? address : 0;

    /// <summary>Where the library that holds an address is loaded, or 0.</summary>
    public static nint BaseOf(nint address)
    {
        nint* info = stackalloc nint[4];
        return ((delegate* unmanaged<nint, nint*, int>)HostSymbol("dladdr"))(address, info) != 0 ? info[1] : 0;
    }

    private static nint Open(string path, int flags)
    {
        var open = (delegate* unmanaged<byte*, int, nint>)HostSymbol("dlopen");
        fixed (byte* name = Encoding.UTF8.GetBytes(path + '\0'))
        {
            return open(name, flags);
        }
    }

    /// <summary>
    /// Deep binding keeps the FMU's symbols from binding to a host's symbols of the same name. An OpenModelica host
    /// cannot do without. But it also hides what the host has replaced on purpose: memory from the host's malloc would
    /// reach the C library's free, and a C++ FMU would write to a std::cout that was never constructed.
    /// </summary>
    private static bool CanBindDeeply(string path) => HostSymbol("throwStreamPrint") != 0
        || !(IsReplaced("libc.so.6", "malloc") || UsesReplacedStream(path, "_ZSt4cout")
            || UsesReplacedStream(path, "_ZSt4cerr"));

    private static bool UsesReplacedStream(string path, string stream) =>
        IsReplaced("libstdc++.so.6", stream)
            && File.ReadAllBytes(path).AsSpan().IndexOf(Encoding.ASCII.GetBytes(stream + '\0')) >= 0;

    private static bool IsReplaced(string library, string name)
    {
        nint owner = Open(library, Now | NoLoad);
        if (owner == 0)
        {
            return false;
        }

        nint used = HostSymbol(name);
        bool differs = used != 0 && NativeLibrary.TryGetExport(owner, name, out nint original) && used != original;
        NativeLibrary.Free(owner);
        return differs && !IsStub(used);
    }

    /// <summary>
    /// A program that merely takes a function's address exports a stub for it, whose ELF symbol lies in section 0.
    /// </summary>
    private static bool IsStub(nint address)
    {
        const int SymbolEntry = 1, SectionOffset = 6;
        var describe = (delegate* unmanaged<nint, nint*, byte**, int, int>)HostSymbol("dladdr1");
        nint* info = stackalloc nint[4];
        byte* symbol = null;
        return describe != null && describe(address, info, &symbol, SymbolEntry) != 0 && symbol != null
            && *(ushort*)(symbol + SectionOffset) == 0;
    }
}
