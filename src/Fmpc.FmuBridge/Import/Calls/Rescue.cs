namespace Fmpc.FmuBridge.Import;

/// <summary>
/// How to save a run's results from another thread, should the run be cancelled while an FMU does not come back from a call.
/// </summary>
internal sealed class Rescue : IDisposable
{
    private static volatile Action? current;

    /// <param name="save">Writes the results so far. It must call no FMU.</param>
    public Rescue(Action save) => current = CallJournal.OfThisProcess is null ? null : save;

    /// <summary>
    /// Saves the results if a run is within a call. That run never goes on, so the process must end. False if there is none.
    /// </summary>
    public static bool Run()
    {
        if (current is null || !CallWatch.HoldCallers() || current is not { } save)
        {
            CallWatch.ReleaseCallers();
            return false;
        }

        save();
        return true;
    }

    public void Dispose() => current = null;
}
