using System.Diagnostics;
using Fmpc.Benchmarks.Acados;
using MathNet.Numerics.Statistics;

namespace Fmpc.Benchmarks;

/// <summary>Measures one case, in a process that has done nothing else.</summary>
/// <param name="loop">The case's loop.</param>
/// <param name="isQuick">Whether to make fewer runs, and leave out the paced and the long one.</param>
internal sealed class Measurement(Loop loop, bool isQuick)
{
    public const int LongRun = 1_000_000, WarmUp = 10_000;

    private const int PacedSolves = 20;

    /// <summary>Our inputs must be as near the exact ones as a closed loop must be to its reference.</summary>
    private const double LargestError = 0.005;

    /// <summary>The longest time for one run, and for the further rounds of a case.</summary>
    private static readonly TimeSpan RunLimit = TimeSpan.FromSeconds(30), RoundsLimit = TimeSpan.FromSeconds(5);

    private int Rounds => isQuick ? 5 : 15;

    public Result Of(Case task, string? acados, string folder)
    {
        long before = ResetPeakMemory();
        List<Run> runs = [TimedRun()];
        var result = new Result(task.Name)
        {
            States = loop.StateCount,
            SetUpMs = loop.SetUp.TotalMilliseconds,
            MemoryMb = (PeakMemory() - before) / 1e6,
            ShareOfShift = runs[0].Quantile(0.99) * 1e-6 / loop.Options.Shift,
        };
        if (runs[0].Inputs.Count < loop.Samples)
        {
            result = result with { Failure = $"Only {runs[0].Inputs.Count} of {loop.Samples} solves were made in {RunLimit.TotalSeconds} s." };
        }
        else if (task.HasPeer && acados is not null)
        {
            result = Compare(result, runs, new AcadosSolver(loop, loop.States(), acados, folder));
        }
        else
        {
            for (var clock = Stopwatch.StartNew(); runs.Count < Rounds && clock.Elapsed < RoundsLimit;)
            {
                runs.Add(TimedRun());
            }
        }

        bool goesOn = !isQuick && result.Failure is null;
        return result with
        {
            MedianUs = Run.Quantile(runs, 0.5),
            P99Us = Run.Quantile(runs, 0.99),

            // The growth comes first, or it would count the paced run's buffer being given back.
            GrowthKb = goesOn && task.Name == "paper" ? Growth() / 1e3 : null,
            PacedUs = goesOn ? Paced() : null,
        };
    }

    /// <summary>
    /// Returns the memory in use. Where the peak cannot be reset, that of the export may stand in for the controller's.
    /// </summary>
    private static long ResetPeakMemory()
    {
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        if (OperatingSystem.IsLinux() && File.Exists("/proc/self/clear_refs"))
        {
            File.WriteAllText("/proc/self/clear_refs", "5");
        }

        return Environment.WorkingSet;
    }

    private static long PeakMemory()
    {
        using var process = Process.GetCurrentProcess();
        return process.PeakWorkingSet64;
    }

    /// <summary>
    /// Finds acados's best settings, and then lets the solvers take turns. Our further runs are added to the list.
    /// </summary>
    private Result Compare(Result result, List<Run> ours, AcadosSolver peer)
    {
        double error = peer.ErrorOf(ours[0]);
        var search = new SettingsSearch(peer);
        if (error > LargestError || search.Converged(error) is not { } converged)
        {
            string failure = error > LargestError
                ? "Our inputs are not the exact ones."
                : "No settings of acados are as accurate.";
            return result with { Error = error, Failure = failure };
        }

        AcadosSettings? realTime = search.RealTime(converged);
        List<Run> theirs = [], single = [];
        while (ours.Count < Rounds)
        {
            ours.Add(TimedRun());
            theirs.Add(peer.Replay(converged)!);
            single.AddRange(realTime is { } settings ? [peer.Replay(settings)!] : []);
        }

        return result with
        {
            Error = error,
            AcadosMedianUs = Run.Quantile(theirs, 0.5),
            AcadosP99Us = Run.Quantile(theirs, 0.99),
            AcadosError = peer.ErrorOf(theirs[0]),
            AcadosSettings = converged.ToString(),
            RealTimeIterationUs = realTime is null ? null : Run.Quantile(single, 0.5),
            RealTimeIterationError = realTime is null ? null : peer.ErrorOf(single[0]),
        };
    }

    private Run TimedRun()
    {
        var run = new Run();
        var clock = Stopwatch.StartNew();
        loop.Run(loop.Samples, (sample, controller, _) =>
        {
            run.Add(controller.Control, controller.Microseconds);
            return sample < 2 || clock.Elapsed < RunLimit;
        });
        return run;
    }

    /// <summary>
    /// The median of some solves, spread over the run, each of which comes after a pause and finds the caches cold.
    /// </summary>
    private double Paced()
    {
        byte[] otherWork = new byte[128 << 20];
        int every = Math.Max(2, loop.Samples / PacedSolves);
        List<double> times = [];
        loop.Run(loop.Samples, (sample, controller, _) =>
        {
            if (sample % every == 1)
            {
                times.Add(controller.Microseconds);
            }
            else if (sample % every == 0)
            {
                for (int at = 0; at < otherWork.Length; at += 64)
                {
                    otherWork[at]++;
                }

                Thread.Sleep(TimeSpan.FromSeconds(Math.Min(loop.Options.Shift, 0.05)));
            }

            return true;
        });
        return times.Median();
    }

    private long Growth()
    {
        long warm = 0, last = 0;
        loop.Run(LongRun + 1, (sample, _, _) =>
        {
            warm = sample == WarmUp ? InUse() : warm;
            last = sample == LongRun ? InUse() : last;
            return true;
        });
        return last - warm;

        // This master's heap holds the plant's steps, in case one must be repeated. The controller's runtime has its own.
        static long InUse() => ResetPeakMemory() - GC.GetTotalMemory(forceFullCollection: false);
    }
}
