using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// Chooses the interface that predicts rightly, and how to call it, from experiments on instances of their own.
/// </summary>
internal static class HabitFinder
{
    /// <summary>
    /// An FMU that needs a constant step gets at least this many in a piece, which suits the controller's nodes.
    /// </summary>
    private const int StepsPerPiece = 16;

    /// <summary>Whether the FMU's co-simulation can predict on this platform.</summary>
    public static bool CanStep(FmuPackage package) =>
        package.Description.CoSimulation is { HasState: true }
            && package.Archive.FindBinary(FmuKind.CoSimulation, FmuPlatform.Current) != null;

    public static ModelHabits Find(FmuPackage package, ModelSetup setup)
    {
        if (FmuModel.KindOf(package.Archive, FmuPlatform.Current) == FmuKind.CoSimulation)
        {
            return OfCoSimulation(package, setup);
        }

        if (!package.Description.ModelExchange!.NeedsCompletedSteps)
        {
            return ModelHabits.Plain;
        }

        ProbeSetup probe = setup.ForProbe(package.Description);
        double duration = setup.Duration ?? Math.Max(100, ExperimentLength(package.Description) ?? 0);
        CompletionEffect effect = package.Finding(probe.Key(nameof(CompletionProbe), duration), () =>
            CompletionProbe.Run(package, probe, duration));
        string[] read = [.. setup.Outputs, .. setup.Measured];
        if (!effect.ChangesMotion && !read.Any(effect.Remembering.Contains))
        {
            return new() { RefreshesOnCompletion = read.Any(effect.Refreshed.Contains) };
        }

        return CanStep(package) ? OfCoSimulation(package, setup) with { PrefersSteps = true } : new()
        {
            Warning = $"{package.Description.Source} cannot predict rightly: it holds a delay, a step event or other memory outside its " +
                "states, which Model Exchange cannot take back in time. The controller predicts without it. Export the FMU again with " +
                "co-simulation and FMU state, or give [model] an FMU without that memory.",
        };
    }

    public static ModelHabits OfCoSimulation(FmuPackage package, ModelSetup setup)
    {
        ProbeSetup probe = setup.ForProbe(package.Description);
        return package.Finding(probe.Key(nameof(StepProbe), setup.Piece, setup.Duration), () =>
            StepProbe.Ask(package, probe, usesState: true, steps => Examine(steps, package.Description, setup))
                ?? ModelHabits.Plain);
    }

    private static double? ExperimentLength(ModelDescription description) =>
        description.Experiment.Stop - (description.Experiment.Start ?? 0) is double length and > 0 ? length : null;

    private static ModelHabits Examine(StepProbe probe, ModelDescription description, ModelSetup setup)
    {
        FmuInterface declared = description.CoSimulation!;
        if (declared.NeedsConstantStep)
        {
            return new() { Steps = new(ConstantStep(probe, description, setup.Piece)) };
        }

        double shortest = Math.Max(1e-6, 1e3 * Instants.Rounding(setup.StartTime));
        double longest =
            Math.Min(Math.Max(1, 4 * description.Experiment.Step ?? 0), 4 * setup.Piece ?? double.PositiveInfinity);
        StepRule rule = declared.InternalStep is null ? probe.HiddenStep(shortest, longest) : StepRule.None;
        double? moving = rule.Step ?? declared.InternalStep ?? probe.FirstMoving(Math.Min(1e-3, longest), longest);
        if (moving is double step && probe.StallsIfRestorable(step))
        {
            return new() { Steps = rule with { HidesRollback = true } };
        }

        return new()
        {
            Steps = rule,
            Warning = moving is null || !probe.ForgetsState(moving.Value) ? null
                : $"{description.Source} cannot predict rightly: after its FMU state is restored, the same inputs give other outputs. " +
                  "Export it again with Model Exchange, or give [model] another FMU.",
        };
    }

    /// <summary>
    /// The step that a description merely prefers gives way to one that fits the controller, if the FMU takes that.
    /// Null to keep it.
    /// </summary>
    private static double? ConstantStep(StepProbe probe, ModelDescription description, double? piece)
    {
        FmuInterface declared = description.CoSimulation!;
        if (declared.FixedStep is not double preferred)
        {
            return piece / StepsPerPiece ?? (ExperimentLength(description) ?? 10) / 1e4;
        }

        if (declared.InternalStep != null || piece / preferred is not double count || count > 1000
            || IsWhole(count / 4))
        {
            return null;
        }

        double step = piece!.Value / (StepsPerPiece * Math.Ceiling(count / StepsPerPiece));
        return probe.Accepts(step) ? step : null;

        static bool IsWhole(double number) => number > 0.5 && Math.Abs(number - Math.Round(number)) < 1e-6;
    }
}
