using MathNet.Numerics.Statistics;

namespace Fmpc.Benchmarks;

/// <summary>The solves of one closed loop. The first is made at initialisation, so no statistic counts it.</summary>
internal sealed class Run
{
    public List<double[]> Inputs { get; } = [];

    public List<double> Microseconds { get; } = [];

    /// <summary>
    /// A quantile over the solves of the time that each takes. That time is its median over the runs, which sheds the
    /// machine's noise.
    /// </summary>
    public static double Quantile(IReadOnlyList<Run> runs, double share) =>
        Enumerable.Range(1, runs.Min(run => run.Inputs.Count) - 1)
            .Select(k => runs.Select(run => run.Microseconds[k]).Median()).Quantile(share);

    public double Quantile(double share) => Microseconds.Skip(1).Quantile(share);

    public void Add(ReadOnlySpan<double> input, double microseconds)
    {
        Inputs.Add(input.ToArray());
        Microseconds.Add(microseconds);
    }
}
