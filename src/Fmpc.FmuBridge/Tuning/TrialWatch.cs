namespace Fmpc.FmuBridge.Tuning;

/// <summary>How a caller follows a search by trial runs, and stops it.</summary>
/// <param name="Report">Is told the outcome of each trial, in a line.</param>
/// <param name="Progress">Is told the share of the present trial that is done.</param>
/// <param name="Cancellation">Ends the search with an <see cref="OperationCanceledException"/>.</param>
internal sealed record TrialWatch(Action<string> Report, IProgress<double>? Progress, CancellationToken Cancellation);
