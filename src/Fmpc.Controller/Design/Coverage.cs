using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>
/// Whether the theorem covers the promises. Its recursive feasibility needs an input that keeps every chain where it
/// is, all at once. So the promises stand or fall together.
/// </summary>
internal static class Coverage
{
    /// <summary>What in the task or at the start is outside the theorem, as a clause; null if nothing is.</summary>
    public static string? OfTask(ControlTask task, DesignedChain[] chains, bool hasJump)
    {
        Band[] bands = [.. task.Promises.SelectMany(promise => promise.Bands)];
        IEnumerable<Signal?> signals = bands.SelectMany(band => new[] { band.Aim, band.Min, band.Max })
            .Concat(task.Promises.Select(promise => promise.Boundary));
        return task.Options.Scheme != Scheme.Funnel && chains.Any(chain => chain.Rule.RelativeDegree > 1)
            ? "the scheme is not the paper's"
            : bands.Length > task.Actuators.Count && task.Promises[^1].Rank == PromiseRank.Limit
                ? (task.Tracked > 0 ? "limits and funnel compete for the inputs" : "the limits compete for the inputs")
            : task.Actuators.HasRates ? "an input's rate is bounded"
            : task.Actuators.DeadTime.Max() > 0 ? "an input has a dead time"
            : signals.Any(signal => signal is LiveSignal) ? "a live signal is not known in advance"
            : hasJump ? "the set point or a limit jumps"
            : chains.Any(chain =>
                chain.Problem is null && chain.Rule.Conditions.Any(condition => condition.Margin <= 0))
                ? "a variable starts on its limit, beyond it, or too fast towards it"
            : null;
    }

    /// <summary>The same of the plant. It may take the zeros of a large model.</summary>
    public static Func<string?> OfPlant(PlantStudy study)
    {
        int[] outputs = [.. study.Task.Promises.SelectMany(promise => promise.Outputs)];
        PlantAnalysis all = outputs.Length == study.Plant.Outputs.Count ? study.Plant : new(study.Point, outputs);
        string? doubt =
            study.Response.Changes.Zip(study.Task.Actuators.Range).Any(step => Math.Abs(step.First) == step.Second)
                ? "the model does not answer small inputs"
            : study.Dynamics.Model is IHybridModel { IndicatorCount: > 0 }
                ? "the model has state events, and only its first mode is analysed"
            : null;
        return () => all.WhyUnproven ?? doubt;
    }
}
