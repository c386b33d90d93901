using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Identification;

/// <summary>How far an input is moved from its start value: by up to a step, and as far the other way if it is two-sided.</summary>
internal readonly record struct Excitation(double Step, bool IsTwoSided)
{
    /// <summary>A departure from proportion that is not worth a smaller step.</summary>
    private const double Tolerated = 0.05;

    public double Low => IsTwoSided ? -Math.Abs(Step) : Math.Min(Step, 0);

    public double High => IsTwoSided ? Math.Abs(Step) : Math.Max(Step, 0);

    /// <summary>
    /// The steps to try in turn until the plant responds: the usual one, the opposite one, and larger ones. Each stays in the declared range.
    /// </summary>
    public static double[] StepsFor(FmuVariable input, double rest)
    {
        // Tools write a huge number for "no bound".
        double above = input.Max is double max and < 1e15 ? max - rest : double.PositiveInfinity;
        double below = input.Min is double min and > -1e15 ? rest - min : double.PositiveInfinity;
        double usual = above + below is > 0 and < double.PositiveInfinity ? (above + below) / 5
            : input.Nominal / 5 ?? (rest == 0 ? 1 : Math.Abs(rest) / 10);
        double sign = above >= Math.Min(usual, below) ? 1 : -1;
        double[] factors = [1, -1, 10, -10, 1000];
        return [.. factors.Select(factor => Math.Clamp(sign * factor * usual, -Math.Max(below, 0), Math.Max(above, 0)))
            .Where(step => step != 0).Distinct().DefaultIfEmpty(usual)];
    }

    /// <summary>
    /// The first move to which the outputs answer in proportion, or else the one for which they come nearest to it. Smaller ones
    /// escape a saturation, and larger ones a dead zone.
    /// </summary>
    /// <param name="step">A step to which the plant responds.</param>
    /// <param name="allows">Whether a step stays in the declared range.</param>
    /// <param name="respond">The responses of the outputs to a move; null if the run fails or cannot be afforded.</param>
    public static Excitation Choose(double step, Func<double, bool> allows, Func<Excitation, double[][]?> respond)
    {
        (Excitation Move, double Fault) best = (new(step, false), double.PositiveInfinity);
        double[] factors = [1, 1 / 4.0, 4, 1 / 16.0, 16, 1 / 64.0];
        IEnumerable<Excitation> moves = factors.Select(factor => factor * step).Where(size => size == step || allows(size))
            .SelectMany<double, Excitation>(size => allows(-size) ? [new(size, true), new(size, false)] : [new(size, false)]);
        foreach (Excitation move in moves.TakeWhile(_ => best.Fault > 0))
        {
            // An output that no size makes linear must not draw the others to an extreme one.
            double fault = move.Fault(respond);
            best = fault < (0.8 * best.Fault) - Tolerated || fault == 0 ? (move, fault) : best;
        }

        return best.Move;
    }

    /// <summary>Random levels, each held for 3 to 64 samples, after one sample at rest. The same seed gives the same samples.</summary>
    public double[] Samples(int count, int seed)
    {
        var random = new Random(seed);
        double[] samples = new double[count];
        int k = 1;
        for (bool isHigh = Step > 0; k < count; isHigh = !isHigh)
        {
            int hold = k == 1 ? 48 : (int)(3 * Math.Pow(64 / 3.0, random.NextDouble()));
            double inward = 0.4 * (High - Low) * random.NextDouble();
            samples.AsSpan(k, Math.Min(hold, count - k)).Fill(isHigh ? High - inward : Low + inward);
            k += hold;
        }

        return samples;
    }

    /// <summary>The sum over the outputs of how far they are from proportion, against half the move and against its mirror image.</summary>
    private double Fault(Func<Excitation, double[][]?> respond)
    {
        if (respond(this) is not { } full || respond(this with { Step = Step / 2 }) is not { } half
            || (IsTwoSided ? respond(this with { Step = -Step }) : full) is not { } mirrored)
        {
            return double.PositiveInfinity;
        }

        double asymmetry = IsTwoSided ? 0.25 : 0;
        return full.Select((response, i) => Math.Max(Departure(response, half[i], 2), asymmetry * Departure(response, mirrored[i], -1)))
            .Sum(departure => Math.Max(departure - Tolerated, 0));
    }

    /// <summary>By what share a response differs from a multiple of another, up to 1. No response at all counts as 1.</summary>
    private static double Departure(double[] response, double[] other, double factor)
    {
        double[] difference = [.. response];
        difference.Add(-factor, other);
        return Math.Sqrt(difference.MeanSquare() / response.MeanSquare()) is double share and < 1 ? share : 1;
    }
}
