using Fmpc.FmuBridge;
using Fmpc.Tests.Loops;

namespace Fmpc.Tests.Tasks;

/// <summary>The lowest and the highest value allowed at a time.</summary>
internal delegate (double Low, double High) Band(double time);

/// <summary>
/// Judges a run from its trajectory alone, with bands of its own: it trusts neither the controller nor the run's
/// monitor.
/// </summary>
internal static class Judge
{
    public const double Open = double.PositiveInfinity;

    public static Band Between(double low, double high) => _ => (low, high);

    public static Band Around(Func<double, double> reference, Func<double, double> bound) =>
        time => (reference(time) - bound(time), reference(time) + bound(time));

    public static Band Around(Func<double, double> reference, double bound) => Around(reference, _ => bound);

    /// <summary>Within the bound of the set point. While a jump settles, anywhere on the side that it came from.</summary>
    public static Band Steps(double start, (double Time, double Value)[] jumps, Func<double, double> bound,
        double settle) => time =>
    {
        double value = start, rise = 0;
        foreach ((double at, double next) in jumps.Where(jump => time >= jump.Time - 1e-9))
        {
            rise = time < at + settle ? next - value : 0;
            value = next;
        }

        return (rise > 0 ? -Open : value - bound(time), rise < 0 ? Open : value + bound(time));
    };

    public static Outcome Ends(this Outcome run, double stop, RunVerdict verdict = RunVerdict.Held)
    {
        Assert.AreEqual(verdict, run.Result.Verdict, run.Result.Explanation);
        Assert.AreEqual(stop, run.Times[^1], 1e-6 * stop);
        return run;
    }

    public static Outcome Keeps(this Outcome run, string column, Band band)
    {
        double[] outside = [.. run.Times.Zip(run[column])
            .Where(row => !(band(row.First).Low <= row.Second && row.Second <= band(row.First).High))
            .Select(row => row.First)];
        Assert.IsEmpty(outside,
            $"{column} is outside its band from t = {outside.FirstOrDefault()} to {outside.LastOrDefault()}.");
        return run;
    }

    public static Outcome Drives(this Outcome run, string column, double low, double high, double rate = Open)
    {
        double slack = 1e-9 * (high - low);
        double[] values = run[column];
        double fastest = Enumerable.Range(1, values.Length - 1)
            .Max(i => Math.Abs(values[i] - values[i - 1]) / (run.Times[i] - run.Times[i - 1]));
        Assert.IsLessThanOrEqualTo(rate * (1 + 1e-6), fastest, $"{column} moves too fast.");
        return run.Keeps(column, Between(low - slack, high + slack));
    }

    /// <summary>The sum over the rows of price times input times duration.</summary>
    public static double CostOf(this Outcome run, string column, Func<double, double> price) =>
        run[column].SkipLast(1)
            .Select((input, i) => price(run.Times[i]) * input * (run.Times[i + 1] - run.Times[i])).Sum();
}
