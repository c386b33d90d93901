using Fmpc.FmuBridge.Simulation;

namespace Fmpc.FmuBridge.Tests.Simulation;

/// <summary>What keeps a long run's record small.</summary>
[TestClass]
public sealed class RecordingTest
{
    [TestMethod]
    public void Trace_Short_KeepsEveryFinitePoint()
    {
        var trace = new Trace("y");
        TracePoint[] points = [.. Enumerable.Range(0, 2048).Select(i => new TracePoint(i, i % 7 / 3))];
        Array.ForEach(points, point => trace.Add(point.Time, point.Value));
        trace.Add(3000, double.NaN);

        CollectionAssert.AreEqual(points, trace.Points.ToArray());
    }

    [TestMethod]
    public void Trace_MillionPoints_KeepsItsPeaksAndEnds()
    {
        var trace = new Trace("y");
        for (int i = 0; i <= 1_000_000; i++)
        {
            trace.Add(i, i switch { 123_457 => 5, 765_431 => -7, _ => Math.Sin(i) });
        }

        IReadOnlyList<TracePoint> points = trace.Points;
        Assert.IsInRange(1024, 2050, points.Count);
        Assert.AreEqual((0, 1_000_000), (points[0].Time, points[^1].Time));
        CollectionAssert.IsSubsetOf(new TracePoint[] { new(123_457, 5), new(765_431, -7) }, points.ToArray());
    }

    [TestMethod]
    public void DurationHistogram_GivesQuantilesWithinItsResolution()
    {
        var histogram = new DurationHistogram();
        Assert.AreEqual(default, histogram.Summarize());
        for (int i = 1000; i >= 0; i--)
        {
            histogram.Add(i);
        }

        SolveTimes times = histogram.Summarize();
        Assert.AreEqual(500, times.Median, 1.5);
        Assert.AreEqual(990, times.P99, 3);
        Assert.AreEqual(1000, times.Max);
    }

    [TestMethod]
    public void RunLog_Long_KeepsItsStartAndEnd()
    {
        var log = new RunLog();
        for (int i = 1; i <= 1000; i++)
        {
            log.Add("plant", $"{i}");
        }

        CollectionAssert.AreEqual(
            new[] { "plant: 100", "(800 lines are left out.)", "plant: 901" }, log.Lines().Skip(99).Take(3).ToArray());
        Assert.HasCount(201, log.Lines());
    }

    [TestMethod]
    public void TrajectoryWriter_AwkwardNames_StayTextAndDistinct() => Assert.AreEqual(
        "time,error,\"a[1,2]\",'=u,status,reference.error,\"reference.a[1,2]\",error_,boundary,status_,boundary_\n",
        TrajectoryWriter.Header(["error", "a[1,2]"], ["=u", "status"], ["boundary"]));
}
