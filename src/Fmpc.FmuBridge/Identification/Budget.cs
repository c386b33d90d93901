using System.Diagnostics;

namespace Fmpc.FmuBridge.Identification;

/// <summary>The time that a piece of work may take, with its stretch of the progress bar. Not thread-safe.</summary>
internal sealed class Budget
{
    private readonly long began = Stopwatch.GetTimestamp();
    private readonly IProgress<double>? progress;
    private readonly CancellationToken cancellation;
    private readonly double end;
    private double reached;

    /// <param name="time">Searches end early to stay within it. While it suffices, results do not depend on the
    /// machine.</param>
    /// <param name="progress">Is told the share that is done, from 0 to 1.</param>
    /// <param name="cancellation">Ends the work with an <see cref="OperationCanceledException"/>.</param>
    public Budget(TimeSpan time, IProgress<double>? progress = null, CancellationToken cancellation = default)
        : this(time.TotalSeconds, 0, 1, progress, cancellation)
    {
    }

    private Budget(double seconds, double start, double end, IProgress<double>? progress,
        CancellationToken cancellation)
    {
        Seconds = seconds;
        reached = start;
        this.end = end;
        this.progress = progress;
        this.cancellation = cancellation;
    }

    public double Seconds { get; }

    /// <summary>The seconds that are left. Negative once they are overdrawn.</summary>
    /// <exception cref="OperationCanceledException">The work is cancelled.</exception>
    public double Left
    {
        get
        {
            cancellation.ThrowIfCancellationRequested();
            return Seconds - Stopwatch.GetElapsedTime(began).TotalSeconds;
        }
    }

    public bool IsSpent => Left <= 0;

    /// <summary>
    /// Gives a share of what is left to the next step of the work. Time that the step does not use stays here.
    /// </summary>
    public Budget Take(double share)
    {
        double start = reached;
        reached += share * (end - start);
        progress?.Report(start);
        return new Budget(share * Math.Max(Left, 0), start, reached, progress, cancellation);
    }

    public void Finish() => progress?.Report(end);
}
