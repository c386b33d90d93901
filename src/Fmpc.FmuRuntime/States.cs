using System.Collections.Concurrent;
using Fmpc.Controller;
using Fmpc.FmuBridge.Hosting;

namespace Fmpc.FmuRuntime;

/// <summary>
/// The FMU states that masters hold handles to. A state lives until it is freed, or the instance that made it is.
/// </summary>
internal static class States
{
    private static readonly ConcurrentDictionary<nint, (ControllerInstance Owner, SavedState State)> Held = new();

    /// <summary>Saves into the state that <paramref name="pointer"/> points to, or into a new one if that is null.</summary>
    public static void Get(ControllerInstance instance, nint pointer)
    {
        ref nint handle = ref Pointers.At<nint>(pointer);
        if (handle != 0)
        {
            Find(handle);
        }

        handle = Hold(handle == 0 ? Instances.NewHandle() : handle, instance, instance.SaveState());
    }

    public static void Set(ControllerInstance instance, nint handle) => instance.RestoreState(Find(handle));

    /// <summary>The standard wants a null pointer ignored.</summary>
    public static void Free(nint pointer)
    {
        if (pointer != 0 && Pointers.At<nint>(pointer) is var handle and not 0)
        {
            Find(handle);
            Held.TryRemove(handle, out _);
            Pointers.At<nint>(pointer) = 0;
        }
    }

    public static void FreeAll(ControllerInstance owner)
    {
        foreach (nint handle in Held.Where(entry => entry.Value.Owner == owner).Select(entry => entry.Key))
        {
            Held.TryRemove(handle, out _);
        }
    }

    public static void Measure(nint handle, nint size) =>
        Pointers.At<nuint>(size) = (nuint)Find(handle).ToBytes().Length;

    public static void Serialize(nint handle, nint buffer, nuint size)
    {
        byte[] bytes = Find(handle).ToBytes();
        if (!bytes.AsSpan().TryCopyTo(Pointers.Array<byte>(buffer, size)))
        {
            throw new FmpcException($"The FMU state needs {bytes.Length} bytes, but the buffer has {size}.");
        }
    }

    public static void Deserialize(ControllerInstance instance, nint buffer, nuint size, nint pointer) =>
        Pointers.At<nint>(pointer) =
            Hold(Instances.NewHandle(), instance, instance.Accept(SavedState.Read(Pointers.Array<byte>(buffer, size))));

    private static nint Hold(nint handle, ControllerInstance owner, SavedState state)
    {
        Held[handle] = (owner, state);
        return handle;
    }

    private static SavedState Find(nint handle) => Held.TryGetValue(handle, out var held)
        ? held.State
        : throw new FmpcException("The FMU state is null, already freed, or from another FMU.");
}
