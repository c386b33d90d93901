using Fmpc.FmuBridge.Verification;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Verification;

/// <summary>The plan of the runs, and what keeps their results.</summary>
[TestClass]
public sealed class RunPlanTest
{
    [TestMethod]
    [DataRow(0, 0)]
    [DataRow(1, 2)]
    [DataRow(6, 64)]
    [DataRow(7, 100)]
    [DataRow(100, 100)]
    public void DefaultPlan_HasDifferentCornersAndEnoughSamples(int ranges, int corners)
    {
        var plan = new RunPlan(
            [new("fixed", 2, 2), .. Enumerable.Range(0, ranges).Select(i => new UncertainRange($"p{i}", -0.1, 0.7))],
            RunPlan.DefaultRuns, 1);
        ILookup<DrawKind, double[]> values =
            Enumerable.Range(0, plan.IndependentRuns).Select(plan.At).ToLookup(draw => draw.Kind, draw => draw.Values);

        Assert.HasCount(corners, values[DrawKind.Corner].Select(corner => string.Join(' ', corner)).Distinct());
        Assert.IsTrue(values[DrawKind.Corner]
            .All(corner => corner[0] == 2 && corner.Skip(1).All(value => value is -0.1 or 0.7)));
        Assert.IsGreaterThanOrEqualTo(299, values[DrawKind.Random].Count());
    }

    [TestMethod]
    public void ValueAt_IsShortButResolvesANarrowRange_AndWholeNumbersAreEquallyLikely()
    {
        Assert.AreEqual(3.666667, new UncertainRange("m", 3, 5).ValueAt(1.0 / 3));
        Assert.AreEqual(300.0003333, new UncertainRange("T", 300, 300.001).ValueAt(1.0 / 3), 1e-7);
        Assert.AreEqual(0, new UncertainRange("x", -1, 1).ValueAt(0.5));
        var count = new UncertainRange("n", 1, 3) { IsWhole = true };
        CollectionAssert.AreEqual(
            new[] { 1.0, 1, 2, 2, 3, 3 }, new[] { 0.01, 0.33, 0.34, 0.66, 0.67, 0.99 }.Select(count.ValueAt).ToArray());
    }

    [TestMethod]
    public void Journal_CutAnywhere_GoesOnToTheSameRuns()
    {
        using var folder = new TemporaryFolder();
        var plan = new RunPlan([new("a", 0, 1), new("b", 0, 1)], 20, 1);
        string whole = Complete(out _), path = folder.PathTo(Journal.FileName);
        long length = new FileInfo(path).Length;
        foreach (double kept in new[] { 0.01, 0.3, 0.8, 0.999 })
        {
            File.WriteAllBytes(path, File.ReadAllBytes(path)[..(int)(kept * length)]);

            Assert.AreEqual(whole, Complete(out int made));
            Assert.AreEqual(20 * (1 - kept), made, 1.5);
        }

        string Complete(out int made)
        {
            using Journal journal = Journal.Open(folder.Path);
            if (journal.Identity is null)
            {
                journal.Begin(new("a.toml", "", 20, 1, null));
            }

            made = 20 - journal.Count;
            Campaign.Complete(plan, journal, draws => draws.Reverse().ToList()
                .ForEach(draw => journal.Add(Sums.OutcomeOf(draw, p => p[0] * (1 - p[0]) * p[1]))));
            return string.Join('\n', journal.Outcomes.Select(outcome => Convert.ToHexString(Bytes.Of(outcome.Write))));
        }
    }

    [TestMethod]
    public void Envelope_FromWhatEachRunMoved_HoldsEveryPeak()
    {
        var span = new SimulationSettings(2, 12, 0.1, 1);
        Envelope worker = new(span), all = new(span);
        foreach (double peak in new[] { 3.0, -2, 1 })
        {
            var run = new Envelope(span);
            run.Add(1, [new(2, 0), new(7, peak), new(12, 0)]);
            all.Widen(worker.Widen(run.ToCells()));
        }

        Assert.AreEqual(3, all.Largest(1).Max(point => point.Value));
        Assert.AreEqual(-2, all.Least(1).Min(point => point.Value));
        Assert.AreEqual(1.5, all.Largest(1).MinBy(point => Math.Abs(point.Time - 4.5)).Value, 0.03);
        Assert.IsEmpty(all.Largest(0));
    }
}
