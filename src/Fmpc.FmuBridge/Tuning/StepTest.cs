using System.Numerics;
using Fmpc.FmuBridge.Identification;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>
/// Steps each of some inputs on fresh instances, and reads all outputs from each run. The runs climb a ladder of
/// durations, each eight times the last, until the plant has nothing more to show. Only a ladder that the time cuts
/// short depends on the machine.
/// </summary>
internal sealed class StepTest
{
    private const int Samples = 64, Rise = 8, MostSteps = 1 << 22, MostParts = 4096;
    private const double UsualStep = 1.0 / 1024, ShortestStep = 1e-7, LongestDuration = 3e7;

    private readonly TestBench bench;
    private readonly double[] steps;
    private readonly Budget budget;
    private readonly List<Rung> rungs = [];
    private readonly Complex[]? poles;
    private StepAnswer[][] answers = [];

    /// <param name="bench">The FMU.</param>
    /// <param name="inputs">Those to step.</param>
    /// <param name="at">The value of each input of the bench, from which the steps start.</param>
    /// <param name="steps">The size of each step.</param>
    /// <param name="budget">The ladder ends before a rung that this cannot pay for.</param>
    /// <param name="leastReach">How far it climbs even if all that has answered is over.</param>
    public StepTest(
        TestBench bench, IReadOnlyList<CandidateInput> inputs, double[] at, double[] steps, Budget budget,
        double leastReach = 0)
    {
        this.bench = bench;
        this.steps = steps;
        this.budget = budget;
        Inputs = inputs;
        At = at;
        poles = bench.Poles(at);
        var sampling =
            new Sampling(bench.Grid ?? Math.Min(bench.SuggestedStep ?? UsualStep, UsualStep), Samples + 2, Parts: 1);
        while (Climb(sampling) && bench.Grid is null && sampling.Step > ShortestStep && rungs[0].IsAbrupt)
        {
            sampling = sampling with { Step = sampling.Step / Rise };
        }

        while (rungs.Count > 0 && (Reach < leastReach || WantsMore()) && CanAfford(Rise) && ClimbHigher())
        {
            bench.Report(
                $"Stepped {string.Join(", ", inputs.Select(input => input.Name))} for {Rounding.Seconds(Reach)}.");
        }
    }

    public IReadOnlyList<CandidateInput> Inputs { get; }

    public double[] At { get; }

    /// <summary>The longest time constant among the poles: 0 if all are at 0, and null if they are unknown.</summary>
    public double? SlowestLag => poles?.Select(pole => 1 / pole.Magnitude).DefaultIfEmpty().Max();

    /// <summary>The longest time that was seen.</summary>
    public double Reach => rungs.Count == 0 ? 0 : rungs[^1].Sampling.Step * Samples;

    /// <summary>Whether the plant simulates too slowly to have been followed to its end.</summary>
    public bool IsCutShort { get; private set; }

    /// <summary>What became of the plant without any step, if it did not last. Otherwise null.</summary>
    public string? Breakdown { get; private set; }

    public bool HasRun => rungs.Count > 0;

    public bool RunsAway => Responding.Any(answer => answer.Growth > 0);

    public double FinestStep => rungs[0].Sampling.Step;

    private IEnumerable<StepAnswer> Responding => answers.SelectMany(row => row).Where(answer => answer.Responds);

    public StepAnswer Answer(CandidateInput input, int output) =>
        answers[Inputs.Index().First(other => other.Item == input).Index][output];

    /// <summary>An output at the start, or just after it if it is not defined there.</summary>
    public double Start(int output) => rungs[0].Free[output].Take(3).FirstOrDefault(double.IsFinite, double.NaN);

    /// <summary>How far an output has moved by a time, without any step.</summary>
    public double Drift(int output, double time)
    {
        Rung rung = RungFor(time);
        double position = Math.Clamp(time / rung.Sampling.Step, 0, Samples);
        double[] values = rung.Free[output];
        return double.Lerp(values[(int)position], values[(int)position + 1], position % 1) - Start(output);
    }

    /// <summary>Even samples over about a time, with steps as short as the FMU was found to need there.</summary>
    public Sampling SamplingFor(double duration, int samples = Samples)
    {
        Sampling rung = RungFor(duration).Sampling;
        double step = bench.Grid is double grid
            ? grid * Math.Max(1, Math.Round(duration / samples / grid))
            : duration / samples;
        return new Sampling(step, samples + 2, rung.Parts == 1
            ? 1 : (int)Math.Min(MostParts, Math.Ceiling(step / rung.Step * rung.Parts)));
    }

    /// <summary>The seconds that it takes to simulate a time, without those for a new instance.</summary>
    public double CostOf(double duration) =>
        (RungFor(duration).Cost - rungs.Min(rung => rung.Cost)) * duration / RungFor(duration).Sampling.Duration;

    /// <summary>The first few answers, in a line.</summary>
    public override string ToString() => "Answers: " + string.Join("; ", answers
        .SelectMany((row, j) => row.Index().Where(output => output.Item.Responds)
            .Select(output => $"{Inputs[j].Name} → {bench.Outputs[output.Index].Name} {output.Item}"))
        .Take(12).DefaultIfEmpty("none")) + ".";

    private Rung RungFor(double time) => rungs.Find(rung => rung.Sampling.Step * Samples >= time) ?? rungs[^1];

    private bool WantsMore()
    {
        StepAnswer[] open = [.. Responding.Where(answer => !answer.IsOver)];
        if (Reach * Rise > LongestDuration || RunsAway
            || (Responding.Any() && 2 * open.Length <= Responding.Count()))
        {
            return false;
        }

        // An input that has not shown yet may have a dead time. Without poles, a slow lag may hide behind a fast one.
        bool isSettled = open.All(answer => answer.Shape != AnswerShape.Runs);
        double lastBend = open.Max(answer => answer.OwnTime) ?? 0;
        return !open.Any(answer => answer.HasLag) ? Reach < Math.Max(1000, 4 * SlowestLag ?? 1e4)
            : poles is not null
                ? Reach < poles.Select(pole => (isSettled ? 3 : pole.Imaginary == 0 ? 7 : 25) / pole.Magnitude)
                .DefaultIfEmpty(4).Max()
            : Reach < (isSettled ? 30 * lastBend : Math.Max(bench.LongEnough, 8 * lastBend));
    }

    private bool CanAfford(double effort)
    {
        double growth = rungs.Count < 2 ? effort : Math.Clamp(2 * rungs[^1].Cost / rungs[^2].Cost, 1, effort);
        bool isTooLong =
            Reach * Rise / bench.Grid > MostSteps || rungs[^1].Cost * growth * (1 + (2 * Inputs.Count)) > budget.Left;
        IsCutShort = isTooLong
            && !(Responding.Any() && Responding.All(answer => answer.Shape != AnswerShape.Runs || answer.IsOver));
        return !isTooLong;
    }

    /// <summary>
    /// A co-simulation may take one Euler step in each call. If a rung departs from the one below, it is tried with
    /// shorter calls.
    /// </summary>
    private bool ClimbHigher()
    {
        Rung below = rungs[^1];
        bool isDivided = bench.IsStepped && bench.Grid is null;
        Sampling sampling =
            below.Sampling with
            {
                Step = Rise * below.Sampling.Step,
                Parts = isDivided ? Math.Max(Rise, below.Sampling.Parts) : 1
            };
        Rung? rung = Try(sampling);
        if (isDivided && !Continues(rung) && sampling.Parts < MostParts && CanAfford(Rise * Rise))
        {
            Rung? finer = Try(sampling with { Parts = Rise * sampling.Parts });
            rung = Continues(finer) ? finer : rung;
        }

        IsCutShort = budget.IsSpent;
        return Add(rung);

        bool Continues(Rung? above) =>
            above is not null && Enumerable.Range(0, Inputs.Count).All(j => answers[j].Index()
            .Where(output => output.Item is { Responds: true, IsOver: false })
            .All(output => Math.Abs(above.Whole[j][output.Index][Rise] - below.Whole[j][output.Index][Samples])
                <= 0.1 * output.Item.Peak * Math.Abs(steps[j]) && above.Whole[j][output.Index].All(double.IsFinite)));
    }

    private bool Climb(Sampling sampling) => Add(Try(sampling));

    private bool Add(Rung? rung)
    {
        if (rung is null)
        {
            return false;
        }

        rungs.Insert(rungs.Count > 0 && rung.Sampling.Step < rungs[0].Sampling.Step ? 0 : rungs.Count, rung);
        (Rung Rung, int Sample)[] all =
            [.. rungs.SelectMany((one, level) =>
                Enumerable.Range(1, Samples).Skip(level == 0 ? 0 : Samples / Rise).Select(k => (one, k)))];
        double[] Along(Func<Rung, int, double> value) => [.. all.Select(point => value(point.Rung, point.Sample))];
        double[] times = Along((one, k) => k * one.Sampling.Step);
        answers = [.. steps.Select((step, j) => bench.Outputs.Select((_, i) => new StepAnswer(
            times,
            Along((one, k) => one.Whole[j][i][k]),
            Along((one, k) => one.Half[j][i][k]),
            Along((one, k) => bench.Precision(i) * Math.Abs(one.Free[i][k + 1])),
            step)).ToArray())];
        return true;
    }

    /// <summary>An input under which the FMU fails has no answer from there on. Null if all fail.</summary>
    private Rung? Try(Sampling sampling)
    {
        if (bench.Hold(At, sampling, budget) is not { } free)
        {
            Breakdown = budget.IsSpent ? Breakdown : bench.Failure?.Message;
            return null;
        }

        Breakdown = free.Index().Where(output => double.IsFinite(output.Item[2]) && !double.IsFinite(output.Item[^1]))
            .Select(output => $"'{bench.Outputs[output.Index].Name}' is not a number after about "
                + $"{Rounding.Seconds(sampling.Step * Array.FindLastIndex(output.Item, double.IsFinite))}.")
            .FirstOrDefault();
        double cost = bench.LastCost;
        double[][]?[] Step(double share) =>
            [.. Inputs.Select((input, j) => bench.Step(At, input, share * steps[j], sampling, free, budget))];
        double[][]?[] whole = Step(1);
        cost = Math.Max(cost, bench.LastCost);
        double[][]?[] half = Step(0.5);
        double[][] unknown = [.. free.Select(values => values.Select(_ => double.NaN).ToArray())];
        return (budget.IsSpent && rungs.Count > 0) || whole.All(run => run is null) ? null
            : new Rung(sampling, cost, free, [.. whole.Select(run => run ?? unknown)],
                [.. half.Select(run => run ?? unknown)]);
    }

    /// <summary>
    /// The runs of one duration. Answers go by input, output and sample, and count their samples from the step.
    /// </summary>
    private sealed record Rung(Sampling Sampling, double Cost, double[][] Free, double[][][] Whole, double[][][] Half)
    {
        /// <summary>Whether an answer is well on its way by the first sample, so that shorter times may show more.</summary>
        public bool IsAbrupt =>
            Whole.Any(answers => answers.Any(values => Math.Abs(values[1]) > 0.1 * values.Max(Math.Abs)));
    }
}
