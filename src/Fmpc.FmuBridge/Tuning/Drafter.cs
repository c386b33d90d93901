using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>Derives a scenario's numbers from what the FMU declares and from its answers to steps.</summary>
internal sealed class Drafter
{
    /// <summary>
    /// A step may take this many times as long as the inputs need, at full strength, to go twice as far without braking.
    /// </summary>
    private const double Leisure = 4;

    private const double MostScales = 20;

    private readonly PlantSurvey survey;
    private readonly Choice choice;
    private readonly Budget budget;
    private readonly Drive[] drives;
    private readonly Dictionary<double, double[][][]> extremes = [];

    public Drafter(PlantSurvey survey, Choice choice, Budget budget)
    {
        this.survey = survey;
        this.budget = budget;
        WorkingPoint point = WorkingPoint.Find(choice, budget.Take(0.7));
        this.choice = point.Choice;
        if (point.Choice.Test != choice.Test)
        {
            choice.Bench.Report(Test.ToString());
        }

        drives =
            [.. choice.Inputs.Select(input => new Drive(input, point.Offsets[input.Index], ReachOf(input, point)))];
    }

    private StepTest Test => choice.Test;

    /// <summary>
    /// The longest time to push for which a trial run, which is a dozen times as long, fits a slow plant into the budget.
    /// </summary>
    private double AffordableTime =>
        Test.Reach * Rounding.Down(
            Math.Clamp(budget.Seconds / 3 / (12 * Math.Max(Test.CostOf(Test.Reach), 1e-9)), 0.1, 2));

    /// <summary>Null if the inputs can move an output by no more than a trace.</summary>
    public ScenarioDraft? Draft()
    {
        (Goal? Goal, double Time)[] Goals(double time) => [.. choice.Tracked.Select(output =>
            choice.Strongest(output).Shape switch
            {
                AnswerShape.Holds => SetPoint(output),
                AnswerShape.Fades => Wave(output),
                _ => Position(output, time),
            })];

        // An output without a size goes as far as it can in the time that the others need.
        (Goal? Goal, double Time)[] goals = Goals(0);
        goals = goals.Length > 1 ? Goals(goals.Max(one => one.Time)) : goals;
        if (goals.Any(one => one.Goal is null))
        {
            return null;
        }

        StepAnswer[] answers = [.. choice.Tracked.SelectMany(choice.AnswersOf)];
        double growth = answers.Max(answer => answer.Growth);
        double settling = answers.Max(answer => answer.SettlingTime);
        double pace = Math.Max(Leisure * goals.Max(one => one.Time), settling / 60);

        // A pole far slower than all that the outputs show has little to do with them.
        double slowest =
            Math.Max(settling / 2, growth == 0 && Test.SlowestLag < 25 * pace ? 1.5 * Test.SlowestLag.Value : 0);

        // What simulates too slowly to be followed to its end gets a task that can be tried.
        double longest = Test.IsCutShort ? Test.Reach : double.PositiveInfinity;
        return new ScenarioDraft
        {
            Drives = drives,
            Goals = [.. goals.Select(one => one.Goal!)],
            Measured = Measured(),
            Pace = pace,
            Slowest = Math.Min(slowest, longest),
            LongestShift = 0.2 / growth,
            Grid = choice.Bench.Grid,
            LeadsIn = goals.Zip(choice.Tracked).Any(pair => pair.First.Goal!.Level != Test.Start(pair.Second)),
        };
    }

    private double? ModestMove(int output) => choice.Bench.Outputs[output].ModestMove(Test.Start(output));

    /// <summary>
    /// Integrators have no time of their own, and take one from the FMU's experiment. That may be far too long for a
    /// plant that even a small step soon tips over.
    /// </summary>
    private double OwnTime(int output)
    {
        StepAnswer answer = choice.Strongest(output);
        double linearFor = choice.Tracked.Select(choice.Strongest)
            .Min(one => one is { Shape: AnswerShape.Runs, IsOver: true } ? one.End : double.PositiveInfinity);
        double usual = Math.Min(survey.SuggestedDuration / 20 ?? 0.5, Math.Max(0.5, linearFor / 20));
        double time =
            answer is { Shape: AnswerShape.Runs, Growth: 0 }
                ? Math.Max(answer.OwnTime ?? 0, usual)
                : answer.OwnTime ?? usual;
        return Test.IsCutShort ? Math.Min(time, AffordableTime) : time;
    }

    /// <summary>
    /// An input without a size gets what it needs for a modest move in the plant's own time, and at least as much again
    /// as holds the start. The elements of one array are taken to be equally strong.
    /// </summary>
    private double ReachOf(CandidateInput input, WorkingPoint point)
    {
        double? needed = choice.Tracked.Min(output => Needed(input, output));
        double reach = input.HasScale || needed is not double size || !double.IsNormal(size) ? input.Scale : size;
        double holding = choice.Inputs.Where(other => other == input || (!input.HasScale && input.IsSiblingOf(other)))
            .Max(other => Math.Abs(point.Holding[other.Index] - other.Start));
        return input.HasRange ? reach : Math.Max(reach, holding * (point.Swings ? 3 : 1));
    }

    /// <summary>
    /// An integrator gets there in time, so an input without even a unit is not blown up for it, unless it hardly acts.
    /// </summary>
    private double? Needed(CandidateInput input, int output)
    {
        StepAnswer answer = Test.Answer(input, output);
        double effect = answer.PeakUntil(OwnTime(output));
        bool integrates = answer.Shape == AnswerShape.Runs;
        double most = integrates && input.Variable.Unit is null ? MostScales * input.Scale : double.PositiveInfinity;

        // Where time is short, a tenth of the move is the least that shows anything.
        double least = Test.IsCutShort ? 0.2 / Math.Abs(answer.At(AffordableTime)) : 0;
        return !answer.Responds ? null
            : ModestMove(output) is double move ? Math.Min(2 * move / effect, Math.Max(most, least * move))
            : integrates && effect * input.Scale < 0.01 ? Math.Min(0.2 / effect, 1000 * input.Scale)
            : null;
    }

    /// <summary>How far the inputs at full strength can push an output one way by a time.</summary>
    private double Push(int output, int way, double time) => drives.Sum(drive =>
    {
        double answer = way * Test.Answer(drive.Input, output).At(time);
        return Math.Max(0, Math.Max(answer * (drive.Max - drive.Offset), answer * (drive.Min - drive.Offset)));
    });

    private double TimeToPush(int output, int way, double distance, double longest)
    {
        double time = choice.AnswersOf(output).Min(answer => answer.Onset);
        while (time < longest && Push(output, way, time) < distance)
        {
            time *= 1.1;
        }

        return time;
    }

    private Goal? GoalOf(int output, double level, double move)
    {
        int heading = Test.Drift(output, OwnTime(output) / 8) < 0 ? -1 : 1;
        return Math.Abs(move) > Math.Max(1e-12, 1e-6 * Math.Abs(level)) && double.IsFinite(move)
            ? new Goal(choice.Bench.Outputs[output], level, move) { Heading = heading }.WithMove(move)
            : null;
    }

    /// <summary>A step well within the values that the output was seen to take at the ends of the inputs' ranges.</summary>
    private (Goal? Goal, double Time) SetPoint(int output)
    {
        StepAnswer answer = choice.Strongest(output);
        double start = Test.Start(output),
            duration = Math.Min(Test.Reach, Math.Max(2 * answer.SettlingTime, 16 * OwnTime(output)));
        double rest = start + Test.Drift(output, Test.Reach);
        double[] finals =
            [.. Extremes(duration).Select(run => run[output][(run[output].Length / 2)..].Average())
                .Where(double.IsFinite)];
        finals = finals.Length == 2 * drives.Length
            ? finals : [rest + Push(output, 1, Test.Reach), rest - Push(output, -1, Test.Reach)];
        double low = finals.Min(), high = finals.Max(), margin = 0.01 * (high - low);
        double level = start < low - margin ? low + ((high - low) / 4) : start > high + margin
            ? high - ((high - low) / 4)
            : start;

        double wanted = ModestMove(output) ?? double.PositiveInfinity;
        int way = high - level >= Math.Min(3 * wanted, 0.8 * (level - low)) ? 1 : -1;
        wanted = level == start ? wanted : Math.Max(wanted, Math.Abs(level - start) / 4);
        double move = Math.Min(wanted, (way > 0 ? high - level : level - low) / 3);

        // An output that levels off soon on one side, as a purity does, is far from linear over such a distance on the other.
        double behind = way > 0 ? level - low : high - level;
        move = behind > margin / 2 && behind < 0.2 * Push(output, -way, Test.Reach) && level == start
            ? Math.Min(move, behind / 2) : move;
        double time = level == start
            ? TimeToPush(output, way, 2 * move, 3 * OwnTime(output))
            : Math.Max(OwnTime(output), answer.SettlingTime / 3);
        Surge? surge = level == start ? SurgeOf(output, duration) : null;
        Goal? goal = GoalOf(output, level, way * move);
        return (surge?.Size > move && goal is not null ? goal with { Surge = surge } : goal, time);
    }

    /// <summary>The first stretch in which no input at its bounds brings an output back to its start.</summary>
    private Surge? SurgeOf(int output, double duration)
    {
        double[][] runs = [.. Extremes(duration).Select(run => run[output])];
        double start = Test.Start(output), step = Test.SamplingFor(duration).Step;
        int end = Enumerable.Range(1, runs.Length == 0 ? 0 : runs[0].Length - 1)
            .FirstOrDefault(k => !(runs.All(run => run[k] > start) || runs.All(run => run[k] < start)));

        // Its peak may come long before the first of those samples.
        IEnumerable<double> early = Enumerable.Range(0, 12).Select(k => Test.Drift(output, step / (1 << k)));
        return end < 2 ? null : new Surge(
            runs.Min(run => run[1..end].Select(value => value - start).Concat(early).Peak()), end * step);
    }

    private (Goal? Goal, double Time) Wave(int output)
    {
        double time = OwnTime(output), reach = Math.Min(Push(output, 1, time), Push(output, -1, time));
        Goal? goal = GoalOf(output, Test.Start(output), Math.Min(ModestMove(output) ?? reach, reach / 3));
        return (goal is null ? null : goal with { IsWave = true }, time / 2);
    }

    /// <summary>An integrator goes as far as one likes. With nothing declared of it, a move of 1 is as good as any.</summary>
    private (Goal? Goal, double Time) Position(int output, double leastTime)
    {
        double own = OwnTime(output);
        if (Ramp(output) is Goal ramp)
        {
            return (ramp, own);
        }

        int way = Push(output, 1, own) >= 0.5 * Push(output, -1, own) ? 1 : -1;
        double move = ModestMove(output)
            ?? (drives.Any(drive => drive.Input.HasScale) ? 1 : Push(output, way, Math.Max(own, leastTime)) / 2);
        double longest = Test.IsCutShort ? AffordableTime
            : Test.SlowestLag is null || choice.Strongest(output).IsOver ? Math.Max(Test.Reach, 1e3 * own)
            : 1e7;
        double time = TimeToPush(output, way, 2 * move, longest);
        return (GoalOf(output, Test.Start(output), way * Math.Min(move, Push(output, way, time) / 1.99)), time);
    }

    /// <summary>
    /// For an output that no input can stop: a line that it follows with the inputs in the middle of their ranges.
    /// </summary>
    private Goal? Ramp(int output)
    {
        bool isCornered = drives.All(drive => drive.Offset <= drive.Input.Min || drive.Offset >= drive.Input.Max);
        double duration = 16 * OwnTime(output);
        double[] rates =
            !isCornered
                ? []
                : [.. Extremes(duration).Select(run => (run[output][^1] - run[output][^9]) / (duration / 8))];
        if (rates.Length == 0 || !(rates.Min() > 0.01 * rates.Max() || rates.Max() < 0.01 * rates.Min()))
        {
            return null;
        }

        double rate = rates.Average(), level = Extremes(duration).Average(run => run[output][^1]) - (rate * duration);
        Goal? goal = GoalOf(output, level, Math.CopySign(Math.Max(rates.Max() - rate, 0) * OwnTime(output), rate));
        return goal is null ? null : goal with { Rate = rate };
    }

    /// <summary>Runs with each input in turn at each of its bounds, as far as the FMU survives them.</summary>
    private double[][][] Extremes(double duration)
    {
        double[] holding =
            [.. Test.At.Select((value, j) => Array.Find(drives, drive => drive.Input.Index == j)?.Offset ?? value)];
        double[][]? Run(Drive drive, double bound) =>
            choice.Bench.Hold(
                [.. holding.Select((value, j) => j == drive.Input.Index ? bound : value)], Test.SamplingFor(duration),
                budget);
        return extremes.TryGetValue(duration, out double[][][]? known)
            ? known
            : extremes[duration] = [.. drives.SelectMany(drive =>
            new[] { drive.Min, drive.Max }.Select(bound =>
                Run(drive, bound) ?? Run(drive, drive.Offset + ((bound - drive.Offset) / 4)))).OfType<double[][]>()];
    }

    /// <summary>
    /// The declared outputs, without those that jump with an input or are not defined, which tell little about the state.
    /// </summary>
    private FmuVariable[] Measured() =>
        choice.Bench.IsStepped ? [.. choice.Outputs] : [.. choice.Outputs.Concat(choice.Bench.Outputs
        .Where((output, i) => output is { Causality: Causality.Output, Variability: Variability.Continuous }
            && double.IsFinite(Test.Drift(i, 0)) && !choice.AnswersOf(i).Any(answer => answer.Jumps)).Take(12))
                .DistinctBy(output => output.Name)];
}
