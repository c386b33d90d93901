using Fmpc.FmuBridge.Tuning;

namespace Fmpc.Cli.Shell;

/// <summary>Shows a search by trial runs.</summary>
internal static class Trials
{
    /// <summary>Searches under a progress bar, or with a line for each trial if the terminal is verbose.</summary>
    public static T WithTrials<T>(this Terminal terminal, Func<TrialWatch, T> search, CancellationToken cancellation) =>
        terminal.IsVerbose
        ? search(new TrialWatch(terminal.Detail, null, cancellation))
        : terminal.WithProgress("Trial runs", progress =>
            search(new TrialWatch(terminal.Detail, progress, cancellation)));
}
