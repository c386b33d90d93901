using Fmpc.FmuBridge.Verification;

namespace Fmpc.FmuBridge.Tests.Verification;

[TestClass]
public sealed class StatisticsTest
{
    private static readonly UncertainRange[] Square = [new("a", 0, 1), new("b", 0, 1)];

    [TestMethod]
    [DataRow(299, 299, 0.990031)]
    [DataRow(298, 298, 0.989998)]
    [DataRow(1, 1, 0.05)]
    [DataRow(1, 2, 0.025321)]
    [DataRow(9, 10, 0.605837)]
    [DataRow(0, 50, 0)]
    [DataRow(0, 0, 0)]
    public void LeastShareHolding_IsTheExactBound(int held, int samples, double expected) =>
        Assert.AreEqual(expected, Statistics.LeastShareHolding(held, samples), 1e-6);

    /// <summary>
    /// A right bound is too high in at most 5 % of the repeats. More than 16 of 200 would happen to it one time in
    /// forty.
    /// </summary>
    [TestMethod]
    [DataRow(0.01)]
    [DataRow(0.1)]
    [DataRow(0.4)]
    public void LeastShareHolding_OverSeededRepeats_IsRightAndNotIdle(double failing)
    {
        double[] bounds = [.. Enumerable.Range(1, 200).Select(seed =>
        {
            var plan = new RunPlan(Square, 400, seed);
            Draw[] samples = [.. Enumerable.Range(0, plan.IndependentRuns).Select(plan.At)
                .Where(draw => draw.Kind == DrawKind.Random)];
            return Statistics.LeastShareHolding(
                samples.Count(draw => draw.Values.Max() >= Math.Sqrt(failing)), samples.Length);
        })];

        Console.WriteLine($"Too high in {bounds.Count(bound => bound > 1 - failing)} of 200.");
        Assert.IsLessThanOrEqualTo(16, bounds.Count(bound => bound > 1 - failing));
        Assert.IsGreaterThan(1 - failing - 0.05, bounds.Average());
    }

    [TestMethod]
    public void Influences_NameTheRangeThatMatters_EvenIfItsMiddleIsWorst()
    {
        Influence[] found = InfluencesOf(p => 0.8 - (2 * Math.Pow(p[1] - 0.5, 2)) + (0.1 * p[2]));

        Assert.AreEqual(("p1", true), (found[0].Range.Name, found[0].IsSignificant));
        Assert.AreEqual(0.5, found[0].WorstPosition, 0.15);
        Assert.IsGreaterThan(0.8, found[0].Explained);
        Assert.IsLessThan(0.1, found[1].Explained);
    }

    [TestMethod]
    public void Influences_OfNoiseOrAConstant_NameNone()
    {
        var random = new Random(1);

        Assert.IsFalse(InfluencesOf(_ => random.NextDouble()).Any(influence => influence.IsSignificant));
        Assert.IsFalse(InfluencesOf(_ => 0.3).Any(influence => influence.IsSignificant));
    }

    private static Influence[] InfluencesOf(Func<double[], double> share)
    {
        var plan = new RunPlan([.. Enumerable.Range(0, 3).Select(i => new UncertainRange($"p{i}", 0, 1))], 200, 1);
        return Statistics.Influences(
            plan.Ranges, Enumerable.Range(0, plan.IndependentRuns).Select(i => Sums.OutcomeOf(plan.At(i), share)),
            plan.IndependentRuns, 0);
    }
}
