namespace Fmpc.FmuBridge.Simulation;

/// <summary>Quantiles of any number of durations in constant memory, to within 0.3 %.</summary>
internal sealed class DurationHistogram
{
    private const int BinsPerOctave = 128;
    private const int Octaves = 44;
    private const double Shortest = 1.0 / 1024;

    private readonly long[] bins = new long[BinsPerOctave * Octaves];
    private long count;
    private double longest;

    public void Add(double microseconds)
    {
        bins[(int)Math.Clamp(Math.Log2(microseconds / Shortest) * BinsPerOctave, 0, bins.Length - 1)]++;
        count++;
        longest = Math.Max(longest, microseconds);
    }

    public SolveTimes Summarize() => new(Quantile(0.5), Quantile(0.99), longest);

    private double Quantile(double share)
    {
        int bin = 0;
        for (long below = bins[0]; below < share * count; below += bins[bin])
        {
            bin++;
        }

        return Math.Min(longest, Math.Round(Shortest * Math.Pow(2, (bin + 0.5) / BinsPerOctave), 3));
    }
}
