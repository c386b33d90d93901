using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Simulation;

namespace Fmpc.Cli.Reports;

/// <summary>
/// What to try after a run that did not hold. It follows from what went wrong first, and from what the scenario has.
/// </summary>
internal static class RunAdvice
{
    private const int MostObstacles = 3;

    /// <summary>Null for a run that held, or ended early.</summary>
    public static string? Advice(this RunResult run)
    {
        if (run.Verdict is not (RunVerdict.SolveFailed or RunVerdict.LeftFunnel or RunVerdict.LeftLimit))
        {
            return null;
        }

        PromiseResult? broken =
            run.Promises.Where(result => result.BrokenAt is not null).MinBy(result => result.BrokenAt);
        SolveStatus? cause = run.FirstFailure is { } first && !(broken?.BrokenAt < first.Time) ? first.Status : null;
        IReadOnlyList<Obstacle> obstacles = broken?.Obstacles ?? run.SolverObstacles;
        bool isLimit = broken?.Promise.Rank == PromiseRank.Limit;
        string[] relief = [.. obstacles.Take(MostObstacles).Select(Relief)];
        return (cause, broken?.Breach) switch
        {
            (SolveStatus.ModelFailed, _) =>
                "Try bounds (controller.input_min and input_max) that keep the model where it is valid, or a shorter controller.horizon.",
            (SolveStatus.BadMeasurement, _) =>
                "Look in the plant for what makes a measured variable infinite or undefined.",
            (_, Breach.AtStart) => $"{broken!.Promise.Name} was outside when the controller began. "
                + (isLimit ? "Start the plant inside the limit, or let the limit close in with time."
                    : "Set funnel.settle to allow that."),
            (_, Breach.Jump) when isLimit => $"The limit jumped past {broken!.Promise.Name}. "
                + "Try a limit that moves gradually, or one that is known ahead as a formula or a table.",
            (_, Breach.Jump) when run.Scenario.Options.Settle is null =>
                "The reference or the boundary jumped. For a change of set point, set funnel.settle to the time that it may take.",
            (_, Breach.SettledLate) => Try(["a longer funnel.settle", .. relief]),
            _ when obstacles.Count > 0 => Try([.. relief, .. Foresight(run), .. Planning(run), .. Wider(run, broken)]),
            (SolveStatus.Infeasible, _) when run.Plant.ZeroDynamics == ZeroDynamics.Unstable =>
                "The plant first answers the wrong way, which no input can avoid. "
                    + Try([.. Planning(run), .. Wider(run, broken), "another output"]),
            (SolveStatus.Infeasible, _) => Try([.. Planning(run), "a shorter controller.shift", .. Wider(run, broken)]),
            _ => "No bound of the inputs was in the way. The plant did what the controller did not foresee. "
                + Try([.. Foresight(run), .. Mismatch(run), "a shorter controller.shift", .. Wider(run, broken)]),
        };
    }

    private static string Try(string[] cures) =>
        cures.Length == 1 ? $"Try {cures[0]}." : $"Try {string.Join(", ", cures[..^1])}, or {cures[^1]}.";

    private static string Relief(Obstacle obstacle) => obstacle.Kind switch
    {
        ObstacleKind.InputMin => $"a lower controller.input_min for {obstacle.Name}",
        ObstacleKind.InputMax => $"a higher controller.input_max for {obstacle.Name}",
        ObstacleKind.InputLimit => "a larger controller.input_limit ('fmpc design' finds the smallest that works)",
        ObstacleKind.InputRate => $"a higher controller.input_rate for {obstacle.Name}",
        _ => $"a wider limits.{obstacle.Name}",
    };

    /// <summary>The first of the plant's signals that the controller does not know ahead.</summary>
    private static IEnumerable<string> Foresight(RunResult run) => run.Scenario.Signals.Keys
        .Except(run.Scenario.Forecasts.Keys).Except(run.Inputs.Select(input => input.Name)).Take(1)
        .Select(name => run.Scenario.Measured?.Contains(name) == true
            ? $"a forecast of {name} (model.signals)"
            : $"measuring {name} (plant.measured) or a forecast of it (model.signals)");

    private static IEnumerable<string> Planning(RunResult run) => new[]
    {
        run.Scenario.Options.Horizon is null ? null : "a longer controller.horizon (or none, for the default)",
        run.Scenario.Options.Design == DesignRule.Theorem ? "funnel.design = \"tight\"" : null,
    }.OfType<string>();

    private static IEnumerable<string> Mismatch(RunResult run)
    {
        Scenario scenario = run.Scenario;
        bool suitsFeedback = run.Promises is [{ Promise.IsProven: true }] && scenario.Options.Settle is null
            && scenario.Plant.DeadTime is null;
        return new[]
        {
            scenario.Model.DeadTime is null ? null : "a model.dead_time nearer to the plant's",
            scenario.Options.Observer == false ? "leaving out controller.observer = false" : null,
            scenario.Options.Feedback ? "a shorter simulation.step"
                : suitsFeedback ? "controller.feedback = true with a short simulation.step"
                : null,
        }.OfType<string>();
    }

    private static IEnumerable<string> Wider(RunResult run, PromiseResult? broken)
    {
        Promise promise = (broken ?? run.Promises.MaxBy(result => result.MaxShare)!).Promise;
        bool moves = run.Traces.References.Any(trace => trace.Points.DistinctBy(point => point.Value).Skip(1).Any());
        return promise.Rank == PromiseRank.Limit ? [$"a wider limits.{promise.Name}"]
            : moves && run.Scenario.Options.Settle is null ? ["a wider funnel.boundary", "a gentler reference"]
            : ["a wider funnel.boundary"];
    }
}
