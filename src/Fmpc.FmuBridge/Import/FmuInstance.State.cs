using System.Runtime.InteropServices;

namespace Fmpc.FmuBridge.Import;

// FMU state. The handles belong to the native instance: free them before it is restarted or disposed. Where the
// importer has to
// remember something for the FMU, a handle points to a block that holds the FMU's own handle and then the Agenda.
internal abstract unsafe partial class FmuInstance
{
    private FmiFunction? getState, setState, freeState;

    /// <summary>What the importer remembers for the FMU, such as the next ticks of its clocks. Empty for most.</summary>
    protected double[] Agenda { get; init; } = [];

    /// <summary>Saves the state under a handle, which is 0 or one to replace.</summary>
    public bool GetState(ref nint state)
    {
        // The standard lets an FMU reuse the old handle, but some overwrite it and leak the state.
        FreeState(ref state);
        nint saved = 0;
        getState ??= Function(StateName("Get"));
        bool done =
            Begin(getState) && Check(((delegate* unmanaged<nint, nint*, FmiStatus>)getState.Address)(Handle, &saved));
        state = done ? Wrap(saved, MemoryMarshal.AsBytes(Agenda.AsSpan())) : 0;
        return state != 0;
    }

    public bool SetState(nint state)
    {
        setState ??= Function(StateName("Set"));
        if (state == 0 || Failure == FmiStatus.Fatal
            || !(Begin(setState)
                && Check(((delegate* unmanaged<nint, nint, FmiStatus>)setState.Address)(Handle, Own(state)))))
        {
            return false;
        }

        AgendaIn(state).CopyTo(MemoryMarshal.AsBytes(Agenda.AsSpan()));
        Failure = FmiStatus.Ok;
        WantsToStop = false;
        OnRestored();
        return true;
    }

    public void FreeState(ref nint state)
    {
        if (state == 0)
        {
            return;
        }

        nint freed = Own(state);
        NativeMemory.Free(Agenda.Length > 0 ? (void*)state : null);
        state = 0;
        if (Handle != 0 && Failure != FmiStatus.Fatal && Begin(freeState ??= Function(StateName("Free"))))
        {
            End(((delegate* unmanaged<nint, nint*, FmiStatus>)freeState.Address)(Handle, &freed));
        }
    }

    /// <summary>A saved state as bytes, or null if that fails.</summary>
    public byte[]? SerializeState(nint state)
    {
        nuint size = 0;
        if (state == 0 || !Capabilities.CanSerialize || Failure == FmiStatus.Fatal
            || OptionalFunction(StateName("Serialized") + "Size") is not { } measure
            || OptionalFunction(StateName("Serialize")) is not { } serialize
            || !(Begin(measure) && Check(
                ((delegate* unmanaged<nint, nint, nuint*, FmiStatus>)measure.Address)(Handle, Own(state), &size)))
            || size > (nuint)(Array.MaxLength - AgendaIn(state).Length))
        {
            return null;
        }

        var bytes = new byte[(int)size + AgendaIn(state).Length];
        AgendaIn(state).CopyTo(bytes.AsSpan((int)size));
        fixed (byte* start = bytes)
        {
            var call = (delegate* unmanaged<nint, nint, byte*, nuint, FmiStatus>)serialize.Address;
            return Begin(serialize) && Check(call(Handle, Own(state), start, size)) ? bytes : null;
        }
    }

    /// <summary>
    /// Makes a saved state from bytes, under a handle that is 0 or one to replace. On failure the handle stays as it
    /// was.
    /// </summary>
    public bool DeserializeState(ReadOnlySpan<byte> bytes, ref nint state)
    {
        // Some FMUs take the pointer to the handle for the state itself. With zeros behind it they fail in this call,
        // not in a later one.
        nint* read = stackalloc nint[256];
        int size = bytes.Length - (Agenda.Length * sizeof(double));
        if (size <= 0 || !Capabilities.CanSerialize
            || OptionalFunction(StateName(Description.FmiVersion == 2
                ? "DeSerialize" : "Deserialize")) is not { } deserialize)
        {
            return false;
        }

        fixed (byte* start = bytes)
        {
            var call = (delegate* unmanaged<nint, byte*, nuint, nint*, FmiStatus>)deserialize.Address;
            if (!(Begin(deserialize) && Check(call(Handle, start, (nuint)size, read))))
            {
                return false;
            }
        }

        FreeState(ref state);
        state = Wrap(*read, bytes[size..]);
        return state != 0;
    }

    /// <summary>Is called once a state, and with it the <see cref="Agenda"/>, has been restored.</summary>
    protected virtual void OnRestored()
    {
    }

    private string StateName(string verb) => verb + (Description.FmiVersion == 2 ? "FMUstate" : "FMUState");

    private nint Own(nint state) => Agenda.Length > 0 ? *(nint*)state : state;

    private Span<byte> AgendaIn(nint state) => new((nint*)state + 1, Agenda.Length * sizeof(double));

    private nint Wrap(nint own, ReadOnlySpan<byte> agenda)
    {
        if (own == 0 || agenda.IsEmpty)
        {
            return own;
        }

        var block = (nint*)NativeMemory.Alloc((nuint)(sizeof(nint) + agenda.Length));
        *block = own;
        agenda.CopyTo(AgendaIn((nint)block));
        return (nint)block;
    }
}
