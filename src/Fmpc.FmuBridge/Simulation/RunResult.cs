using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Simulation;

namespace Fmpc.FmuBridge;

/// <summary>How a closed-loop run ended.</summary>
public enum RunVerdict
{
    /// <summary>Every promise was kept until the stop time, and no solve failed.</summary>
    Held,

    /// <summary>
    /// No promise was seen broken, but at times the plant's output was not a number, or the controller was never on.
    /// </summary>
    NotChecked,

    /// <summary>Every promise was kept, but a solve failed.</summary>
    SolveFailed,

    /// <summary>The error left the funnel.</summary>
    LeftFunnel,

    /// <summary>An FMU failed or asked to stop, so the run ended early.</summary>
    Aborted,

    /// <summary>The caller cancelled the run.</summary>
    Cancelled,

    /// <summary>A variable passed its limit.</summary>
    LeftLimit,
}

/// <summary>A solve that gave no assurance for the funnel.</summary>
/// <param name="Time">When its input began to act.</param>
/// <param name="Status">How it ended.</param>
public readonly record struct FailedSolve(double Time, SolveStatus Status);

/// <summary>
/// The wall-clock time of the controller's steps that solved a problem, in microseconds. All are 0 if there was none.
/// </summary>
/// <param name="Median">The median.</param>
/// <param name="P99">The 99th percentile.</param>
/// <param name="Max">The longest.</param>
public readonly record struct SolveTimes(double Median, double P99, double Max);

/// <summary>
/// What a closed-loop run showed, up to <see cref="EndTime"/>. Immutable, and small however long the run was.
/// </summary>
public sealed record RunResult
{
    internal RunResult()
    {
    }

    /// <summary>
    /// How the run ended. Where several apply, an early end counts first, then a limit, the funnel, a failed solve and
    /// a gap in the check.
    /// </summary>
    public RunVerdict Verdict { get; internal init; }

    /// <summary>The verdict in a few sentences, with times and causes. It may quote an FMU's own text.</summary>
    public string Explanation => RunExplanation.Of(this);

    /// <summary>How each promise fared: the funnels, in the order of their outputs, and then the limits.</summary>
    public IReadOnlyList<PromiseResult> Promises { get; internal init; } = [];

    /// <summary>The integral of price times input over the run; null if no input has a price.</summary>
    public double? InputCost { get; internal init; }

    /// <summary>The last estimate of each parameter in <c>model.learn</c>.</summary>
    public IReadOnlyDictionary<string, double> Learned { get; internal init; } = new Dictionary<string, double>();

    /// <summary>The gains, θ and the horizon that the controller chose or was given.</summary>
    public FunnelDesign Design { get; internal init; } = null!;

    /// <summary>The stage cost, summed over the applied part of each plan.</summary>
    public double Cost { get; internal init; }

    /// <summary>The largest ‖e‖/ψ of any funnel on the plant itself, without noise, between samples too.</summary>
    public double MaxErrorRatio { get; internal init; }

    /// <summary>The first time at which ‖e‖ ≥ ψ was seen, or null.</summary>
    public double? FunnelLeftAt { get; internal init; }

    /// <summary>The largest Euclidean norm of an applied input.</summary>
    public double PeakInput { get; internal init; }

    /// <summary>The number of solves whose input was applied.</summary>
    public long Solves { get; internal init; }

    /// <summary>How many of them failed.</summary>
    public long FailedSolves { get; internal init; }

    /// <summary>The first that failed, or null.</summary>
    public FailedSolve? FirstFailure { get; internal init; }

    /// <summary>How long the solves took.</summary>
    public SolveTimes SolveTimes { get; internal init; }

    /// <summary>The time of the last row: the stop time, unless the run was aborted or cancelled.</summary>
    public double EndTime { get; internal init; }

    /// <summary>
    /// What the FMUs logged, each line starting with <c>controller:</c> or <c>plant:</c>. A long log is cut in the
    /// middle.
    /// </summary>
    public IReadOnlyList<string> Log { get; internal init; } = [];

    /// <summary>Why the run was aborted, or null.</summary>
    internal string? AbortReason { get; init; }

    /// <summary>The first time at which the error was not a number, or null.</summary>
    internal double? UncheckedAt { get; init; }

    /// <summary>Whether the controller was switched off throughout.</summary>
    internal bool WasAlwaysOff { get; init; }

    /// <summary>The input bounds, rates and limits that were used up around the first failed solve.</summary>
    internal IReadOnlyList<Obstacle> SolverObstacles { get; init; } = [];

    /// <summary>What was said about the design before the run.</summary>
    internal IReadOnlyList<string> DesignWarnings { get; init; } = [];

    /// <summary>What was run. Its options hold the input's bounds.</summary>
    internal Scenario Scenario { get; init; } = null!;

    /// <summary>The analysis of the model, with its warning on the zero dynamics.</summary>
    internal PlantAnalysis Plant { get; init; } = null!;

    /// <summary>The inputs that the controller drove, as the plant declares them.</summary>
    internal IReadOnlyList<FmuVariable> Inputs { get; init; } = [];

    /// <summary>The controller that was stepped, with the exporter's notes.</summary>
    internal ExportResult Export { get; init; } = null!;

    /// <summary>The signals over time, for plots.</summary>
    internal RunTraces Traces { get; init; } = null!;
}
