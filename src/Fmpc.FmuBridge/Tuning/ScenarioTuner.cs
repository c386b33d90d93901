using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Identification;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>A draft with the closed loop that was run on its very text.</summary>
/// <param name="Draft">The scenario.</param>
/// <param name="Model">The linear model that it predicts with, or null if the FMU is its own.</param>
/// <param name="Trial">The run.</param>
internal sealed record TriedDraft(ScenarioDraft Draft, Identified? Model, Trial Trial)
{
    /// <summary>Whether it was not seen to hold with one step of the plant in each shift.</summary>
    public bool NeedsSubsteps { get; init; }

    /// <summary>What another master must do then, in a sentence; otherwise null.</summary>
    public string? MasterAdvice => !NeedsSubsteps ? null
        : Trial.Substep is double step
            ? $"In another master, make the step {Rounding.Seconds(Rounding.Down(step))} or less."
        : "In another master, use the plant's Model Exchange.";

    /// <summary>Whether the run completed and left room in the funnel.</summary>
    public bool HasMargin => Trial.Completed && Trial.MaxErrorRatio < 0.8;
}

/// <summary>
/// Eases a first draft by trial runs until it holds with margin, but never so far that holding it would show nothing.
/// </summary>
internal sealed class ScenarioTuner(PlantSurvey survey, Identified? model, Budget budget, Action<string> report)
{
    private const int MostTrials = 8, MostAfterHolding = 2, MostShortenings = 4;

    /// <summary>So many trials that all fail at once show that easing does not help.</summary>
    private const int MostAtOnce = 4;

    /// <summary>The widest funnel, as a share of the step.</summary>
    private const double Widest = 0.2;

    /// <summary>A draft that holds with margin, else the one that holds best, else the one that came furthest.</summary>
    public TriedDraft Tune(ScenarioDraft draft)
    {
        List<TriedDraft> tried = [Try(draft)];
        if (tried[0].Trial.IsTooSlow && draft.Duration > 6 * draft.Settle)
        {
            // A step that is as slow as the plant needs the fewest solves.
            tried = [Try(draft with { Pace = draft.Duration / 3, Slowest = 0 })];
        }

        if (tried is [{ Trial.IsTooSlow: true, Draft.IsBrief: false } slow] && budget.Left > budget.Seconds / 4)
        {
            tried = [Try(slow.Draft.Brief())];
        }

        while (tried[^1] is { HasMargin: false, Trial.IsTooSlow: false } last && tried.Count < MostTrials
            && !budget.IsSpent
            && (tried.Count < MostAtOnce || tried.Exists(one => one.Trial.Share > 0.05))
            && !tried.SkipLast(MostAfterHolding).Any(one => one.Trial.Completed)
            && tried.Count(one => one.Trial.Refusal != null) < 2)
        {
            tried.Add(Try(Ease(last, tried.Count - 1)));
        }

        TriedDraft best = tried.Where(one => one.Trial.Completed).MinBy(one => one.Trial.MaxErrorRatio)
            ?? tried.MaxBy(one => one.Trial.Share)!;

        // Calibration holds the input, and so misses a solver that takes up changes late.
        // With a linear model another trial is cheap.
        return best.Trial.Completed && (best.Trial.DependsOnStep || model is not null) ? ForOtherMasters(best) : best;
    }

    /// <summary>
    /// Most masters step the plant once a shift. A co-simulation may then be so far off that the controller loses it,
    /// so the shift is shortened until that holds too, as long as the run keeps its length.
    /// </summary>
    private TriedDraft ForOtherMasters(TriedDraft held)
    {
        ScenarioDraft draft = held.Draft;
        for (int round = 0; round <= MostShortenings && draft.Duration > 0.9 * held.Draft.Duration; round++)
        {
            TriedDraft whole = Try(draft, wholeSteps: true);
            if (whole.HasMargin || (whole.Trial.Completed && !held.HasMargin))
            {
                return round == 0 ? held
                    : Try(draft) is { HasMargin: true } shorter ? shorter
                    : held with { NeedsSubsteps = true };
            }

            if (whole.Trial.IsTooSlow || draft.Shift <= draft.Grid)
            {
                break;
            }

            draft = draft with { LongestShift = draft.Shift / 2 };
        }

        return held with { NeedsSubsteps = true };
    }

    /// <summary>The next thing to try. A failure rarely tells its cause, so the remedies take turns.</summary>
    private static ScenarioDraft Ease(TriedDraft failed, int attempt)
    {
        (ScenarioDraft draft, _, Trial trial) = failed;
        bool isStarved = !trial.Completed && draft.Drives.Zip(trial.Inputs).Any(pair =>
            (pair.Second.High >= pair.First.Max - (0.02 * pair.First.Reach) && pair.First.Max < pair.First.Input.Max)
            || (pair.Second.Low <= pair.First.Min + (0.02 * pair.First.Reach)
                && pair.First.Min > pair.First.Input.Min));
        bool failsAtStart =
            trial is { Completed: false, Refusal: null } && trial.Share * draft.Duration < draft.Lead / 2
                && !draft.LeadsIn && !draft.WaitsForSurge;
        if (failsAtStart && draft.Goals.Any(goal => goal.Surge is not null) && (attempt > 0 || !isStarved))
        {
            return draft with { WaitsForSurge = true };
        }

        if (failsAtStart && !draft.Goals.Any(goal => goal.IsWave) && (attempt > 0 || !isStarved))
        {
            // A plant that starts in motion may run on, as long as its first set point lies behind it.
            return draft with
            {
                LeadsIn = true,
                Goals = [.. draft.Goals.Select(goal =>
                    goal with { Level = goal.Level - (goal.Heading * Math.Abs(goal.Move)), Move =
                        goal.Heading * Math.Abs(goal.Move) })],
            };
        }

        draft = isStarved && attempt is 0 or 3
            ? draft with { Drives = [.. draft.Drives.Select(drive => drive with { Reach = 3 * drive.Reach })] } : draft;
        return (attempt % 4) switch
        {
            0 when isStarved && failsAtStart => draft,
            1 when !(draft.Shift <= draft.Grid) =>
                draft with { ShiftsPerPace = 2.5 * draft.ShiftsPerPace, Width = Widest },
            3 => draft with { Goals = [.. draft.Goals.Select(goal => goal.WithMove(goal.Move / 2))] },
            _ => draft with { Pace = 2.5 * draft.Settle, Width = attempt > 0 ? Widest : draft.Width },
        };
    }

    private TriedDraft Try(ScenarioDraft draft, bool wholeSteps = false)
    {
        string path =
            Path.Combine(survey.Package.Folder, "draft.toml"), modelName = "draft" + LinearModelFile.Extension;
        if (model is not null)
        {
            LinearModelFile.Write(model.Model, Path.Combine(survey.Package.Folder, modelName));
        }

        string text =
            draft.ToToml(Path.GetFullPath(survey.Package.Archive.Path), model is null ? null : modelName,
                survey.Parameters, []);
        AtomicFile.WriteText(path, text);
        double allowed = budget.Left;
        Deadline? watch = null;
        Trial trial =
            Deadline.Within(survey.Package, budget, deadline => Run(path, draft, wholeSteps, watch = deadline))
            ?? Trial.TooSlow(watch?.Done ?? 0, allowed - budget.Left, allowed);
        string settings = string.Join("; ", text[text.IndexOf("\n[reference]", StringComparison.Ordinal)..].Split('\n')
            .Where(line => line is not ("" or ['[', ..])).Select(line => line.Split("  #")[0].Trim()));
        report($"Tried {settings}{(wholeSteps ? ", with one step of the plant a shift" : "")}: {trial}");
        return new TriedDraft(draft, model, trial);
    }

    private Trial Run(string path, ScenarioDraft draft, bool wholeSteps, Deadline deadline)
    {
        try
        {
            // Of a brief run, the design and the first solve are a large part.
            deadline.Patience *= draft.IsBrief ? 2 : 1;
            deadline.Report(0);
            using var loop = new TrialLoop(Scenario.Load(path), survey.Package, wholeSteps);
            return loop.Run(loop.Options, new TrialWatch(report, deadline, deadline.Token));
        }
        catch (FmpcException error)
        {
            return Trial.Refused(error.Message.Replace(path, $"{survey.Description.Source}, in the drafted scenario"));
        }
    }
}
