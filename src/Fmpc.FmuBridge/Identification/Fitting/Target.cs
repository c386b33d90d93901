namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// One output in one recording: the samples that exist, seen through the filter that makes its errors white.
/// </summary>
internal sealed class Target
{
    private readonly int[] rows;
    private readonly NoiseFilter filter;

    public Target(Recording recording, int output, NoiseFilter filter = default)
    {
        Recording = recording;
        rows = [.. Enumerable.Range(0, recording.Count).Where(k => double.IsFinite(recording.Outputs[output][k]))];
        this.filter = filter;
        Samples = See(recording.Outputs[output]);
        Spread = Samples.Spread();
    }

    public Recording Recording { get; }

    public double[] Samples { get; }

    /// <summary>The variance of <see cref="Samples"/>.</summary>
    public double Spread { get; }

    public int FirstRow => rows[0];

    /// <summary>
    /// An experiment's output without the slow swell of one or two integrators, which would dwarf the lags that a
    /// controller must know.
    /// </summary>
    public static Target Levelled(Recording recording, int output)
    {
        const double Share = 1 / 16.0, Swell = 20;
        NoiseFilter[] filters = [default, new(Share, 0)];
        return filters.Select(filter => new Target(recording, output, filter))
            .FirstOrDefault(target => target.Spread <= Swell * Swell * target.Samples.Changes().MeanSquare())
            ?? new Target(recording, output, new(Share, Share));
    }

    /// <summary>Treats a value for each time of the recording as the output is treated.</summary>
    public double[] See(double[] values)
    {
        double[] kept = rows.Length == values.Length ? values : new double[rows.Length];
        for (int i = 0; kept != values && i < rows.Length; i++)
        {
            kept[i] = values[rows[i]];
        }

        return filter.Apply(kept);
    }

    public Term Term(int unknown, double[] values) => new(unknown, See(values));
}
