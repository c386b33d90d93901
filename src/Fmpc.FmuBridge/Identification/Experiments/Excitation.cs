using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// How far an input is moved from its start value: by up to a step, and as far the other way if it is two-sided.
/// </summary>
internal readonly record struct Excitation(double Step, bool IsTwoSided)
{
    public double Low => IsTwoSided ? -Math.Abs(Step) : Math.Min(Step, 0);

    public double High => IsTwoSided ? Math.Abs(Step) : Math.Max(Step, 0);

    /// <summary>
    /// The steps to try in turn until the plant responds: the usual one, the opposite one, and larger ones. Each stays
    /// in the declared range.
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
    /// Random levels, each held for 3 to 64 samples, after one sample at rest. The same seed gives the same samples.
    /// </summary>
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
}
