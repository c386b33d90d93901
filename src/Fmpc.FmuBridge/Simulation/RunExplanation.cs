using Fmpc.Controller;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>A run's verdict in words.</summary>
internal static class RunExplanation
{
    /// <summary>The summary and the report list all promises.</summary>
    private const int MostNamed = 4;

    public static string Of(RunResult run)
    {
        PromiseResult[] funnels = [.. run.Promises.Where(result => result.Promise.Rank == PromiseRank.Funnel)];
        PromiseResult[] limits = [.. run.Promises.Except(funnels)];
        PromiseResult[] broken =
            [.. run.Promises.Where(result => result.BrokenAt is not null).OrderBy(result => result.BrokenAt)];
        string?[] sentences =
        [
            .. broken.Take(MostNamed)
            .Select(result => Broken(result, isOnlyFunnel: funnels.Length == 1) + InTheWay(result.Obstacles)),
            broken.Length > MostNamed ? $"{broken.Length - MostNamed} more promises broke." : null,
            funnels.Length == 0 || run.FunnelLeftAt is not null ? null
                : (funnels.Length == 1 ? "The error stayed inside the funnel" : "Each error stayed inside its funnel")
                    + Invariant($", using at most {Math.Max(100 * run.MaxErrorRatio, 0.1):0.#} % of it."),
            limits.Length == 0 || limits.Intersect(broken).Any() ? null
                : limits.Length == 1 ? $"The limit on {limits[0].Promise.Name} was kept." : "Every limit was kept.",
            funnels.FirstOrDefault(result => result.IsSettling && result.BrokenAt is null) is { } settling
                ? $"The last set point of {settling.Promise.Name} was still settling at the end, so its arrival was not checked."
                : null,
            run.UncheckedAt is { } gap
                ? Invariant($"It could not be checked everywhere: at t = {gap:G6} the plant's output was not a number.")
                : null,
            run.FirstFailure is { } first
                ? Invariant($"{run.FailedSolves} of {run.Solves} solves failed, the first at t = {first.Time:G6} ({first.Status.Describe()}).")
                    + (broken.Length == 0
                        && first.Status == SolveStatus.Infeasible ? InTheWay(run.SolverObstacles) : "")
                : null,
        ];
        string seen = run.WasAlwaysOff
            ? "The controller was switched off throughout, so no promise was in force."
            : string.Join(' ', sentences.OfType<string>());
        return run.Verdict switch
        {
            RunVerdict.Aborted =>
                Invariant($"The run ended early, at t = {run.EndTime:G6}: {run.AbortReason} Until then: {seen}"),
            RunVerdict.Cancelled => Invariant($"The run was cancelled at t = {run.EndTime:G6}. Until then: {seen}"),
            _ => seen,
        };
    }

    private static string Broken(PromiseResult result, bool isOnlyFunnel)
    {
        string name = result.Promise.Name;
        if (result.Promise.Rank == PromiseRank.Limit)
        {
            return Invariant($"The limit on {name} was passed at t = {result.BrokenAt:G6}.");
        }

        bool isLate = result.Breach == Breach.SettledLate;
        string what = isLate ? $"The new set point of {name} was not reached by"
            : isOnlyFunnel ? "The error left the funnel at"
            : $"The error of {name} left its funnel at";
        return Invariant(
            $"{what} t = {result.BrokenAt:G6}{(isLate ? ", when its settling time ended. The error" : " and")} ")
            + (result.MaxShare < double.MaxValue
                ? Invariant($"reached {result.MaxShare:G3} times the boundary.") : "became infinite.");
    }

    private static string InTheWay(IReadOnlyList<Obstacle> obstacles) => obstacles.Count == 0 ? ""
        : $" In the way: {string.Join(", ", obstacles.Take(MostNamed))}{(obstacles.Count > MostNamed ? " and more" : "")}.";
}
