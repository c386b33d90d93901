namespace Fmpc.FmuBridge.Import;

// FMU state. The handles belong to the native instance: free them before it is restarted or disposed.
internal abstract unsafe partial class FmuInstance
{
    private nint getState, setState, freeState;

    /// <summary>Saves the state under a handle, which is 0 or one to replace.</summary>
    public bool GetState(ref nint state)
    {
        // The standard lets an FMU reuse the old handle, but some overwrite it and leak the state.
        FreeState(ref state);
        nint saved = 0;
        bool done = Check(((delegate* unmanaged<nint, nint*, FmiStatus>)StateFunction(ref getState, "Get"))(Handle, &saved));
        state = done ? saved : 0;
        return state != 0;
    }

    public bool SetState(nint state)
    {
        if (state == 0 || Failure == FmiStatus.Fatal
            || !Check(((delegate* unmanaged<nint, nint, FmiStatus>)StateFunction(ref setState, "Set"))(Handle, state)))
        {
            return false;
        }

        (Failure, WantsToStop) = (FmiStatus.Ok, false);
        return true;
    }

    public void FreeState(ref nint state)
    {
        nint freed = state;
        state = 0;
        if (freed != 0 && Handle != 0 && Failure != FmiStatus.Fatal)
        {
            ((delegate* unmanaged<nint, nint*, FmiStatus>)StateFunction(ref freeState, "Free"))(Handle, &freed);
        }
    }

    /// <summary>A saved state as bytes, or null if that fails.</summary>
    public byte[]? SerializeState(nint state)
    {
        nuint size = 0;
        if (state == 0 || !Capabilities.CanSerialize || Failure == FmiStatus.Fatal
            || !Check(((delegate* unmanaged<nint, nint, nuint*, FmiStatus>)Function(StateName("Serialized") + "Size"))(Handle, state, &size))
            || size > (nuint)Array.MaxLength)
        {
            return null;
        }

        var bytes = new byte[size];
        fixed (byte* start = bytes)
        {
            var serialize = (delegate* unmanaged<nint, nint, byte*, nuint, FmiStatus>)Function(StateName("Serialize"));
            return Check(serialize(Handle, state, start, size)) ? bytes : null;
        }
    }

    /// <summary>Makes a saved state from bytes, under a handle that is 0 or one to replace. On failure the handle stays as it was.</summary>
    public bool DeserializeState(ReadOnlySpan<byte> bytes, ref nint state)
    {
        nint read = 0;
        string name = StateName(Description.FmiVersion == 2 ? "DeSerialize" : "Deserialize");
        fixed (byte* start = bytes)
        {
            if (bytes.IsEmpty || !Capabilities.CanSerialize
                || !Check(((delegate* unmanaged<nint, byte*, nuint, nint*, FmiStatus>)Function(name))(Handle, start, (nuint)bytes.Length, &read)))
            {
                return false;
            }
        }

        FreeState(ref state);
        state = read;
        return read != 0;
    }

    private string StateName(string verb) => verb + (Description.FmiVersion == 2 ? "FMUstate" : "FMUState");

    private nint StateFunction(ref nint known, string verb) => known != 0 ? known : known = Function(StateName(verb));
}
