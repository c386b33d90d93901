using static System.Math;

namespace Fmpc.FmuBridge.Tests.Verification;

/// <summary>
/// Each failing set fills under 0.1 % of the ranges, so 100 random samples would find it less than one time in ten.
/// </summary>
[TestClass]
public sealed class SearchTest
{
    private const int Seeds = 3;

    private static readonly double[] Centre = [0.31, 0.67, 0.42, 0.58];

    private static readonly Dictionary<string, (int Ranges, Func<double[], double>[] Shares)> Cases = new()
    {
        // A simplex with edges of 0.15: 0.15³ / 6 = 0.056 %.
        ["corner of 3"] = (3, [p => 1.03 - (0.2 * (p[0] + 1 - p[1] + p[2]))]),

        // Most of the 1,024 corners are not tried. The simplex has edges of 0.5.
        ["corner of 10"] = (10, [p => 1.04 - (0.08 * p.Select((value, i) => i % 3 == 0 ? value : 1 - value).Sum())]),

        // An interval of 0.0008, a disc of radius 0.016 (0.08 %), and balls of radius 0.06 (0.09 %) and 0.11 (0.07 %).
        ["peak in 1"] = (1, [p => Bell(Distance(p, 1), 0.0004, 0.05)]),
        ["peak in 2"] = (2, [p => Bell(Distance(p, 2), 0.016, 0.15)]),
        ["peak in 3"] = (3, [p => Bell(Distance(p, 3), 0.06, 0.25)]),
        ["peak in 4"] = (4, [p => Bell(Distance(p, 4), 0.11, 0.35)]),
        ["cusp in 2"] = (2, [p => 0.032 / (Distance(p, 2) + 0.016)]),
        ["peak in 2 of 5"] = (5, [p => Bell(Distance(p, 2), 0.016, 0.25)]),

        // The worst corner, at 0.9, lies on another hill.
        ["decoy"] = (2, [p => Max(Bell(Distance(p, 2), 0.016, 0.15), 0.9 * p[0] * (1 - p[1]))]),

        // A strip of 0.0008 across the ranges, as a resonance makes one.
        ["ridge"] = (2, [p => Bell(Abs(p[1] - 0.2 - (0.5 * p[0] * p[0])), 0.0004, 0.05)]),
        ["beside a limit that is ridden"] = (2, [p => 0.999 + (0.0005 * p[0]), p => Bell(Distance(p, 2), 0.016, 0.2)]),
    };

    public static IEnumerable<string> Names => Cases.Keys;

    [TestMethod]
    [DynamicData(nameof(Names))]
    public void HundredRuns_FindTheFailingSet(string name)
    {
        Assert.AreEqual(Seeds, Enumerable.Range(1, Seeds).Count(seed =>
        {
            using var sums = new Sums(Cases[name].Ranges, 100, seed, Cases[name].Shares);
            Assert.AreEqual(100, sums.Journal.Count);
            return sums.Journal.Outcomes.Any(outcome => !outcome.Held);
        }));
    }

    [TestMethod]
    public void FlatShare_StaysInsideTheRanges()
    {
        using var sums = new Sums(2, 30, 1, _ => 0.5);

        Assert.AreEqual(
            30, sums.Journal.Outcomes.Count(outcome => outcome.Draw.Values.All(value => value is >= 0 and <= 1)));
    }

    private static double Distance(double[] point, int axes) =>
        Sqrt(point.Zip(Centre, (x, c) => (x - c) * (x - c)).Take(axes).Sum());

    /// <summary>A bell of some width that stands on 0.3, and passes 1 within a radius.</summary>
    private static double Bell(double distance, double radius, double width) =>
        0.3 + (0.7 * Exp(((radius * radius) - (distance * distance)) / (width * width)));
}
