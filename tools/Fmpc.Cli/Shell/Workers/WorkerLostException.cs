using Fmpc.FmuBridge.Import;
using static System.FormattableString;

namespace Fmpc.Cli.Shell;

/// <summary>
/// A worker has crashed, or was ended because a call into an FMU did not end. The message names the FMU and the call.
/// </summary>
internal sealed class WorkerLostException : Exception
{
    private WorkerLostException(string message)
        : base(message)
    {
    }

    /// <summary>The call that another worker must leave out to get further. Null if no FMU had been called.</summary>
    public LostCall? Call { get; private init; }

    /// <param name="journal">The worker's.</param>
    /// <param name="exitCode">What the process ended with.</param>
    /// <param name="printed">The last fault that it printed, if any.</param>
    public static WorkerLostException Crashed(CallJournal journal, int exitCode, string? printed)
    {
        string how = exitCode switch
        {
            128 + 4 => "crashed (illegal instruction)",
            128 + 6 => "crashed (aborted)",
            128 + 7 or 128 + 11 or unchecked((int)0xC0000005) => "crashed (invalid memory access)",
            128 + 8 => "crashed (arithmetic fault)",
            128 + 9 => "was killed, perhaps for lack of memory,",
            > 128 and < 192 => Invariant($"crashed (signal {exitCode - 128})"),
            < 0 => Invariant($"crashed (code 0x{exitCode:X})"),
            _ => Invariant($"ended its process (exit status {exitCode})"),
        };
        string last = printed is null ? "" : $" It last printed: {printed.TrimEnd('.')}.";
        return Blame(journal, (call, where) => $"{call.Source} {how} {where}.{last}", isForAllInstances: false)
            ?? new($"fmpc {how}.{last}");
    }

    /// <summary>Another instance would take as long to show the same, so the loss holds for all.</summary>
    public static WorkerLostException? Stuck(CallJournal journal, double seconds) =>
        Blame(journal, (call, where) => Invariant(
        $"{call.Source} was stopped after {seconds:G3} s {where}. If it needs that long, raise --call-timeout."),
            isForAllInstances: true);

    /// <summary>Says where an FMU is, as in "in fmi2DoStep at t = 3".</summary>
    public static string Where(NotedCall call, string preposition = "in") => call.Function switch
    {
        FmiFunction.Load or FmiFunction.Unload => $"{preposition} {call.Function}ing its binary",
        _ => Invariant($"{preposition} fmi{call.FmiVersion}{call.Function}")
            + (double.IsNaN(call.Time) ? "" : Invariant($" at t = {call.Time:G9}")),
    };

    /// <summary>
    /// The innermost call is named. The outermost is the one to leave out, unless the innermost can be spared: a
    /// controller whose model crashes has crashed. With no call under way, a thread of an FMU or memory that it has
    /// spoilt is the likely cause.
    /// </summary>
    private static WorkerLostException? Blame(
        CallJournal journal, Func<NotedCall, string, string> describe, bool isForAllInstances)
    {
        IReadOnlyList<NotedCall> calls = journal.Unfinished();
        if ((calls.Count > 0 ? calls[^1] : journal.Latest) is not { } inner)
        {
            return null;
        }

        string message = describe(inner, Where(inner, calls.Count > 0 ? "in" : "after") + inner.Role switch
        {
            InstanceNames.Model => ", as the controller's model",
            InstanceNames.Probe => ", while its habits were tried out",
            _ => "",
        });
        return new(message) { Call = calls.Count < 2 || Loss(inner).IsDispensable ? Loss(inner) : Loss(calls[0]) };

        LostCall Loss(NotedCall call) =>
            new(call.Source, call.Role, isForAllInstances ? null : call.Instance, call.Function, call.Time, message);
    }
}
