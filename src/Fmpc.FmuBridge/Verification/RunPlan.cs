using System.Security.Cryptography;

namespace Fmpc.FmuBridge.Verification;

/// <summary>
/// Which plants a verification tries: corners, then random samples, then a search. A corner or a sample follows from
/// the seed and its index alone, so any process on any machine draws the same. Immutable.
/// </summary>
internal sealed class RunPlan
{
    /// <summary>
    /// Enough to leave 299 random samples, which show 99 % with 95 % confidence, however many ranges there are.
    /// </summary>
    public const int DefaultRuns = 500;
    public const int MostRuns = 10_000_000;

    private const int FewestSearches = 40, MostSearches = 100;
    private const int CornersOfSmallPlan = 32, MostCorners = 4096;

    private readonly int seed;
    private readonly double[][] corners;

    public RunPlan(IReadOnlyList<UncertainRange> ranges, int runs, int seed)
    {
        this.seed = seed;
        Ranges = ranges;
        Runs = runs;
        int varied = ranges.Count(range => range.Varies);
        AllCorners = varied == 0 ? 0 : Math.Pow(2, varied);
        int room = Math.Min(Math.Max(Math.Min(runs / 2, CornersOfSmallPlan), runs / 5), MostCorners);
        corners = AllCorners <= room ? [.. Enumerable.Range(0, (int)AllCorners).Select(Corner)] : SomeCorners(room);
        SearchRuns = varied == 0 ? 0 : Math.Min(2 * runs / 5, Math.Clamp(runs / 8, FewestSearches, MostSearches));
    }

    public IReadOnlyList<UncertainRange> Ranges { get; }

    public int Runs { get; }

    /// <summary>How many corners the ranges have.</summary>
    public double AllCorners { get; }

    public int CornerRuns => corners.Length;

    public int SearchRuns { get; }

    /// <summary>The corners and the random samples: the runs that depend on no other.</summary>
    public int IndependentRuns => Runs - SearchRuns;

    /// <summary>
    /// A corner or a random sample. Samples are uniform and independent of each other, as the confidence bound needs.
    /// </summary>
    public Draw At(int index)
    {
        Random random = RandomFor(index);
        int noise = random.Next();
        return index < corners.Length
            ? new(index, DrawKind.Corner, ValuesAt(corners[index]), noise)
            : new(index, DrawKind.Random, ValuesAt([.. Ranges.Select(_ => random.NextDouble())]), noise);
    }

    /// <summary>A generator for one run. Its seed is hashed, since generators with neighbouring seeds are related.</summary>
    public Random RandomFor(int index) =>
        new(BitConverter.ToInt32(SHA256.HashData(BitConverter.GetBytes(((long)seed << 32) | (uint)index))) & int.MaxValue);

    public double[] ValuesAt(double[] position) => [.. Ranges.Select((range, i) => range.ValueAt(position[i]))];

    public double[] PositionOf(double[] values) => [.. Ranges.Select((range, i) => range.PositionOf(values[i]))];

    private double[] Corner(int bits)
    {
        int next = 0;
        return [.. Ranges.Select(range => range.Varies ? (bits >> next++) & 1 : 0.0)];
    }

    /// <summary>
    /// Different corners in opposite pairs, so that each range is as often low as high. The first pair is all low and
    /// all high.
    /// </summary>
    private double[][] SomeCorners(int count)
    {
        Random random = RandomFor(-1);
        HashSet<string> seen = [];
        List<double[]> chosen = [];
        for (double[] corner = new double[Ranges.Count]; chosen.Count < count; corner = [.. Ranges.Select(_ =>
            (double)random.Next(2))])
        {
            double[][] pair = [corner, [.. corner.Select(end => 1 - end)]];
            chosen.AddRange(pair.Where(ends => seen.Add(string.Concat(ends.Where((_, i) => Ranges[i].Varies)))));
        }

        return [.. chosen.Take(count)];
    }
}
