namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// Finds a plant's time scales from step responses of 64 samples, each eight times as long as the one before. Every run
/// has a constant step, which any co-simulation takes, and checks the start of the next.
/// </summary>
internal sealed class StepLadder
{
    private const int Samples = 64, Rise = 8, PartsWithDelay = 16;
    private const double Shortest = 1e-6, Longest = 3e7;

    /// <summary>
    /// Tools write a default experiment of a second whatever the plant, so one shorter than this is no reason to stop
    /// looking.
    /// </summary>
    private const double LongEnough = 1e3;

    private readonly FmuBench bench;
    private readonly double[] steps;
    private readonly Budget budget;
    private readonly double[][]?[] previous;
    private readonly List<(Sampling Sampling, double Cost)> rungs = [];

    /// <param name="bench">The FMU.</param>
    /// <param name="steps">The size of each input's step; 0 to leave it out.</param>
    /// <param name="budget">The ladder ends before a rung that this cannot pay for.</param>
    /// <exception cref="Controller.FmpcException">The FMU fails at once.</exception>
    public StepLadder(FmuBench bench, double[] steps, Budget budget)
    {
        this.bench = bench;
        this.steps = [.. steps];
        this.budget = budget;
        previous = new double[steps.Length][][];
        Curves = [.. steps.Select(_ => bench.Outputs.Select(_ => new StepCurve()).ToArray())];
        Finest = bench.Grid ?? (bench.SuggestedStep is double suggested ? Below(suggested) : Shortest);
        int parts = 1;
        for (double step = Finest; step * Samples <= Longest && WantsMore(); step *= Rise)
        {
            parts = (int)Math.Min(Math.Max(parts, bench.UsualParts), Math.Round(step / Finest));
            if (!Climb(new Sampling(step, Samples + 1, bench.Grid is null ? parts : 1)))
            {
                break;
            }

            parts = rungs[^1].Sampling.Parts;
        }

        if (rungs.Count == 0)
        {
            throw bench.Failure!;
        }
    }

    /// <summary>By input and output.</summary>
    public StepCurve[][] Curves { get; }

    /// <summary>The shortest step. Every other is this times a power of two.</summary>
    public double Finest { get; }

    /// <summary>The longest time that was seen.</summary>
    public double Reach => rungs[^1].Sampling.Duration;

    /// <summary>Whether the time ran out while the plant was still settling.</summary>
    public bool WasCutShort { get; private set; }

    private IEnumerable<StepCurve> Active =>
        Curves.Where((_, j) => steps[j] != 0).SelectMany(curves => curves).Where(curve => !curve.IsOver);

    /// <summary>A sampling near a step, with as many parts as the FMU was found to need there.</summary>
    public Sampling SamplingAt(double step, int count)
    {
        step = Finest * Math.Pow(2, Math.Max(0, Math.Round(Math.Log2(step / Finest))));
        Sampling rung = RungAt(step).Sampling;

        // A delay smears a jump over the step in which it falls.
        int fewest = Curves.Any(curves => curves.Any(curve => curve.Leap > 0)) ? PartsWithDelay : bench.UsualParts;
        double parts = Math.Max(fewest, step / rung.Step * rung.Parts);
        return new Sampling(step, count, bench.Grid is null ? (int)Math.Round(Math.Min(parts, step / Finest)) : 1);
    }

    /// <summary>
    /// The seconds that a run is likely to take. A rung costs no more than those above it, whatever else the machine
    /// did.
    /// </summary>
    public double CostOf(Sampling sampling)
    {
        Sampling rung = RungAt(sampling.Step).Sampling;
        double cost = rungs.Where(any => any.Sampling.Step >= rung.Step).Min(any => any.Cost);
        double setUp = rungs.Min(any => any.Cost);
        return setUp + ((cost - setUp) * sampling.Duration / rung.Duration);
    }

    private (Sampling Sampling, double Cost) RungAt(double step) =>
        rungs.FirstOrDefault(rung => rung.Sampling.Step >= 0.99 * step, rungs[^1]);

    /// <summary>Goes below a suggested step while the plant is too fast for it.</summary>
    private double Below(double step)
    {
        bool IsAbrupt(double[] response) => response[2..5].Changes().Peak() > 0.1 * response.Peak();
        while (step > Shortest
            && Try(new Sampling(step, Samples + 1, 1)).Responses.Any(responses => responses?.Any(IsAbrupt) == true))
        {
            step /= Rise;
        }

        return step;
    }

    /// <summary>
    /// Once nothing bends any more, a slower lag may still hide. That is worth looking for only while it is cheap.
    /// </summary>
    private bool WantsMore()
    {
        if (rungs.Count < 2)
        {
            return true;
        }

        StepCurve[] responding = [.. Active.Where(curve => curve.Responds)];
        double lastBend = responding.Max(curve => curve.Slow) ?? 0;
        bool isSettling = lastBend > Reach / 2;
        bool isPastDefault =
            Reach >= (bench.Description.Experiment.Stop - bench.StartTime ?? 0) && !isSettling && responding.Length > 0;
        bool hasSettled = lastBend > 0 && !isSettling && responding.All(curve => curve.IsFlat);
        double next = rungs[^1].Cost * Math.Clamp(2 * rungs[^1].Cost / rungs[^2].Cost, 1, Rise)
            * (1 + steps.Count(step => step != 0));
        double share = hasSettled || (isPastDefault && Reach >= LongEnough) ? 0.05 : isPastDefault ? 0.25 : 1;
        WasCutShort = isSettling && next > budget.Left;
        return Active.Any() && !Curves.Any(curves => curves.Any(curve => curve.RunsAwayAt is not null))
            && !(hasSettled && Reach > 1000 * lastBend && Active.All(curve => curve.Responds))
            && next <= Math.Min(budget.Left, share * budget.Seconds);
    }

    /// <summary>
    /// Adds a rung. If it departs from the one below, or fails, the FMU's steps were too long, and it is tried with
    /// shorter ones.
    /// </summary>
    private bool Climb(Sampling sampling)
    {
        (double[][]?[] responses, double[] resolution, double cost) = Try(sampling);
        if (!Agree(responses, resolution) && rungs.Count > 0 && bench.Grid is null
            && sampling.Parts < Rise * rungs[^1].Sampling.Parts
            && cost * Rise * (1 + steps.Length) < budget.Left && sampling.Parts <= 1 << 20)
        {
            Sampling finer = sampling with { Parts = Rise * sampling.Parts };
            if (Try(finer) is var again && Agree(again.Responses, again.Resolution))
            {
                sampling = finer;
                (responses, resolution, cost) = again;
            }
        }

        foreach ((int j, double[][]? response) in responses.Index())
        {
            steps[j] = response is null ? 0 : steps[j];
            previous[j] = response;
            foreach ((int i, double[] samples) in (response ?? []).Index())
            {
                Curves[j][i].Add(samples, sampling.Step, rungs.Count == 0 ? 2 : Samples / Rise, resolution[i]);
            }
        }

        bool hasRun = responses.Any(response => response is not null);
        rungs.AddRange(hasRun ? [(sampling, cost)] : []);
        return hasRun;
    }

    private (double[][]?[] Responses, double[] Resolution, double Cost) Try(Sampling sampling)
    {
        sampling = sampling with { HasLead = true };
        double[][]? undisturbed = bench.Run(sampling, new double[steps.Length][], budget);
        double cost = bench.LastCost;
        double[][]?[] responses = new double[steps.Length][][];
        for (int j = 0; undisturbed is not null && j < steps.Length; j++)
        {
            responses[j] = steps[j] == 0
                ? null
                : bench.Response(sampling, j, Series.Constant(steps[j], sampling.Count), undisturbed, budget);
            cost = Math.Max(cost, bench.LastCost);
        }

        return (responses, undisturbed is null ? [] : bench.Resolution(undisturbed), cost);
    }

    private bool Agree(double[][]?[] responses, double[] resolution) => Enumerable.Range(0, steps.Length).All(j =>
        previous[j] is not { } below || (responses[j] is { } above && Enumerable.Range(0, below.Length).All(i =>
        {
            double allowed = (0.01 * Math.Min(above[i].Peak(), 100 * below[i].Peak())) + (1000 * resolution[i]);
            return Curves[j][i].IsOver || Enumerable.Range(1, Samples / Rise)
                .All(k => !(Math.Abs(above[i][k] - below[i][Rise * k]) > allowed));
        })));
}
