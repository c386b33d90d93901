using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Verification;

namespace Fmpc.Cli.Verification;

/// <summary>
/// A <see cref="Bench"/> in a process of its own, which is replaced when an FMU takes it down. <see cref="Serve"/> is
/// the other end. It says an empty line when it is ready, and then a line for each plant that it is sent.
/// </summary>
internal sealed class BenchWorker(string[] arguments, string inputsFolder, Action<string> warn) : IDisposable
{
    /// <summary>The hidden flag that makes <c>fmpc verify</c> such a process.</summary>
    public const string Flag = "--as-worker";

    private const int MostSparedCalls = 8;

    /// <summary>
    /// Some FMUs leak. A process that has grown by so many bytes since its first run makes way for a new one.
    /// </summary>
    private const long MostGrowth = 256 << 20;

    private readonly List<LostCall> spared = [];
    private WorkerProcess? process;
    private bool isReady, isUsed;

    public static int Serve(string scenarioPath, Worker worker, CancellationToken cancellation)
    {
        string controller = Path.Combine(Path.GetDirectoryName(scenarioPath)!, "..", ClosedLoop.ControllerFile);
        using var bench = new Bench(Scenario.Load(scenarioPath), Path.GetFullPath(controller));
        worker.Line();
        long? firstSize = null;
        foreach (string request in worker.Requests(cancellation))
        {
            Outcome outcome = bench.Run(Bytes.To(Convert.FromBase64String(request), Draw.Read), cancellation);
            long size = Environment.WorkingSet;
            bool isSpent = size > (firstSize ??= size) + MostGrowth;
            worker.Line(Convert.ToBase64String(Bytes.Of(outcome.Write)), isSpent ? Tone.Doubtful : Tone.Plain);
        }

        return ExitStatus.Success;
    }

    /// <summary>
    /// Runs a plant. A crash or a hang is its outcome, unless the call can be spared. A crash is believed only of a new
    /// process, since an earlier run may have spoilt its memory, and which runs came earlier depends on the number of
    /// jobs.
    /// </summary>
    /// <exception cref="FmpcException">No worker can be started.</exception>
    public Outcome Run(Draw draw, CancellationToken cancellation)
    {
        while (true)
        {
            try
            {
                Outcome outcome = Attempt(draw, cancellation);
                return outcome with { Message = WithoutFolders(outcome.Message) };
            }
            catch (WorkerLostException lost)
            {
                Dispose();

                // Ctrl+C reaches every process, and ends one that is only starting.
                cancellation.WaitHandle.WaitOne(isReady ? 0 : 200);
                cancellation.ThrowIfCancellationRequested();
                if (lost.Call is { IsDispensable: true } call && spared.Count < MostSparedCalls)
                {
                    spared.Add(call with { Instance = null });
                }
                else if (!isReady)
                {
                    throw new FmpcException($"A worker could not start: {lost.Message}", null, lost);
                }
                else if (!isUsed || lost.Call is { Instance: null })
                {
                    return Outcome.Lost(draw, WithoutFolders(lost.Message));
                }
            }
        }
    }

    public void Dispose()
    {
        process?.Dispose();
        process = null;
    }

    private Outcome Attempt(Draw draw, CancellationToken cancellation)
    {
        if (process is null)
        {
            isReady = isUsed = false;
            process = new(arguments, spared);
            Answer(cancellation);
            isReady = true;
        }

        process.Send(new(MessageKind.Request, Convert.ToBase64String(Bytes.Of(draw.Write))));
        Message answer = Answer(cancellation);
        isUsed = true;
        if ((Tone)answer.Number == Tone.Doubtful)
        {
            Dispose();
        }

        return Bytes.To(Convert.FromBase64String(answer.Text), Outcome.Read);
    }

    private Message Answer(CancellationToken cancellation)
    {
        string error = "";
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            switch (process!.Receive())
            {
                case { Kind: MessageKind.Output } answer:
                    return answer;
                case { Kind: MessageKind.Errors } line when line.Text.Split(": ", 2) is [string kind, string text]:
                    error = kind == "error" ? text : error;
                    if (kind == "warning" && text != "Cancelled.")
                    {
                        warn(text);
                    }

                    break;
                case { Kind: MessageKind.Exit, Number: ExitStatus.Cancelled }:
                    throw new OperationCanceledException();
                case { Kind: MessageKind.Exit }:
                    throw new FmpcException($"A worker could not go on: {error}");
            }
        }
    }

    /// <summary>A message must not depend on where the results lie.</summary>
    private string WithoutFolders(string message) => message
        .Replace(inputsFolder + Path.DirectorySeparatorChar, "")
        .Replace(Path.GetDirectoryName(inputsFolder) + Path.DirectorySeparatorChar, "");
}
