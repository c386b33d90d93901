using System.Runtime.CompilerServices;

namespace Fmpc.FmuBridge.Import;

/// <summary>One instance's entry in the <see cref="CallJournal"/>.</summary>
internal sealed unsafe class CallWatch(CallJournal.Entry* entry, int* latest, int position, LostCall[] losses)
    : IDisposable
{
    private static volatile bool isHolding;

    /// <summary>
    /// Stops each thread that comes back from an FMU. True if one is in an FMU now: what that thread was working on is
    /// then safe to read, to save results that a call that does not end would otherwise take with it.
    /// </summary>
    public static bool HoldCallers()
    {
        isHolding = true;
        Interlocked.MemoryBarrierProcessWide();
        return CallJournal.OfThisProcess?.Unfinished().Count > 0;
    }

    public static void ReleaseCallers() => isHolding = false;

    /// <summary>The earliest call of a function that did not come back, or null.</summary>
    public LostCall? LossOf(string function) =>
        losses.Length == 0 ? null : losses.Where(loss => loss.Function == function).MinBy(loss => loss.Time);

    /// <summary>Notes the start of a call. False, with nothing noted, if the call must be left out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Begin(FmiFunction function, double time)
    {
        if (function.Loss?.IsDueAt(time) == true)
        {
            return false;
        }

        entry->Calls++;
        entry->Time = time;
        entry->Function = function.Name;
        entry->IsInCall = true;
        *latest = position;
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void End()
    {
        entry->IsInCall = false;
        while (isHolding)
        {
            Thread.Sleep(10);
        }
    }

    public void Dispose() => Volatile.Write(ref entry->IsTaken, 0);
}
