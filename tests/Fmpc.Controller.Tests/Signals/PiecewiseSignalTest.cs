namespace Fmpc.Controller.Tests.Signals;

[TestClass]
public sealed class PiecewiseSignalTest
{
    [TestMethod]
    public void FromTable_SameTimeTwice_JumpsThereAndNowhereElse()
    {
        Signal signal = Signal.FromTable([0, 2, 2, 5, 5], [1, 1, 4, 7, 0]).WithSmoothness(3);

        CollectionAssert.AreEqual(
            new double[] { 1, 1, 4, 0, 0 }, new[] { -1, 1.999999, 2, 5, 9 }.Select(signal.ValueAt).ToArray());
        Assert.AreEqual(5.5, signal.ValueAt(3.5), 1e-9);
    }

    [TestMethod]
    public void FromTable_Steps_HoldEachValueWithNoSlope()
    {
        Signal signal = Signal.FromTable([6, 22], [3, 1], steps: true, period: 24);
        double[] derivatives = [9, 9, 9];

        signal.Evaluate(21.9, derivatives);

        CollectionAssert.AreEqual(new double[] { 3, 0, 0 }, derivatives);
        CollectionAssert.AreEqual(
            new double[] { 3, 1, 3, 1, 1, 3 }, new[] { -3, 0, 6, 22, 29.9, 2406 }.Select(signal.ValueAt).ToArray());
    }

    [TestMethod]
    [DataRow(24)]
    [DataRow(25)]
    public void FromTable_RepeatingSamples_CloseSmoothlyWithOrWithoutTheLastRow(int rows)
    {
        double[] hours = [.. Enumerable.Range(0, rows).Select(hour => (double)hour)];
        Signal signal =
            Signal.FromTable(hours, [.. hours.Select(hour => Wave(hour % 24))], period: 24).WithSmoothness(2);
        double[] derivatives = new double[2];

        for (double time = -30; time < 80; time += 0.1)
        {
            signal.Evaluate(time, derivatives);
            Assert.AreEqual(Wave(time), derivatives[0], 1e-4);
            Assert.AreEqual(Math.PI / 12 * Wave(time + 6), derivatives[1], 1e-3);
        }

        static double Wave(double hour) => Math.Sin((Math.PI * hour / 12) + 0.3);
    }

    [TestMethod]
    public void FromTable_RepeatingRamp_IsASawtooth()
    {
        Signal signal = Signal.FromTable([0.1, 0.8], [0, 7], period: 0.7);

        Assert.AreEqual(6.9, signal.ValueAt(7.09), 1e-6);
        Assert.AreEqual(0.1, signal.ValueAt(7.11), 1e-6);
    }

    [TestMethod]
    [DataRow(new double[] { 0, 1, 1, 1 }, null)]
    [DataRow(new double[] { 0, 2, 1 }, null)]
    [DataRow(new double[] { 0, 2 }, 1.0)]
    [DataRow(new double[] { 0, 2 }, double.NaN)]
    public void FromTable_WrongTimesOrPeriod_IsRefused(double[] times, double? period) =>
        Assert.ThrowsExactly<FmpcException>(() => Signal.FromTable(times, times, period: period));
}
