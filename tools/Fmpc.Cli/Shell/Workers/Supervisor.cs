using System.Diagnostics;
using Fmpc.FmuBridge.Import;

namespace Fmpc.Cli.Shell;

/// <summary>
/// Has a worker carry out a command, and shows what it says. If an FMU takes the worker down, another one does the same
/// work and lets that call fail. A run is repeatable, so it gets as far, and then ends like any run whose FMU fails:
/// with its rows and its report.
/// </summary>
internal sealed class Supervisor(string[] arguments, Terminal terminal, CancellationToken cancellation)
{
    private const int MostWorkers = 8;
    private const double SecondsToNotice = 5, SecondsToStop = 1.4;

    private readonly bool isVerbose = Array.Exists(arguments, word => word is "--verbose" or "-v");
    private readonly List<LostCall> losses = [];

    /// <summary>What the worker has shown, and what those before it did. A repeat shows nothing twice.</summary>
    private readonly HashSet<string> shown = [], shownBefore = [];
    private readonly Stopwatch sinceCancelled = new();
    private NotedCall? noticed;
    private int? status;

    /// <returns>The command's <see cref="ExitStatus"/>.</returns>
    public int Run()
    {
        while (true)
        {
            using var worker = new WorkerProcess(arguments, losses, isVerbose ? terminal.Log : null);
            try
            {
                Relay(worker, null);
                return Conclude(worker);
            }
            catch (WorkerLostException) when (cancellation.IsCancellationRequested)
            {
                return Conclude(worker);
            }
            catch (WorkerLostException lost) when (lost.Call is { } call && losses.Count + 1 < MostWorkers)
            {
                Note(call);
            }
            catch (WorkerLostException lost)
            {
                terminal.Error(lost.Call is null ? $"{lost.Message}\n{Program.OwnFault}" : lost.Message);
                return lost.Call is null ? ExitStatus.InternalError : ExitStatus.Failed;
            }
        }
    }

    private void Note(LostCall call)
    {
        bool isRepeat = losses.Exists(loss =>
            loss.Source == call.Source && loss.Role == call.Role && loss.Function == call.Function);
        losses.Add(isRepeat ? call with { Instance = null } : call);
        shownBefore.UnionWith(shown);
        if (!isRepeat)
        {
            terminal.Warning($"{call.Message} Starting again, {(call.IsDispensable ? "without that call" : "to keep what came before")}.");
        }
    }

    private int Conclude(WorkerProcess worker)
    {
        if (status is null or ExitStatus.Cancelled && worker.StuckFor(0.2) is { } call)
        {
            terminal.Warning($"Cancelled while {call.Source} was {WorkerLostException.Where(call)}.");
        }
        else if (status is null)
        {
            terminal.Warning("Cancelled.");
        }

        return status ?? ExitStatus.Cancelled;
    }

    /// <summary>
    /// Shows the worker's messages until it ends or has had its time to stop; under a bar, only until that vanishes.
    /// </summary>
    private bool Relay(WorkerProcess worker, IProgress<double>? bar, bool isUnderBar = false)
    {
        while (status is null && sinceCancelled.Elapsed.TotalSeconds < SecondsToStop)
        {
            if (cancellation.IsCancellationRequested && !sinceCancelled.IsRunning)
            {
                sinceCancelled.Start();
                worker.Send(new(MessageKind.Cancel));
            }

            switch (worker.Receive())
            {
                case { Kind: MessageKind.Output or MessageKind.Errors } line when !shownBefore.Contains(line.Text)
                    || line.Kind == MessageKind.Output:
                    shown.Add(line.Text);
                    terminal.Write(line.Kind == MessageKind.Errors, line.Text, (Tone)line.Number);
                    break;
                case { Kind: MessageKind.BeginProgress } when isUnderBar:
                    Relay(worker, bar, isUnderBar: true);
                    break;
                case { Kind: MessageKind.BeginProgress } begin:
                    terminal.WithProgress(begin.Text, progress => Relay(worker, progress, isUnderBar: true));
                    break;
                case { Kind: MessageKind.Progress } progress:
                    bar?.Report(progress.Number);
                    break;
                case { Kind: MessageKind.EndProgress }:
                    return true;
                case { Kind: MessageKind.ShowPrintedFault } when worker.Printed.FaultBeforeMark() is string fault:
                    terminal.Log($"An FMU last printed: {fault}");
                    break;
                case { Kind: MessageKind.Exit } exit:
                    status = (int)exit.Number;
                    break;
                case null when worker.StuckFor(SecondsToNotice) is { } call && !call.Equals(noticed):
                    noticed = call;
                    terminal.Log($"Waiting for {call.Source}, which has been {WorkerLostException.Where(call)} for {SecondsToNotice} s.");
                    break;
            }
        }

        return false;
    }
}
