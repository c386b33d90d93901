using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace Fmpc.FmuBridge.Verification;

/// <summary>What one range alone accounts for.</summary>
/// <param name="Range">The range.</param>
/// <param name="Explained">Its part of the variance of the share used, from 0 to 1.</param>
/// <param name="IsSignificant">Whether chance would hardly give as much.</param>
/// <param name="WorstPosition">The middle of the part of the range in which the share is largest on average, from 0 to
/// 1.</param>
internal sealed record Influence(UncertainRange Range, double Explained, bool IsSignificant, double WorstPosition);

/// <summary>What may be concluded from many runs. Each function reads them once, in constant memory.</summary>
internal static class Statistics
{
    public const double Confidence = 0.95;

    private const int MostPromisesAtRisk = 3;

    /// <summary>A promise whose room is so many times the spread of its share is not at risk, unless none is.</summary>
    private const double AmpleRoom = 50;

    /// <summary>
    /// The one-sided bound of Clopper and Pearson: the share of plants that hold at which so many samples, or more,
    /// would hold only with the probability 1 − <see cref="Confidence"/>. The samples must be independent, and their
    /// number fixed beforehand.
    /// </summary>
    public static double LeastShareHolding(int held, int samples)
    {
        double low = 0, high = held == 0 ? 0 : 1;
        while (high - low > 1e-13)
        {
            double middle = (low + high) / 2;
            bool isRuledOut = SpecialFunctions.BetaRegularized(held, samples - held + 1, middle) <= 1 - Confidence;
            (low, high) = isRuledOut ? (middle, high) : (low, middle);
        }

        return low;
    }

    /// <summary>
    /// A few promises: the broken ones, and then those whose room is small against how much their share varies. So a
    /// limit that every run rides does not hide a funnel that some plant may leave.
    /// </summary>
    public static int[] MostAtRisk(IEnumerable<Outcome> outcomes)
    {
        double[] sums = [], highest = [];
        int count = 0;
        foreach (Outcome outcome in outcomes.Where(outcome => outcome.Shares.Length > 0))
        {
            Array.Resize(ref sums, outcome.Shares.Length);
            Array.Resize(ref highest, outcome.Shares.Length);
            count++;
            for (int i = 0; i < sums.Length; i++)
            {
                sums[i] += Math.Min(outcome.Shares[i], 1);
                highest[i] = Math.Max(highest[i], outcome.Shares[i]);
            }
        }

        double Room(int i) =>
            highest[i] > 1 + 1e-9 ? -highest[i] : (1 - highest[i] + 1e-6) / (highest[i] - (sums[i] / count) + 1e-9);
        return [.. Enumerable.Range(0, sums.Length).OrderBy(Room).Where((i, place) => place == 0 || Room(i) < AmpleRoom)
            .Take(MostPromisesAtRisk)];
    }

    /// <summary>
    /// For each range, how much of the variance of a promise's share lies between equal parts of that range: an
    /// analysis of variance, less what chance would give. It sees an effect that is not monotonic, but none that needs
    /// two ranges at once. Largest first.
    /// </summary>
    public static Influence[] Influences(
        IReadOnlyList<UncertainRange> ranges, IEnumerable<Outcome> outcomes, int count, int promise)
    {
        int parts = Math.Clamp((int)Math.Sqrt(count / 2.0), 2, 16);
        Moments all = new();
        Moments[][] groups = [.. ranges.Select(_ => Enumerable.Range(0, parts).Select(_ => new Moments()).ToArray())];
        foreach (Outcome outcome in outcomes)
        {
            all.Add(outcome.Height(promise));
            for (int i = 0; i < ranges.Count; i++)
            {
                groups[i][Math.Min((int)(parts * ranges[i].PositionOf(outcome.Draw.Values[i])), parts - 1)]
                    .Add(outcome.Height(promise));
            }
        }

        return [.. ranges.Zip(groups, Analyse).OrderByDescending(influence => influence.Explained)];

        Influence Analyse(UncertainRange range, Moments[] group)
        {
            int between = group.Count(part => part.Count > 0) - 1, within = all.Count - between - 1;
            if (between < 1 || within < 1 || all.Squares <= 1e-18 * all.Count)
            {
                return new(range, 0, false, 0.5);
            }

            double rest = Math.Clamp(group.Sum(part => part.Squares) / all.Squares, 1e-12, 1);
            double chance = 1 - FisherSnedecor.CDF(between, within, (1 - rest) / between / (rest / within));
            int worst = Array.IndexOf(group, group.Where(part => part.Count > 0).MaxBy(part => part.Mean));
            return new(range, Math.Max(0, 1 - (rest * (all.Count - 1) / within)),
                chance < (1 - Confidence) / ranges.Count, (worst + 0.5) / parts);
        }
    }

    /// <summary>The mean, and the sum of squares about it, by Welford's recursion.</summary>
    private sealed class Moments
    {
        public int Count { get; private set; }

        public double Mean { get; private set; }

        public double Squares { get; private set; }

        public void Add(double value)
        {
            double gap = value - Mean;
            Count++;
            Mean += gap / Count;
            Squares += gap * (value - Mean);
        }
    }
}
