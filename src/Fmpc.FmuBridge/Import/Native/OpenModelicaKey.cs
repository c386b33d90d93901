namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Looks after the thread-local key of an OpenModelica FMU on Linux. Each instantiation first reads the key that a
/// global variable names, which at first is someone else's, and then makes a new one that it never deletes. A process
/// has only 1,024.
/// </summary>
internal sealed unsafe class OpenModelicaKey
{
    private readonly uint* variable;

    private OpenModelicaKey(nint address) => variable = (uint*)address;

    /// <summary>Null unless the variable is the binary's own, and so serves a single instance.</summary>
    public static OpenModelicaKey? Of(SharedLibrary library) =>
        OperatingSystem.IsLinux() && library.Find("mmc_thread_data_key") is not 0 and nint address
            && LinuxLoader.BaseOf(address) == LinuxLoader.BaseOf(library.Find("fmi2Instantiate"))
            ? new OpenModelicaKey(address)
            : null;

    /// <summary>Makes an instance while the variable names an empty key.</summary>
    public nint Instantiate<T>(T arguments, Func<T, nint> instantiate)
    {
        uint empty;
        if (((delegate* unmanaged<uint*, nint, int>)LinuxLoader.HostSymbol("pthread_key_create"))(&empty, 0) != 0)
        {
            return 0;
        }

        *variable = empty;
        nint instance = instantiate(arguments);
        if (*variable != empty)
        {
            Delete(empty);
        }

        return instance;
    }

    /// <summary>
    /// Deletes the key of an instance that has been freed. One that holds no value here may be another's by now, and
    /// stays.
    /// </summary>
    public void Release()
    {
        if (((delegate* unmanaged<uint, nint>)LinuxLoader.HostSymbol("pthread_getspecific"))(*variable) != 0)
        {
            Delete(*variable);
        }
    }

    private static void Delete(uint key) =>
        ((delegate* unmanaged<uint, int>)LinuxLoader.HostSymbol("pthread_key_delete"))(key);
}
