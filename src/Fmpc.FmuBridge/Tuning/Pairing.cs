using Fmpc.Controller;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>How well an output serves as the one to control, the best first.</summary>
internal enum OutputMerit
{
    /// <summary>It takes a value and holds it, or it is a position or speed that the input integrates.</summary>
    Physical,

    /// <summary>It integrates from 0, and has no unit to say what it is.</summary>
    Integral,

    /// <summary>It cannot hold another value, and can only swing.</summary>
    Fading,

    /// <summary>It jumps with an input, and then moves on.</summary>
    Jumping,

    /// <summary>It sums up an amount, or moves only one way whatever the inputs do.</summary>
    Counter,

    /// <summary>The input reaches it only once something else has happened, such as a clutch that closes.</summary>
    Waiting,

    /// <summary>It does not answer, or has no dynamics to control.</summary>
    None,
}

/// <summary>Matches the inputs of one experiment with the outputs that they can steer.</summary>
internal sealed class Pairing(PlantSurvey survey, TestBench bench, StepTest test, Budget budget)
{
    /// <summary>The ratio of the least to the largest singular value below which outputs move only together.</summary>
    private const double Independence = 0.02;

    private const int MostSingles = 2, MostCompared = 12;

    private readonly Dictionary<int, OutputMerit> merits = [];
    private readonly Dictionary<int, int?> integrators = [];
    private double[][][]? extremes;

    /// <summary>As many outputs as can be steered independently, and then the best ones alone.</summary>
    public IEnumerable<Choice> Choices()
    {
        int[] all = [.. Enumerable.Range(0, bench.Outputs.Count)];
        if (survey.NamedOutputCount > 0)
        {
            return all.All(output => Reaching(output).Any())
                ? [Complete(Match(all, survey.NamedOutputCount).Inputs, all)]
                : [];
        }

        int[] ranked = [.. all.Where(output => MeritOf(output) < OutputMerit.Waiting).OrderBy(MeritOf)
            .ThenBy(output => bench.Outputs[output].IsBeside(survey.Description.Inputs)).ThenBy(PlaceOf)];
        bool isDisturbed = !survey.NamesInputs && test.Inputs[0].Evidence > InputEvidence.None;
        int[] steady = [.. ranked.Where((output, place) =>
            place == 0 || MeritOf(output) <= OutputMerit.Integral || MeritOf(output) == MeritOf(ranked[0]))];
        return ranked.Take(MostSingles).Select(output => Match([output], 1))
            .Prepend(Match(steady, isDisturbed ? 1 : test.Inputs.Count))
            .Where(match => match.Outputs.Count > 0).Select(match => Complete(match.Inputs, match.Outputs))
                .DistinctBy(choice => choice.Title);
    }

    /// <summary>The outputs that the inputs do not reach from the start, and about when they do.</summary>
    public IEnumerable<(string Name, double Time)> Waiting => bench.Outputs.Index()
        .Where(output => merits.GetValueOrDefault(output.Index) == OutputMerit.Waiting)
        .Select(output =>
            (output.Item.Name, Reaching(output.Index).Min(input => test.Answer(input, output.Index).Onset)));

    /// <summary>Whether other inputs or the states should be tried first.</summary>
    public bool IsLastResort(Choice choice) =>
        survey.NamedOutputCount == 0 && MeritOf(choice.Tracked[0]) >= OutputMerit.Jumping;

    private IEnumerable<CandidateInput> Reaching(int output) =>
        test.Inputs.Where(input => test.Answer(input, output).Responds);

    /// <summary>
    /// An author lists the main output first. But some tools sort by name, and then the main one is taken to be that at
    /// the end of the chain, behind the most integrators and lags. Among states, the one that soon answers most is the
    /// nearest to the actuator.
    /// </summary>
    private (int First, double Second) PlaceOf(int output)
    {
        StepAnswer answer = new Choice(bench, test, test.Inputs, [output]).Strongest(output);
        string[] names = [.. bench.Outputs.Select(variable => variable.Name)];
        bool isSorted = names.SequenceEqual(names.Order(StringComparer.Ordinal));
        double size = bench.Outputs[output].ModestMove(test.Start(output)) ?? 1;
        return bench.Outputs[0].Causality != Causality.Output ? (0, -answer.PeakUntil(test.Reach / 64) / size)
            : isSorted ? (-(IntegratorsOf(output) ?? (test.RunsAway ? 0 : answer.LastPower)), -answer.FirstPower)
            : default;
    }

    /// <summary>
    /// The poles at 0 less the zeros there; below 0 the output cannot hold a value. Steps do not show that of a plant
    /// that swings or tips over. Null if the FMU hides its state.
    /// </summary>
    private int? IntegratorsOf(int output)
    {
        if (!bench.IsStepped && bench.Outputs.Count is > 1 and <= MostCompared && !integrators.ContainsKey(output))
        {
            PlantAnalysis? plant = Analyser.Attempt(() =>
                new Analyser(survey, budget)
                    .Of([Reaching(output).First().Variable], [bench.Outputs[output]]))?.Analysis;
            integrators[output] = plant?.Poles?.Count(pole => pole == 0) - plant?.Zeros?.Count(zero => zero == 0);
        }

        return integrators.GetValueOrDefault(output);
    }

    /// <summary>Gives each output in turn the first input that leaves all of them independent.</summary>
    private (List<CandidateInput> Inputs, List<int> Outputs) Match(int[] outputs, int most)
    {
        List<CandidateInput> driven = [];
        List<int> tracked = [];
        foreach (int output in outputs.TakeWhile(_ => tracked.Count < most))
        {
            CandidateInput? input =
                test.Inputs.Except(driven)
                    .OrderBy(one => test.Answer(one, output) is not { Responds: true, HasLag: true })
                .FirstOrDefault(one => AreIndependent([.. driven, one], [.. tracked, output]));
            driven.AddRange(input is null ? [] : [input]);
            tracked.AddRange(input is null ? [] : [output]);
        }

        return (driven, tracked);
    }

    /// <summary>
    /// Adds the inputs that were named, or that are surely actuators of these outputs, or that named outputs need.
    /// </summary>
    private Choice Complete(List<CandidateInput> matched, IReadOnlyList<int> outputs)
    {
        bool IsWanted(CandidateInput input) =>
            survey.NamesInputs || matched.Contains(input) || matched.Count < outputs.Count
            || (input.IsActuator
                && outputs.Any(output => test.Answer(input, output) is { Responds: true, Jumps: false }));
        return new Choice(bench, test, [.. test.Inputs.Where(IsWanted)], survey.NamedOutputCount > 0
            ? outputs : [.. outputs.Order()]);
    }

    /// <summary>Outputs that share one path from the inputs answer in one proportion at all times.</summary>
    private bool AreIndependent(CandidateInput[] inputs, int[] outputs)
    {
        StepAnswer[][] rows = [.. outputs.Select(output =>
            inputs.Select(input => test.Answer(input, output)).Where(answer => answer.Responds).ToArray())];
        if (rows.Any(row => row.Length == 0) || inputs.Length == 1)
        {
            return rows[0].Length > 0 && inputs.Length == 1;
        }

        double last = rows.SelectMany(row => row).Min(answer => answer.End);
        for (double time = 4 * rows.Max(row => row.Min(answer => answer.Onset)); time <= last; time *= 4)
        {
            Matrix<double> gain = CreateMatrix.Dense(outputs.Length, inputs.Length, (i, j) =>
                test.Answer(inputs[j], outputs[i]).At(time) * inputs[j].Scale);
            gain = gain.NormalizeRows(2).NormalizeColumns(2).NormalizeRows(2);
            if (gain.ForAll(double.IsFinite) && gain.Svd(computeVectors: false).S is var sizes
                && sizes[^1] > Independence * sizes[0])
            {
                return true;
            }
        }

        return false;
    }

    private OutputMerit MeritOf(int output) =>
        merits.TryGetValue(output, out OutputMerit merit) ? merit : merits[output] = Judge(output);

    private OutputMerit Judge(int output)
    {
        var all = new Choice(bench, test, test.Inputs, [output]);
        if (!all.AnswersOf(output).Any(answer => answer.HasLag))
        {
            return OutputMerit.None;
        }

        FmuVariable variable = bench.Outputs[output];
        StepAnswer strongest = all.Strongest(output);
        bool isIntegral = strongest.Shape == AnswerShape.Runs
            && Math.Abs(test.Start(output)) <= (0.01 * Math.Abs(test.Drift(output, test.Reach))) + 1e-9;
        return all.AnswersOf(output).All(answer => answer.Jumps) ? OutputMerit.Jumping
            : Reaching(output).All(input => DelayProbe.WaitsForAnEvent(all, input, budget))
                ? strongest.IsLeap ? OutputMerit.None : OutputMerit.Waiting
            : strongest.Shape == AnswerShape.Fades || (strongest.Shape == AnswerShape.Runs && IntegratorsOf(output) < 0)
                ? OutputMerit.Fading
            : !isIntegral ? OutputMerit.Physical
            : bench.Outputs.Count > 1 && (variable.IsAmount() || MovesOneWay(output)) ? OutputMerit.Counter
            : variable.Unit is null or "1" && (IntegratorsOf(output) ?? strongest.LastPower) == 1 ? OutputMerit.Integral
            : OutputMerit.Physical;
    }

    private bool MovesOneWay(int output)
    {
        Sampling sampling = test.SamplingFor(Math.Min(test.Reach / 8, 100));
        extremes ??= [.. test.Inputs.SelectMany(input => new[] { -2 * input.Scale, 2 * input.Scale }.Select(move =>
            bench.Hold([.. test.At.Select((value, j) => j == input.Index ? input.Clamp(value + move) : value)],
                sampling, budget)))
                .OfType<double[][]>()];
        double[] changes = [.. extremes.SelectMany(run => run[output].Changes())];
        return changes.Length > 0 && Math.Min(changes.Max(), -changes.Min()) <= 1e-6 * changes.Peak();
    }
}
