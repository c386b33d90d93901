using Fmpc.Controller;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>A scenario's design, and what it asks of the actuator.</summary>
/// <param name="Design">The design at the scenario's own limit.</param>
/// <param name="Warning">What the user should know about the zero dynamics, or null.</param>
/// <param name="Bound">The paper's bound on the limit; null for a model whose state cannot be sampled.</param>
/// <param name="Limit">The scenario's bound on the input's norm, if it has one.</param>
/// <param name="Completes">Whether the scenario as it is holds its funnel with no failed solve.</param>
/// <param name="SmallestLimit">
/// See <see cref="LimitSearch.Smallest"/>. Per-input bounds stay, and what the scenario leaves open follows the limit.
/// </param>
internal sealed record DesignReview(
    FunnelDesign Design, string? Warning, InputBoundEstimate? Bound, double? Limit, bool Completes,
    double? SmallestLimit)
{
    /// <summary>What the user should know before a run.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <exception cref="FmpcException">The scenario cannot start.</exception>
    public static DesignReview Of(Scenario scenario, TrialWatch watch)
    {
        try
        {
            using var loop = new TrialLoop(scenario);
            FunnelMpcOptions options = loop.Options;
            (FunnelDesign design, string? warning, InputBoundEstimate? bound) =
                loop.AtStart(controller =>
                    (controller.Design, controller.Plant.Warning, controller.EstimateInputBound()));
            Trial own = loop.Run(options, watch);
            double peak =
                own.Inputs.Select(used => Math.MaxMagnitude(used.Low, used.High)).Aggregate(0.0, double.Hypot);
            double start = options.InputLimit ?? (peak > 0 ? Rounding.Up(peak) : 1);
            double? smallest = LimitSearch.Smallest(start, limit =>
                limit == options.InputLimit ? own.Completed : CompletesWith(limit));
            return new(design, warning, bound, options.InputLimit, own.Completed,
                smallest)
            { Warnings = loop.Warnings };

            bool CompletesWith(double limit)
            {
                Trial trial = loop.Run(options with { InputLimit = limit }, watch);
                watch.Report(Invariant($"With a limit of {limit:G6}: {trial}"));
                return trial.Completed;
            }
        }
        catch (FmpcException error)
        {
            throw scenario.Locate(error);
        }
    }
}
