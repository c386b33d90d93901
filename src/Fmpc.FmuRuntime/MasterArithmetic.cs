using System.Runtime.InteropServices;

namespace Fmpc.FmuRuntime;

/// <summary>
/// The floating-point controls that the entry library has set aside for the present call, if any. The standard wants
/// them back while a callback runs.
/// </summary>
internal static unsafe class MasterArithmetic
{
    [ThreadStatic]
    private static delegate* unmanaged<ulong, ulong> exchange;

    [ThreadStatic]
    private static ulong controls;

    /// <summary>
    /// Takes the entry library's function that exchanges the controls, and the master's. A null function ends the call.
    /// </summary>
    [UnmanagedCallersOnly(EntryPoint = "fmpc_set_aside")]
    public static void SetAside(delegate* unmanaged<ulong, ulong> function, ulong masters)
    {
        exchange = function;
        controls = masters;
    }

    /// <summary>Switches to the master's controls, and returns what <see cref="Leave"/> needs.</summary>
    public static ulong Enter() => exchange is null ? 0 : exchange(controls);

    public static void Leave(ulong own) => _ = exchange is null ? 0 : exchange(own);
}
