using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>
/// Decides which inputs to try on which outputs, and in what order. An experiment is made only when its turn comes.
/// </summary>
internal sealed class Chooser(PlantSurvey survey, Budget budget, Action<string> report)
{
    private const int MostInputs = 32, MostInputsInATest = 8, MostOutputs = 200;

    private readonly List<(TestBench Bench, StepTest Test)> tests = [];
    private readonly List<(string Name, double Time)> waiting = [];
    private readonly List<ActingRange> switches = [];

    /// <summary>How the plant fails by itself, in a sentence. Null if it was not seen to.</summary>
    public string? Breakdown => tests is [{ Test: { HasRun: true, Breakdown: string how } }, ..]
        ? $"With all inputs at their start values the plant fails by itself: {how}"
        : null;

    /// <summary>
    /// The choices that fit the names given, best first. Likely actuators come before other inputs, and for each kind
    /// of input declared outputs before states. What jumps with its input, or only counts, is offered only if there is
    /// nothing else.
    /// </summary>
    /// <exception cref="FmpcException">The FMU cannot be run, or has nothing to drive or to track.</exception>
    public IEnumerable<Choice> Choices()
    {
        FmuVariable[] inputs = [.. survey.RankedInputs.Take(survey.NamesInputs ? int.MaxValue : MostInputs)];
        Lazy<TestBench>[] benches = [.. survey.OutputSets().Select(outputs =>
            new Lazy<TestBench>(() =>
                new TestBench(survey, inputs, [.. outputs.Take(MostOutputs)], survey.StartTime, report)))];
        List<Choice> lastResorts = [];
        bool hasBetter = false;
        foreach (int[] group in Groups(benches[0].Value.Inputs))
        {
            foreach (TestBench bench in benches.TakeWhile(_ => tests.Count == 0 || !budget.IsSpent)
                .Select(bench => bench.Value))
            {
                StepTest test = Explore(bench, [.. group.Select(j => bench.Inputs[j])], budget.Take(0.45));
                report(test.ToString());
                var pairing = new Pairing(survey, bench, test, budget.Take(0.2));
                Choice[] found = test.HasRun ? [.. pairing.Choices()] : [];
                lastResorts.AddRange(found.Where(pairing.IsLastResort));
                foreach (Choice choice in found.Except(lastResorts))
                {
                    hasBetter = true;
                    yield return choice;
                }

                waiting.AddRange(pairing.Waiting);
                if (found.Except(lastResorts).Any() || pairing.Waiting.Any())
                {
                    break;
                }
            }
        }

        foreach (Choice choice in hasBetter ? [] : lastResorts)
        {
            yield return choice;
        }
    }

    /// <summary>Why there was no choice.</summary>
    public string Obstacle()
    {
        (TestBench bench, _) = tests[0];
        if (tests.TrueForAll(one => !one.Test.HasRun))
        {
            return $"{bench.Failure?.Message} Check its parameters and start values, which --set changes.".TrimStart();
        }

        string[] tried = [.. tests.SelectMany(one => one.Test.Inputs).Select(input => input.Name).Distinct()];
        string[] jumping = [.. tests.Where(one => one.Test.HasRun).SelectMany(one => one.Bench.Outputs
            .Where((_, i) => one.Test.Inputs.Any(input => one.Test.Answer(input, i).Responds)))
                .Select(output => output.Name)
                .Distinct()];
        string seen = waiting.Count > 0
            ? $"{Names.List(waiting.Select(output => output.Name))} answer only after an event, about "
                + $"{Rounding.Seconds(waiting.Min(output => output.Time))} into the run, but a controller must act "
                + "from the start"
            : switches is [var first, ..]
                ? $"'{first.Input.Name}' acts only as a switch, at about {Rounding.Text(first.Low)}, "
                    + "but a controller needs an input that acts gradually"
            : jumping.Length == 0 ? $"there is no response of {Names.List(bench.Outputs.Select(output => output.Name))}"
            : survey.NamedOutputCount > 0 ? $"only {Names.List(jumping)} answered"
            : $"only {Names.List(jumping)} answered, and with no lag, so there is no motion to predict and control";
        return $"In steps of {Names.List(tried)} over {Rounding.Seconds(tests.Max(one => one.Test.Reach))}, {seen}. "
            + (tests.Exists(one => one.Test.IsCutShort) ? "Longer experiments need more --time. " : "")
            + (Breakdown is null && bench.Failure is { } failure && !budget.IsSpent ? $"{failure.Message} " : "")
            + (bench.Inputs.Count > 1 && bench.Inputs.All(input => input.Start == 0)
                ? "All inputs start at 0, which may be no working point. " : "")
            + "Give a working point with --set, or name other variables with --input and --output.";
    }

    /// <summary>A step that leaves the plant linear, and yet stands clear of the noise of a co-simulation's solver.</summary>
    public static double[] SmallSteps(
        TestBench bench, IEnumerable<CandidateInput> inputs, double[] at, double factor = 1) =>
        [.. inputs.Select(input => input.Towards(
            at[input.Index], input.Scale * (bench.IsStepped || !input.HasScale ? 0.02 : 0.002)
                * (input.HasScale ? 1 : factor)))];

    /// <summary>
    /// Named inputs are one group, and named outputs take an input each. A plant that has actuators is not driven
    /// through its other inputs.
    /// </summary>
    private IEnumerable<int[]> Groups(IReadOnlyList<CandidateInput> inputs)
    {
        int[] Indices(IEnumerable<CandidateInput> some) => [.. some.Select(input => input.Index)];
        return survey.NamesInputs ? [Indices(inputs)]
            : survey.NamedOutputCount > inputs.Count(input => input.Evidence == inputs[0].Evidence)
                ? [Indices(inputs.Take(survey.NamedOutputCount))]
            : inputs.Where(input => input.IsActuator || !inputs[0].IsActuator).GroupBy(input => input.Evidence)
                .SelectMany(group => group.Chunk(MostInputsInATest)).Select(Indices);
    }

    /// <summary>
    /// Steps the inputs at their start values. A closed valve, a fan at rest or stiction shows nothing there, so they
    /// are then stepped inside their ranges. Those without any size are at last stepped a thousand times further.
    /// If nothing at all has answered by then, the values at which they act are searched for.
    /// </summary>
    private StepTest Explore(TestBench bench, CandidateInput[] group, Budget own)
    {
        double[] rest = [.. bench.Inputs.Select(input => input.Clamp(input.Start))];
        double[] Inside(int side) =>
            [.. bench.Inputs.Select(input => group.Contains(input) ? input.Inside(side) : input.Start)];
        List<(double[] At, double Factor)> attempts = [(rest, 1), (Inside(1), 1)];
        attempts.AddRange(group.All(input => input.HasScale) ? [] : [(rest, 1000)]);
        attempts.AddRange(Inside(-1).SequenceEqual(Inside(1)) ? [] : [(Inside(-1), 1)]);

        StepTest? best = null;
        foreach ((int attempt, (double[] at, double factor)) in attempts.Index())
        {
            // An actuator that has not shown is worth one more look, unless a linear model must do, which cannot hold a
            // product of
            // inputs.
            int needed = attempt == 1 && group[0].IsActuator && survey.CanPredict ? group.Length : 1;
            if (best is not null && (Acting(best) >= needed || own.IsSpent))
            {
                break;
            }

            var test = new StepTest(bench, group, at, SmallSteps(bench, group, at, factor), own.Take(0.7));
            tests.Add((bench, test));
            best = best is null || Acting(test) > Acting(best) || !best.HasRun ? test : best;
        }

        bool isSilent = best!.HasRun
            && !group.Any(input => bench.Outputs.Index().Any(output => best.Answer(input, output.Index).Responds));
        foreach (CandidateInput input in group.TakeWhile(_ => isSilent && !own.IsSpent))
        {
            ActingRange? range = ActingRange.Find(bench, best, input, own.Take(0.7));
            switches.AddRange(range is { IsSwitch: true } ? [range] : []);
            if (range is { IsSwitch: false })
            {
                double[] at = [.. best.At];
                at[input.Index] = (range.Low + range.High) / 2;
                var test = new StepTest(
                    bench, [range.Bounded], at, SmallSteps(bench, [range.Bounded], at), own.Take(0.7), best.Reach / 64);
                tests.Add((bench, test));
                if (Acting(test) > 0)
                {
                    return test;
                }
            }
        }

        return best;

        int Acting(StepTest test) => !test.HasRun ? 0 : test.Inputs.Count(input => bench.Outputs.Index().Any(output =>
            test.Answer(input, output.Index) is { Responds: true, HasLag: true } answer
            && !(answer.Shape == AnswerShape.Runs && output.Item.IsAmount() && bench.Outputs.Count > 1)));
    }
}
