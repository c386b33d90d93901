using System.Runtime.InteropServices;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;
using static Fmpc.FmuRuntime.Instances;

namespace Fmpc.FmuRuntime;

/// <summary>
/// The functions of FMI 2.0 for types and capabilities that the controller lacks. Masters refuse a library that misses one.
/// Arguments after the last one needed are not declared, which the C calling convention allows.
/// </summary>
internal static class Fmi2Absent
{
    [UnmanagedCallersOnly(EntryPoint = "fmi2GetBoolean")]
    public static FmiStatus GetBoolean(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi2SetBoolean")]
    public static FmiStatus SetBoolean(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetString")]
    public static FmiStatus GetString(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi2SetString")]
    public static FmiStatus SetString(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi2SetRealInputDerivatives")]
    public static FmiStatus SetRealInputDerivatives(nint handle, nint references, nuint count) =>
        None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetRealOutputDerivatives")]
    public static FmiStatus GetRealOutputDerivatives(nint handle, nint references, nuint count) =>
        None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi2GetDirectionalDerivative")]
    public static FmiStatus GetDirectionalDerivative(nint handle) => Unsupported(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi2CancelStep")]
    public static FmiStatus CancelStep(nint handle) => Unsupported(handle);
}
