using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>Ends work on an FMU when its time is up, even in the middle of a solve.</summary>
internal sealed class Deadline : IProgress<double>, IDisposable
{
    private readonly CancellationTokenSource source = new();
    private readonly FmuPackage package;
    private readonly Budget budget;
    private readonly double allowed;

    private Deadline(FmuPackage package, Budget budget)
    {
        this.package = package;
        this.budget = budget;
        allowed = Math.Max(budget.Left, 0);
        package.Cancellation = source.Token;
        Report(1);
    }

    public CancellationToken Token => source.Token;

    /// <summary>The share of the work that was last told to be done.</summary>
    public double Done { get; private set; }

    /// <summary>The share of the time that may pass before any work is done.</summary>
    public double Patience { get; set; } = 0.3;

    /// <summary>The result of some work, or null if the time ran out.</summary>
    /// <exception cref="OperationCanceledException">The budget as a whole is cancelled.</exception>
    public static T? Within<T>(FmuPackage package, Budget budget, Func<Deadline, T> work)
        where T : class
    {
        using var deadline = new Deadline(package, budget);
        try
        {
            return budget.IsSpent ? null : work(deadline);
        }
        catch (OperationCanceledException) when (deadline.Token.IsCancellationRequested)
        {
            return null;
        }
    }

    /// <summary>Work that tells how much of it is done is given up early, once it lags far behind the time.</summary>
    public void Report(double value)
    {
        Done = value;
        double withheld = allowed * (1 - Math.Clamp(3 * value, Patience, 1));
        source.CancelAfter(TimeSpan.FromSeconds(Math.Clamp(budget.Left - withheld, 0, 1e6)));
    }

    public void Dispose()
    {
        package.Cancellation = default;
        source.Dispose();
    }
}
