using System.Globalization;
using Fmpc.FmuBridge.Verification;

namespace Fmpc.Cli.Verification;

/// <summary>Runs plants side by side, each job in a worker process that is started when it is first needed.</summary>
internal sealed class WorkerPool : IDisposable
{
    private readonly BenchWorker[] workers;

    /// <param name="scenarioPath">The copy of the scenario among the results.</param>
    /// <param name="jobs">The most runs at once.</param>
    /// <param name="callLimit">The most seconds that one call into an FMU may take.</param>
    /// <param name="warn">Is told the workers' warnings, on their threads.</param>
    public WorkerPool(string scenarioPath, int jobs, double callLimit, Action<string> warn)
    {
        string[] arguments = ["verify", scenarioPath, BenchWorker.Flag, "--call-timeout",
            callLimit.ToString(CultureInfo.InvariantCulture)];
        string folder = Path.GetDirectoryName(scenarioPath)!;
        workers = [.. Enumerable.Range(0, jobs).Select(_ => new BenchWorker(arguments, folder, warn))];
    }

    /// <summary>
    /// Returns when all have been run. <paramref name="keep"/> gets one outcome at a time, in the order in which they
    /// end.
    /// </summary>
    public void Run(IEnumerable<Draw> draws, Action<Outcome> keep, CancellationToken cancellation)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        using IEnumerator<Draw> queue = draws.GetEnumerator();
        var guard = new Lock();
        Task[] jobs = [.. workers.Select(worker => Task.Factory.StartNew(
            () => Serve(worker), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default))];
        Task.WhenAll(jobs).GetAwaiter().GetResult();
        stop.Token.ThrowIfCancellationRequested();

        void Serve(BenchWorker worker)
        {
            try
            {
                for (Draw? draw = Exchange(null); draw is not null;)
                {
                    draw = Exchange(worker.Run(draw, stop.Token));
                }
            }
            catch (Exception error)
            {
                stop.Cancel();
                worker.Dispose();
                if (error is not OperationCanceledException)
                {
                    throw;
                }
            }
        }

        Draw? Exchange(Outcome? outcome)
        {
            lock (guard)
            {
                if (outcome is not null)
                {
                    keep(outcome);
                }

                return queue.MoveNext() ? queue.Current : null;
            }
        }
    }

    public void Dispose() => Parallel.ForEach(workers, worker => worker.Dispose());
}
