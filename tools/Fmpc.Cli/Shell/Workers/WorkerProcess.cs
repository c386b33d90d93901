using System.Collections.Concurrent;
using System.Diagnostics;
using System.IO.Pipes;
using System.Runtime.InteropServices;
using Fmpc.FmuBridge.Import;

namespace Fmpc.Cli.Shell;

/// <summary>
/// An <c>fmpc</c> command that runs in a process of its own, where an FMU may crash, hang and print. Disposing ends the
/// process and deletes all that it has unpacked. Workers may run side by side, each used by one thread.
/// <see cref="Worker"/> is the other end.
/// </summary>
internal sealed class WorkerProcess : IDisposable
{
    public const double DefaultCallLimit = 20;

    /// <summary>
    /// Time is counted in looks at the worker, so that a suspended computer or job does not count as a call that hangs.
    /// </summary>
    private const double SecondsPerLook = 0.05;

    /// <summary>A process inherits the pipes of every worker that is being started at that moment.</summary>
    private static readonly Lock Starting = new();

    private readonly ScratchFolder folder = new();
    private readonly BlockingCollection<Message> messages = [];
    private readonly List<string> temporaryFiles = [];
    private readonly CallJournal journal;
    private readonly Process process;
    private readonly MessagePipes pipes;
    private readonly Thread listener;
    private long callsSeen, looksWithoutProgress;
    private bool hasFinished;

    /// <param name="arguments">The command line, without "fmpc".</param>
    /// <param name="losses">Calls that earlier workers did not survive. This one lets them fail instead.</param>
    /// <param name="showPrinted">Gets each line that an FMU prints, on another thread. Null to keep only the last
    /// fault.</param>
    public WorkerProcess(IEnumerable<string> arguments, IEnumerable<LostCall> losses,
        Action<string>? showPrinted = null)
    {
        journal = CallJournal.Create(folder.Path, losses);
        ProcessStartInfo start = StartOf(arguments);
        start.Environment[CallJournal.Variable] = folder.Path;
        foreach (string name in OperatingSystem.IsWindows() ? (string[])["TMP", "TEMP"] : ["TMPDIR"])
        {
            start.Environment[name] = folder.Path;
        }

        lock (Starting)
        {
            var incoming = new AnonymousPipeServerStream(PipeDirection.In, HandleInheritability.Inheritable);
            var outgoing = new AnonymousPipeServerStream(PipeDirection.Out, HandleInheritability.Inheritable);
            start.Environment[Worker.Variable] =
                outgoing.GetClientHandleAsString() + " " + incoming.GetClientHandleAsString();
            process = Process.Start(start)!;
            incoming.DisposeLocalCopyOfClientHandle();
            outgoing.DisposeLocalCopyOfClientHandle();
            pipes = new(incoming, outgoing);
        }

        Printed = new([process.StandardOutput, process.StandardError], showPrinted);
        listener = new(Listen) { IsBackground = true };
        listener.Start();
    }

    /// <summary>
    /// The most seconds that one call into an FMU may take; 0 for no limit. The worker's <c>--call-timeout</c> sets it too.
    /// </summary>
    public double CallLimit { get; set; } = DefaultCallLimit;

    public PrintedText Printed { get; }

    /// <summary>The innermost call that has not ended for a number of seconds, or null.</summary>
    public NotedCall? StuckFor(double seconds) =>
        looksWithoutProgress * SecondsPerLook >= seconds && journal.Unfinished() is [.., NotedCall call] ? call : null;

    public void Send(Message message) => pipes.Send(message);

    /// <summary>
    /// The worker's next message, or null if it has said nothing for a moment. Its last is
    /// <see cref="MessageKind.Exit"/>.
    /// </summary>
    /// <exception cref="WorkerLostException">It has crashed, or a call has passed the limit. It has ended then.</exception>
    public Message? Receive()
    {
        if (!messages.TryTake(out Message message, TimeSpan.FromSeconds(SecondsPerLook)))
        {
            Look();
            return null;
        }

        hasFinished |= message.Kind == MessageKind.Exit;
        CallLimit = message.Kind == MessageKind.CallLimit ? message.Number : CallLimit;
        return message;
    }

    public void Dispose()
    {
        // What an FMU has left to do at the exit of its process is of no use to anyone, and may crash or hang too.
        process.Kill(entireProcessTree: !hasFinished && MayHaveChildren(process.Id));
        process.WaitForExit(TimeSpan.FromSeconds(0.2));
        process.Dispose();
        pipes.Dispose();
        journal.Dispose();
        folder.Dispose();
        lock (temporaryFiles)
        {
            temporaryFiles.FindAll(File.Exists).ForEach(File.Delete);
        }
    }

    /// <summary>
    /// Ending a tree looks at every process of the machine. On a busy one that takes much of the time that a cancelled
    /// command has for its report.
    /// </summary>
    internal static bool MayHaveChildren(int id)
    {
        try
        {
            return !OperatingSystem.IsLinux() || Directory.EnumerateDirectories($"/proc/{id}/task")
                .Any(thread => File.ReadAllBytes(Path.Combine(thread, "children")).Length > 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return true;
        }
    }

    /// <summary>This program again, under the .NET host of the runtime that is in use.</summary>
    private static ProcessStartInfo StartOf(IEnumerable<string> arguments)
    {
        string host =
            Path.GetFullPath(Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "..", "..", "..", "dotnet"));
        host += OperatingSystem.IsWindows() ? ".exe" : "";
        ProcessStartInfo start = File.Exists(host)
            ? new(host, arguments.Prepend(typeof(WorkerProcess).Assembly.Location))
            : new(Environment.ProcessPath!, arguments);
        start.RedirectStandardOutput = start.RedirectStandardError = true;
        return start;
    }

    private void Listen()
    {
        while (pipes.Receive() is { } message)
        {
            if (message.Kind != MessageKind.TemporaryFile)
            {
                messages.Add(message);
                continue;
            }

            lock (temporaryFiles)
            {
                temporaryFiles.Add(message.Text);
            }
        }
    }

    private void Look()
    {
        if (process.HasExited)
        {
            listener.Join(TimeSpan.FromSeconds(0.1));
            if (messages.Count == 0)
            {
                throw WorkerLostException.Crashed(journal, process.ExitCode, Printed.FaultAtEnd());
            }
        }

        long calls = journal.Calls;
        looksWithoutProgress = calls == callsSeen && journal.Unfinished().Count > 0 ? looksWithoutProgress + 1 : 0;
        callsSeen = calls;

        // The controller's own work has a bound, but for a large model that may be long.
        if (CallLimit > 0 && StuckFor(CallLimit) is { Role: not InstanceNames.Controller }
            && WorkerLostException.Stuck(journal, CallLimit) is { } stuck)
        {
            process.Kill(entireProcessTree: true);
            throw stuck;
        }
    }
}
