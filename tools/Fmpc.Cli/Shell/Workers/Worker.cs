using System.Collections.Concurrent;
using System.Diagnostics;
using System.IO.Pipes;
using System.Runtime.InteropServices;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;

namespace Fmpc.Cli.Shell;

/// <summary>
/// The terminal of a process that a <see cref="WorkerProcess"/> has started. All that it is told goes to the
/// supervisor.
/// </summary>
internal sealed class Worker : Terminal
{
    /// <summary>The environment variable with the two pipes.</summary>
    public const string Variable = "FMPC_WORKER";

    /// <summary>How long a cancelled command has to end by itself.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(0.35);

    private readonly MessagePipes pipes;
    private readonly BlockingCollection<string> requests = [];

    private Worker(MessagePipes pipes)
        : base(TextWriter.Null, TextWriter.Null) => this.pipes = pipes;

    private delegate int SetBuffering(nint stream, nint buffer, int mode, nuint size);

    private delegate int Control(int descriptor, int command, int argument);

    public override double CallLimit
    {
        set => pipes.Send(new(MessageKind.CallLimit, Number: base.CallLimit = value));
    }

    /// <summary>This process as a worker, or null if no supervisor has started it.</summary>
    public static Worker? Connect()
    {
        if (Environment.GetEnvironmentVariable(Variable)?.Split(' ') is not [string incoming, string outgoing])
        {
            return null;
        }

        PrepareCLibrary(incoming, outgoing);
        return new(new(new AnonymousPipeClientStream(PipeDirection.In, incoming),
            new AnonymousPipeClientStream(PipeDirection.Out, outgoing)));
    }

    /// <summary>Runs a command, and tells the supervisor its exit status.</summary>
    public int Serve(Func<int> command, CancellationTokenSource cancellation)
    {
        AtomicFile.Started += path => pipes.Send(new(MessageKind.TemporaryFile, path));
        new Thread(() => Listen(cancellation)) { IsBackground = true }.Start();
        cancellation.Token.Register(() => new Thread(RescueIfStuck) { IsBackground = true }.Start());
        int status = command();
        pipes.Send(new(MessageKind.Exit, Number: status));
        return status;
    }

    /// <summary>
    /// The supervisor's <see cref="MessageKind.Request"/>s, as they come, for a command that does many pieces of work.
    /// </summary>
    public IEnumerable<string> Requests(CancellationToken cancellation) =>
        requests.GetConsumingEnumerable(cancellation);

    public override void PrintedFault()
    {
        using (Stream output = Console.OpenStandardOutput())
        {
            output.Write(System.Text.Encoding.ASCII.GetBytes($"\n{PrintedText.Mark}\n"));
        }

        pipes.Send(new(MessageKind.ShowPrintedFault));
    }

    public override T WithProgress<T>(string label, Func<IProgress<double>?, T> work)
    {
        pipes.Send(new(MessageKind.BeginProgress, label));
        try
        {
            return work(new Bar(pipes));
        }
        finally
        {
            pipes.Send(new(MessageKind.EndProgress));
        }
    }

    public override void Write(bool isError, string text, Tone tone) =>
        pipes.Send(new(isError ? MessageKind.Errors : MessageKind.Output, text, (int)tone));

    /// <summary>
    /// Has C's standard output passed on line by line, so that a crash loses none, and keeps the pipes from the FMUs'
    /// programs.
    /// </summary>
    private static void PrepareCLibrary(params string[] handles)
    {
        const int LineByLine = 1, SetFlags = 2, CloseOnExec = 1;
        if (OperatingSystem.IsLinux() && LinuxLoader.HostSymbol("stdout") is not 0 and nint output)
        {
            Function<SetBuffering>("setvbuf")(Marshal.ReadIntPtr(output), 0, LineByLine, 0);
            Array.ForEach(handles, pipe =>
                Function<Control>("fcntl")(int.Parse(pipe, provider: null), SetFlags, CloseOnExec));
        }

        static T Function<T>(string name) => Marshal.GetDelegateForFunctionPointer<T>(LinuxLoader.HostSymbol(name));
    }

    private void Listen(CancellationTokenSource cancellation)
    {
        while (pipes.Receive() is { } message)
        {
            if (message.Kind == MessageKind.Cancel)
            {
                cancellation.Cancel();
            }
            else
            {
                requests.Add(message.Text);
            }
        }

        // The supervisor has gone, and nobody else would end a call that hangs.
        Process.GetCurrentProcess().Kill();
    }

    /// <summary>A run that is cancelled within a long call cannot write its results itself.</summary>
    private void RescueIfStuck()
    {
        Thread.Sleep(Patience);
        if (Rescue.Run())
        {
            pipes.Send(new(MessageKind.Exit, Number: ExitStatus.Cancelled));
        }
    }

    /// <summary>Passes on a few shares a second.</summary>
    private sealed class Bar(MessagePipes pipes) : IProgress<double>
    {
        private long due;

        public void Report(double value)
        {
            if (Environment.TickCount64 >= due)
            {
                due = Environment.TickCount64 + 100;
                pipes.Send(new(MessageKind.Progress, Number: value));
            }
        }
    }
}
