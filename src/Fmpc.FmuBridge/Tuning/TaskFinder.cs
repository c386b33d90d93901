using Fmpc.Controller;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>The task that was found for a plant.</summary>
/// <param name="Choice">What is driven and tracked.</param>
/// <param name="Tried">The scenario and its trial run.</param>
/// <param name="Delays">The dead times inside the plant.</param>
/// <param name="WhyLinear">Why the FMU is not its own model, as a sentence; null if it is.</param>
internal sealed record FoundTask(
    Choice Choice, TriedDraft Tried, IReadOnlyList<(string Input, double Time)> Delays, string? WhyLinear);

/// <summary>
/// The search behind <c>fmpc init</c>: for each choice in turn, a draft, a model and trial runs, until one holds.
/// </summary>
internal sealed class TaskFinder(PlantSurvey survey, Budget budget, Action<string> report)
{
    private const int MostChoices = 4;

    private const string TooSlow = "The FMU simulates too slowly to predict with.";

    private const string StartsLimited =
        "While the plant starts up its input has no effect, and a controller cannot be designed on that.";

    private readonly List<string> obstacles = [];

    /// <summary>
    /// A task that holds, else the first that could be tried, if any. With it, a line for each attempt that failed.
    /// </summary>
    /// <exception cref="FmpcException">The FMU cannot be started, or has nothing to drive or to track.</exception>
    public (FoundTask? Task, IReadOnlyList<string> Obstacles) Find()
    {
        var chooser = new Chooser(survey, budget, report);
        List<FoundTask> failed = [];
        foreach (Choice choice in chooser.Choices().Take(MostChoices))
        {
            int earlier = obstacles.Count;
            report($"Drafting a task for {choice.Title}.");
            foreach (FoundTask task in Attempts(choice, budget.Take(0.85)))
            {
                if (task.Tried.Trial.Completed)
                {
                    return (task, obstacles[..earlier]);
                }

                failed.AddRange(task.Tried.Trial.Refusal is null ? [task] : []);
                obstacles.Add($"{choice.Title}{(task.Tried.Model is null ? "" : ", with a linear model")}: "
                    + (task.Tried.Trial.Refusal ?? task.Tried.Trial.Explanation));
            }

            if (budget.Left < budget.Seconds / 10)
            {
                break;
            }
        }

        obstacles.AddRange(obstacles.Count == 0 ? [chooser.Obstacle()] : []);
        return (failed.FirstOrDefault(), [.. obstacles.Append(chooser.Breakdown).OfType<string>().Distinct()]);
    }

    /// <summary>With the FMU as its own model if it can be that, and then with a linear one.</summary>
    private IEnumerable<FoundTask> Attempts(Choice choice, Budget own)
    {
        if (new Drafter(survey, choice, own.Take(0.3)).Draft() is not { } draft)
        {
            obstacles.Add($"{choice.Title}: the input moves the output by no more than a trace.");
            yield break;
        }

        draft = draft with { StartTime = DependsOnTime(choice, draft, own) ? survey.StartTime : 0 };
        IReadOnlyList<(string Input, double Time)> delays = DelayProbe.Find(choice, own.Take(0.2));
        string? whyLinear = delays.Count > 0 ? DelayProbe.Found(delays) : WhyNotItsOwnModel(choice, draft, own);
        bool triesOwnFirst = whyLinear is null;
        ScenarioDraft ownDraft = choice.CostOfControlling(draft.Duration) > own.Left / 4 ? draft.Brief() : draft;
        if (triesOwnFirst)
        {
            TriedDraft tried =
                new ScenarioTuner(survey, null, own.Take(choice.Bench.IsStepped ? 0.55 : 0.75), report).Tune(ownDraft);
            yield return new FoundTask(choice, tried, delays, null);
            if (tried.Trial.Refusal is null && !choice.Bench.IsStepped)
            {
                // What the plant's own equations cannot hold, a linear model cannot either.
                yield break;
            }

            whyLinear = tried.Trial.IsTooSlow ? TooSlow : "No trial held with the FMU as its own model.";
        }

        if (Identify(choice, draft, whyLinear!, own.Take(0.6)) is { } model)
        {
            yield return new FoundTask(
                choice, new ScenarioTuner(survey, model, own.Take(1), report).Tune(draft), delays, whyLinear);
        }
        else if (!triesOwnFirst && survey.CanPredict && whyLinear != StartsLimited)
        {
            yield return new FoundTask(
                choice, new ScenarioTuner(survey, null, own.Take(0.5), report).Tune(ownDraft), delays, null);
        }
    }

    private string? WhyNotItsOwnModel(Choice choice, ScenarioDraft draft, Budget own)
    {
        if (!survey.CanPredict)
        {
            return "The FMU cannot predict: it has only co-simulation, and cannot save and restore its state.";
        }

        if (choice.Inputs.Any(input => DelayProbe.StartsLimited(choice, input)))
        {
            return StartsLimited;
        }

        if (choice.CostOfControlling(draft.Duration) > 4 * own.Left)
        {
            return TooSlow;
        }

        ModelSetup setup =
            survey.Setup(choice.InputVariables, choice.Outputs) with { Duration = draft.Duration, Piece = draft.Shift };
        ModelHabits habits = HabitFinder.Find(survey.Package, setup);
        return habits.Warning != null
            ? "The FMU cannot predict rightly: it has a memory that cannot be taken back in time."
            : habits.Steps.HidesRollback ? "The FMU does not go back to a saved state as the standard says."
            : null;
    }

    private Identified? Identify(Choice choice, ScenarioDraft draft, string reason, Budget own)
    {
        report($"Identifying a linear model of {choice.Title}.");
        Dictionary<string, ParameterValue> parameters = new(survey.Parameters);
        foreach (CandidateInput input in choice.Inputs.Where(input => choice.Test.At[input.Index] != input.Start))
        {
            parameters[input.Name] = new ParameterValue([choice.Test.At[input.Index]]);
        }

        try
        {
            var request = new IdentifyRequest
            {
                Inputs = [.. choice.Inputs.Select(input => input.Name)],
                Outputs = [.. choice.Outputs.Select(output => output.Name)],
                Parameters = parameters,
                Ranges = choice.Inputs.Where(input => input.IsRangeFound).ToDictionary(
                    input => input.Name, input => (input.Min + (input.Scale / 4), input.Max - (input.Scale / 4))),
                WarmUp = 4 * draft.Goals.Max(goal => goal.Surge?.Time) ?? 0,
            };
            Identified found = Identifier.FromFmu(survey.Package, request, own);
            return found.IsSupported ? found : throw new FmpcException(string.Join(' ', found.Faults));
        }
        catch (FmpcException error)
        {
            obstacles.Add($"{choice.Title}: {reason} And no linear model was found in its place. {error.Message}");
            report(obstacles[^1]);
            return null;
        }
    }

    /// <summary>
    /// Some co-simulations mishandle any start time but 0, so the FMU's own is kept only where it makes a difference.
    /// </summary>
    private bool DependsOnTime(Choice choice, ScenarioDraft draft, Budget own)
    {
        if (survey.StartTime == 0)
        {
            return false;
        }

        try
        {
            Sampling sampling = choice.Test.SamplingFor(draft.Settle);
            double[] at = [.. choice.Test.At.Select((value, j) =>
                value + choice.Bench.Inputs[j].Towards(value, choice.Bench.Inputs[j].Scale / 100))];
            var fromZero =
                new TestBench(survey, [.. choice.Bench.Inputs.Select(input => input.Variable)], choice.Bench.Outputs, 0,
                    report);
            return choice.Bench.Hold(at, sampling, own) is not { } late
                || fromZero.Hold(at, sampling, own) is not { } early
                || choice.Tracked.Zip(draft.Goals)
                    .Any(pair =>
                        !(late[pair.First].Minus(early[pair.First]).Peak() < 0.01 * Math.Abs(pair.Second.Move)));
        }
        catch (FmpcException)
        {
            return true;
        }
    }
}
