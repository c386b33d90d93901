using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>A draft with the closed loop that was run on its very text.</summary>
internal sealed record TriedDraft(ScenarioDraft Draft, Trial Trial)
{
    /// <summary>Whether the run completed and left room in the funnel.</summary>
    public bool HasMargin => Trial.Completed && Trial.MaxErrorRatio < 0.7;
}

/// <summary>
/// Adjusts a first draft by trial runs until it holds its funnel with margin, then narrows the input's bounds to what it needs.
/// </summary>
internal sealed class ScenarioTuner(PlantSurvey survey, TrialWatch watch)
{
    private const int MostChannels = 3, MostTrials = 12, MostSteps = 12_000;

    /// <summary>A draft for one of the best channels: one that holds with margin, else one that holds, else the one that came furthest.</summary>
    /// <exception cref="FmpcException">The method applies to no channel, or no draft can even start.</exception>
    public TriedDraft Tune()
    {
        IReadOnlyList<Channel> channels = survey.Channels();
        if (channels[0] is { IsSuitable: false } first)
        {
            throw new FmpcException($"{survey.Description.Source}, {first.Title}: {first.Analysis.Explanation} 'fmpc inspect' shows every pair.");
        }

        var tried = new List<TriedDraft>();
        foreach (ScenarioDraft start in channels.Where(channel => channel.IsSuitable).Take(MostChannels)
            .SelectMany(channel => new Drafter(survey, channel).Drafts()))
        {
            ScenarioDraft draft = start;
            for (int attempt = 0; attempt < MostTrials && (attempt == 0 || draft.IsDemanding || !tried.Exists(one => one.Trial.Completed)); attempt++)
            {
                tried.Add(Try(draft));
                if (tried[^1].HasMargin)
                {
                    return Narrow(tried[^1]);
                }

                draft = Ease(tried[^1], attempt);
            }

            if (tried.Where(one => one.Trial.Completed).MinBy(one => one.Trial.MaxErrorRatio) is TriedDraft held)
            {
                return held;
            }
        }

        return tried.TrueForAll(one => one.Trial.Refusal != null)
            ? throw new FmpcException(tried[0].Trial.Refusal!)
            : tried.MaxBy(one => one.Trial.Share)!;
    }

    /// <summary>The next thing to try. More input comes first; the other remedies take turns, since a failure rarely tells its cause.</summary>
    private static ScenarioDraft Ease(TriedDraft failed, int attempt)
    {
        (ScenarioDraft draft, Trial trial) = failed;
        bool AtOwnBound(int j) =>
            (trial.Inputs[j].High >= draft.Max(j) - (0.02 * draft.Reaches[j]) && draft.Max(j) != draft.Channel.Inputs[j].Max)
            || (trial.Inputs[j].Low <= draft.Min(j) + (0.02 * draft.Reaches[j]) && draft.Min(j) != draft.Channel.Inputs[j].Min);
        bool AtDeclaredBound(int j) => trial.Inputs[j].High >= draft.Channel.Inputs[j].Max || trial.Inputs[j].Low <= draft.Channel.Inputs[j].Min;

        int[] inputs = [.. Enumerable.Range(0, trial.Inputs.Count)];
        bool starved = inputs.Any(AtOwnBound), limited = inputs.Any(AtDeclaredBound);
        if (starved && attempt % 3 != 2)
        {
            return draft with { Reaches = [.. draft.Reaches.Select(reach => 5 * reach)] };
        }

        bool mayRefine = ScenarioDraft.Length * draft.TimeScale / draft.Shift < MostSteps / 2.5 && !(draft.Shift <= draft.Grid);
        int turn = (starved ? attempt / 3 : attempt) % 4;
        return turn switch
        {
            0 when limited =>
                draft with { Moves = [.. draft.Moves.Select(move => draft.IsWave ? move / 2.5 : move)], TimeScale = 2 * draft.TimeScale },
            0 or 2 when mayRefine => draft with { Shift = draft.Shift / 2.5 },
            1 => draft with { Widths = [.. draft.Widths.Select(width => 2.5 * width)] },
            _ => draft with { Moves = [.. draft.Moves.Select(move => move / 2.5)], Measured = draft.Channel.Outputs },
        };
    }

    /// <summary>Centres the bounds on the input that the run used, with as much again to spare, if it then still holds.</summary>
    private TriedDraft Narrow(TriedDraft good)
    {
        foreach (double spare in new[] { 2.0, 4 })
        {
            Trial trial = good.Trial;
            double[] offsets = [.. trial.Inputs.Select(used => Math.Abs(used.Mean) > (used.High - used.Low) / 4 ? used.Mean : 0)];
            double[] reaches = [.. offsets.Select((offset, j) => spare * Math.Max(trial.Inputs[j].High - offset, offset - trial.Inputs[j].Low))];
            if (reaches.All(reach => reach > 0) && Try(good.Draft with { Offsets = offsets, Reaches = reaches }) is { HasMargin: true } narrowed)
            {
                return narrowed;
            }
        }

        return good;
    }

    private TriedDraft Try(ScenarioDraft draft)
    {
        string path = Path.Combine(survey.Package.Folder, "draft.toml");
        string text = draft.ToToml(Path.GetFullPath(survey.Package.Archive.Path), survey.Parameters, []);
        AtomicFile.WriteText(path, text);
        Trial trial;
        try
        {
            Scenario scenario = Scenario.Load(path);
            using var loop = new TrialLoop(scenario, survey.Package);
            trial = loop.Run(loop.Options, watch);
        }
        catch (FmpcException error)
        {
            trial = Trial.Refused(error.Message.Replace(path, $"{survey.Description.Source}, {draft.Channel.Title}, in the drafted scenario"));
        }

        string settings = string.Join("; ", text[text.IndexOf("\n[reference]", StringComparison.Ordinal)..].Split('\n')
            .Where(line => line is not ("" or ['[', ..])).Select(line => line.Split("  #")[0].Trim()));
        watch.Report($"Tried {settings}: {trial}");
        return new TriedDraft(draft, trial);
    }
}
