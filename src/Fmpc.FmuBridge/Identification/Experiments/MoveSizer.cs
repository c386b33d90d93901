using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// Finds how far the inputs may move while the outputs answer in proportion. Trials that the budget cannot pay for are
/// left out.
/// </summary>
/// <param name="bench">The FMU.</param>
/// <param name="curves">The step responses, by input and output.</param>
/// <param name="sampling">The length of a trial.</param>
/// <param name="budget">The time for all trials.</param>
internal sealed class MoveSizer(FmuBench bench, StepCurve[][] curves, Sampling sampling, Budget budget)
{
    /// <summary>A departure from proportion that is not worth another size.</summary>
    private const double Tolerated = 0.05;

    /// <summary>Smaller moves escape a saturation, and larger ones a dead zone.</summary>
    private static readonly double[] Factors = [1, 1 / 4.0, 4, 1 / 16.0, 16, 1 / 64.0, 1 / 512.0];

    private readonly double[][]? undisturbed = bench.Run(sampling, new double[curves.Length][], budget);

    /// <param name="steps">For each input, a step to which the plant responds.</param>
    /// <param name="moving">The inputs that have one.</param>
    public Excitation[] Size(double[] steps, int[] moving)
    {
        var moves = new Excitation[steps.Length];
        foreach ((int done, int j) in moving.Index())
        {
            Budget own = budget.Take(1.0 / (moving.Length + 1 - done));
            moves[j] = bench.RangeOf(j) is null ? Choose(j, steps[j], own) : new Excitation(steps[j], IsTwoSided: true);
        }

        // One input may change another's gain, as the weather does a heat pump's.
        double fault = moving.Length > 1 ? FaultTogether(moves, moving) : 0;
        for (int round = 0; round < 2 && fault > 0; round++)
        {
            Excitation[] smaller =
                [.. moves.Select((move, j) => bench.RangeOf(j) is null ? move with { Step = move.Step / 4 } : move)];
            double less = FaultTogether(smaller, moving);
            (moves, fault) = IsBetter(less, fault) ? (smaller, less) : (moves, 0);
        }

        return moves;
    }

    /// <summary>An output that no size makes linear must not draw the others to an extreme one.</summary>
    private static bool IsBetter(double fault, double best) => fault == 0 || fault < (0.8 * best) - Tolerated;

    private static double Fault(IEnumerable<double> departures) =>
        departures.Sum(departure => Math.Max(departure - Tolerated, 0));

    /// <summary>
    /// By what share a response's rate differs from a multiple of another's, up to 1. No response at all counts as 1.
    /// </summary>
    private static double Departure(double[] response, double[] other, double factor) =>
        Math.Sqrt(new[] { response, other }.Combined([1, -factor]).Changes().MeanSquare() / response.Changes()
            .MeanSquare())
            is double share and < 1 ? share : 1;

    private Excitation Choose(int input, double step, Budget own)
    {
        FmuVariable variable = bench.Inputs[input];
        double rest = bench.Rest[input];
        bool IsInRange(double size) => !(rest + size < variable.Min || rest + size > variable.Max);

        // A plant that swings wildly would only look calmer for being spun round, and a start value tells the size that
        // makes sense.
        bool MayGrow(double size) =>
            !curves[input].Any(curve => curve.IsOver) && (rest == 0 || Math.Abs(size) < Math.Abs(rest));
        (Excitation Move, double Fault) best = (new(step, false), double.PositiveInfinity);
        IEnumerable<Excitation> moves =
            Factors.Where(factor => factor <= 1 || (IsInRange(factor * step) && MayGrow(factor * step)))
            .Select(factor => factor * step).Chunk(2)
            .SelectMany(sizes =>
                sizes.Where(size => IsInRange(-size)).Select(size => new Excitation(size, IsTwoSided: true))
                .Concat(sizes.Select(size => new Excitation(size, IsTwoSided: false))));
        foreach (Excitation move in moves.TakeWhile(_ => best.Fault > 0))
        {
            double fault = FaultAlone(input, move, own);
            best = IsBetter(fault, best.Fault) ? (move, fault) : best;
        }

        // With no time to try the other sizes, a small move is the safer guess.
        bool wasCutShort = own.Left < bench.LastCost && Math.Abs(best.Move.Step / step) > 0.1
            && best.Fault is > 2 * Tolerated and < double.PositiveInfinity;
        return wasCutShort ? best.Move with { Step = step / 16 } : best.Move;
    }

    /// <summary>How far the outputs are from proportion, against half the move and against its mirror image.</summary>
    private double FaultAlone(int input, Excitation move, Budget own)
    {
        double[][]? To(double factor) => Respond([input], _ => move with { Step = factor * move.Step }, own);
        if (To(1) is not { } full || To(0.5) is not { } half || (move.IsTwoSided ? To(-1) : full) is not { } mirrored)
        {
            return double.PositiveInfinity;
        }

        return Fault(Enumerable.Range(0, full.Length).Where(i => curves[input][i].Responds)
            .Select(i =>
                Math.Max(Departure(full[i], half[i], 2),
                    move.IsTwoSided ? Departure(full[i], mirrored[i], -1) / 4 : 0)));
    }

    private double FaultTogether(Excitation[] moves, int[] moving) =>
        Respond(moving, j => moves[j], budget) is { } full
            && Respond(moving, j => moves[j] with { Step = moves[j].Step / 2 }, budget) is { } half
            ? Fault(Enumerable.Range(0, full.Length).Where(i => curves.Any(row => row[i].Responds))
                .Select(i => Departure(full[i], half[i], 2)))
            : double.PositiveInfinity;

    private double[][]? Respond(int[] inputs, Func<int, Excitation> move, Budget own) =>
        undisturbed is not null && own.Left >= bench.LastCost
        && bench.Run(sampling,
            [.. curves.Select((_, j) => inputs.Contains(j) ? move(j).Samples(sampling.Count, j) : null)],
            own) is { } moved
            ? [.. moved.Zip(undisturbed, Series.Minus)]
            : null;
}
