using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Fmpc.Controller;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuRuntime;

/// <summary>
/// The boundary between a master and the instances. No exception crosses it. A handle is a number that is never used
/// twice, not an address, so a null, stale or foreign one is refused and not followed. Thread-safe for different
/// instances.
/// </summary>
internal static unsafe class Instances
{
    private static readonly ConcurrentDictionary<nint, ControllerInstance> Live = new();
    private static long lastHandle = 1 << 20;

    public static nint NewHandle() => (nint)Interlocked.Add(ref lastHandle, 16);

    /// <summary>
    /// A new instance, or 0 after logging why not. <paramref name="unsupported"/> is a reason that the caller already knows.
    /// </summary>
    public static nint Create(
        int fmiVersion, FmuKind kind, byte* token, byte* resources, bool loggingOn,
        Action<FmiStatus, string, string>? logger,
        string? unsupported)
    {
        var log = new MasterLog(fmiVersion, loggingOn, logger);
        try
        {
            byte[] location = MemoryMarshal.CreateReadOnlySpanFromNullTerminated(resources).ToArray();
            nint handle = NewHandle();
            Live[handle] = unsupported is null
                ? new ControllerInstance(fmiVersion, kind, Marshal.PtrToStringUTF8((nint)token), location, log)
                : throw new FmpcException(unsupported);
            return handle;
        }
        catch (Exception error)
        {
            log.Error($"fmi{fmiVersion}Instantiate: {error.Message}");
            return 0;
        }
    }

    public static void Free(nint handle)
    {
        Call(handle, Legal.Always, static instance =>
        {
            States.FreeAll(instance);
            instance.Dispose();
        }, "FreeInstance");
        Live.TryRemove(handle, out _);
    }

    /// <summary>
    /// Makes a call if it is legal. The arguments travel beside a static lambda, so that nothing is allocated.
    /// </summary>
    public static FmiStatus Call<T>(nint handle, Legal legal, T arguments, Action<ControllerInstance, T> call,
        [CallerMemberName] string function = "")
    {
        if (!Live.TryGetValue(handle, out ControllerInstance? instance))
        {
            return FmiStatus.Error;
        }

        try
        {
            instance.Require(legal);
            call(instance, arguments);
            return FmiStatus.Ok;
        }
        catch (Exception error)
        {
            Report(instance, function, error);
            return FmiStatus.Error;
        }
    }

    public static FmiStatus Call(
        nint handle, Legal legal, Action<ControllerInstance> call, [CallerMemberName] string function = "") =>
        Call(handle, legal, call, static (instance, plain) => plain(instance), function);

    /// <summary>For a function whose capability the model description does not declare.</summary>
    public static FmiStatus Unsupported(nint handle, [CallerMemberName] string function = "") =>
        Call(handle, Legal.Always, static _ =>
            throw new FmpcException("The controller does not have this capability."), function);

    /// <summary>For a function on variables of a kind that the controller has none of. An empty list is fine.</summary>
    public static FmiStatus None(nint handle, Legal legal, nuint count, [CallerMemberName] string function = "") =>
        Call(handle, legal, count, static (_, given) => Pointers.Expect(0, given), function);

    private static void Report(ControllerInstance instance, string function, Exception error)
    {
        try
        {
            bool refused = error is FmpcException;
            instance.Log.Error(
                $"fmi{instance.FmiVersion}{function}: {(refused ? "" : $"Unexpected {error.GetType().Name}: ")}{error.Message}");
            if (!refused)
            {
                instance.Fail();
            }
        }
        catch (Exception)
        {
            // Out of memory, most likely. The status still tells the master.
        }
    }
}
