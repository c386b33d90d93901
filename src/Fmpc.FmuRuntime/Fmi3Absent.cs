using System.Runtime.InteropServices;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;
using static Fmpc.FmuRuntime.Instances;

namespace Fmpc.FmuRuntime;

/// <summary>
/// The functions of FMI 3.0 for types and capabilities that the controller lacks. Masters refuse a library that misses one.
/// Arguments after the last one needed are not declared, which the C calling convention allows.
/// </summary>
internal static class Fmi3Absent
{
    [UnmanagedCallersOnly(EntryPoint = "fmi3GetFloat32")]
    public static FmiStatus GetFloat32(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetFloat32")]
    public static FmiStatus SetFloat32(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetInt8")]
    public static FmiStatus GetInt8(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetInt8")]
    public static FmiStatus SetInt8(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetUInt8")]
    public static FmiStatus GetUInt8(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetUInt8")]
    public static FmiStatus SetUInt8(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetInt16")]
    public static FmiStatus GetInt16(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetInt16")]
    public static FmiStatus SetInt16(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetUInt16")]
    public static FmiStatus GetUInt16(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetUInt16")]
    public static FmiStatus SetUInt16(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetUInt32")]
    public static FmiStatus GetUInt32(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetUInt32")]
    public static FmiStatus SetUInt32(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetInt64")]
    public static FmiStatus GetInt64(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetInt64")]
    public static FmiStatus SetInt64(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetUInt64")]
    public static FmiStatus GetUInt64(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetUInt64")]
    public static FmiStatus SetUInt64(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetBoolean")]
    public static FmiStatus GetBoolean(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetBoolean")]
    public static FmiStatus SetBoolean(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetString")]
    public static FmiStatus GetString(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetString")]
    public static FmiStatus SetString(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetBinary")]
    public static FmiStatus GetBinary(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetBinary")]
    public static FmiStatus SetBinary(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetClock")]
    public static FmiStatus GetClock(nint handle, nint references, nuint count) => None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetClock")]
    public static FmiStatus SetClock(nint handle, nint references, nuint count) => None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetIntervalDecimal")]
    public static FmiStatus GetIntervalDecimal(nint handle, nint references, nuint count) =>
        None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetIntervalDecimal")]
    public static FmiStatus SetIntervalDecimal(nint handle, nint references, nuint count) =>
        None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetIntervalFraction")]
    public static FmiStatus GetIntervalFraction(nint handle, nint references, nuint count) =>
        None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetIntervalFraction")]
    public static FmiStatus SetIntervalFraction(nint handle, nint references, nuint count) =>
        None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetShiftDecimal")]
    public static FmiStatus GetShiftDecimal(nint handle, nint references, nuint count) =>
        None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetShiftDecimal")]
    public static FmiStatus SetShiftDecimal(nint handle, nint references, nuint count) =>
        None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetShiftFraction")]
    public static FmiStatus GetShiftFraction(nint handle, nint references, nuint count) =>
        None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3SetShiftFraction")]
    public static FmiStatus SetShiftFraction(nint handle, nint references, nuint count) =>
        None(handle, Legal.Set, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetOutputDerivatives")]
    public static FmiStatus GetOutputDerivatives(nint handle, nint references, nuint count) =>
        None(handle, Legal.Always, count);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetNumberOfVariableDependencies")]
    public static FmiStatus GetNumberOfVariableDependencies(nint handle) => Unsupported(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetVariableDependencies")]
    public static FmiStatus GetVariableDependencies(nint handle) => Unsupported(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetDirectionalDerivative")]
    public static FmiStatus GetDirectionalDerivative(nint handle) => Unsupported(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi3GetAdjointDerivative")]
    public static FmiStatus GetAdjointDerivative(nint handle) => Unsupported(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi3EnterConfigurationMode")]
    public static FmiStatus EnterConfigurationMode(nint handle) => Unsupported(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi3ExitConfigurationMode")]
    public static FmiStatus ExitConfigurationMode(nint handle) => Unsupported(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi3EnterStepMode")]
    public static FmiStatus EnterStepMode(nint handle) => Unsupported(handle);

    [UnmanagedCallersOnly(EntryPoint = "fmi3ActivateModelPartition")]
    public static FmiStatus ActivateModelPartition(nint handle) => Unsupported(handle);
}
