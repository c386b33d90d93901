namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// Makes the errors of a log white, if they are noise on top of a load that wanders, and whose rate may wander too. It
/// is two stages of (1 − q⁻¹)/(1 − (1 − share)·q⁻¹). The default leaves errors as they are.
/// </summary>
/// <param name="Load">The share of an error that is taken for a lasting change.</param>
/// <param name="Trend">The same for what the first stage leaves.</param>
internal readonly record struct NoiseFilter(double Load, double Trend)
{
    private static readonly double[] Shares = [0, .. Enumerable.Range(2, 8).Select(power => Math.ScaleB(1, -power))];

    /// <summary>The filter that leaves the least of some runs of errors.</summary>
    public static NoiseFilter For(double[][] errors) => Shares
        .SelectMany(load => Shares.Where(trend => trend <= load).Select(trend => new NoiseFilter(load, trend)))
        .MinBy(filter => errors.Sum(run => run.Length * filter.Apply(run).MeanSquare()));

    public double[] Apply(double[] samples)
    {
        if (Load == 0)
        {
            return samples;
        }

        double[] white = new double[samples.Length];
        double load = 0, trend = 0;
        for (int k = 0; k < white.Length; k++)
        {
            // The tiny term keeps what decays out of the denormal numbers, which are slow.
            double first = samples[k] - load + 1e-100;
            white[k] = first - trend + 1e-100;
            load += Load * first;
            trend += Trend * white[k];
        }

        return white;
    }
}
