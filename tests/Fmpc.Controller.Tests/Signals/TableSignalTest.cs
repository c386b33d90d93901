using static Fmpc.Controller.Tests.Signals.FormulaTest;

namespace Fmpc.Controller.Tests.Signals;

[TestClass]
public sealed class TableSignalTest
{
    [TestMethod]
    [DataRow(1, 0.1, 0, 1e-6)]
    [DataRow(2, 0.1, 0, 1e-6)]
    [DataRow(2, 0.1, 0.4, 1e-6)]
    [DataRow(2, 0.5, 0, 2e-3)]
    [DataRow(3, 0.04, 0, 1e-8)]
    [DataRow(5, 0.1, 0, 1e-6)]
    public void Evaluate_SmoothRows_FollowsTheFunction(int order, double spacing, double jitter, double tolerance)
    {
        double[] times =
            [.. Enumerable.Range(0, (int)(10 / spacing) + 1).Select(i => spacing * (i + (jitter * Math.Sin(i * i))))];
        Signal signal = Signal.FromSamples(times, [.. times.Select(Math.Cos)]).WithSmoothness(order);
        for (double time = 0; time <= times[^1]; time += 0.0037)
        {
            double[] actual = Derivatives(signal, time, order + 1);
            for (int k = 0; k <= order; k++)
            {
                Assert.AreEqual(Math.Cos(time + (k * Math.PI / 2)), actual[k], tolerance * Math.Pow(4 / spacing, k),
                    $"order {k} at {time}");
            }
        }
    }

    [TestMethod]
    [DataRow(new[] { 0, 5, 5.01, 10 }, new double[] { 0, 0, 1, 1 })]
    [DataRow(new double[] { 0, 1, 2, 3 }, new double[] { 0, 1, 1, 0 })]
    [DataRow(new double[] { 0, 1, 2, 10, 11, 12 }, new double[] { 0, 2, 3, 3, 2, 0 })]
    [DataRow(new[] { 0, 0.1, 3, 3.2, 20, 21, 60, 61 }, new[] { 0, 1, 1.1, 5, 5, -2, -1.9, 0 })]
    [DataRow(new double[] { 0, 1, 2, 3, 4, 5, 6, 7 }, new double[] { 0, 0, 0, 1, 1, 0, 0, 0 })]
    public void Evaluate_TypedRows_IsSmoothAndStaysBetweenNeighbours(double[] times, double[] values)
    {
        for (int order = 1; order <= 5; order++)
        {
            Signal signal = Signal.FromSamples(times, values).WithSmoothness(order);
            for (int row = 0; row < times.Length - 1; row++)
            {
                Assert.AreEqual(values[row], signal.ValueAt(times[row]));
                double length = times[row + 1] - times[row];
                for (double share = 0; share < 1; share += 0.01)
                {
                    double value = signal.ValueAt(times[row] + (share * length));
                    Assert.IsInRange(Math.Min(values[row], values[row + 1]) - 1e-9,
                        Math.Max(values[row], values[row + 1]) + 1e-9, value);
                }

                double[] left = Derivatives(signal, Math.BitDecrement(times[row + 1]), order + 1);
                double[] right = Derivatives(signal, times[row + 1], order + 1);
                for (int k = 0; k <= order; k++)
                {
                    Assert.AreEqual(left[k], right[k], 1e-6 * Math.Pow(1 + (10 / length), k),
                        $"derivative {k} of {order} at row {row + 1}");
                }
            }
        }
    }

    [TestMethod]
    [DataRow(10_000, 6)]
    [DataRow(10_000, 4)]
    [DataRow(100_000, 6)]
    public void Evaluate_DenseRoundedRows_HasQuietDerivatives(int rows, int digits)
    {
        double[] times = [.. Enumerable.Range(0, rows + 1).Select(i => 10.0 * i / rows)];
        Signal signal =
            Signal.FromSamples(times, [.. times.Select(time => Math.Round(Math.Cos(time), digits))]).WithSmoothness(3);
        double rounding = Math.Pow(10, -digits);
        for (double time = 0; time <= 10; time += 0.0037)
        {
            double[] actual = Derivatives(signal, time, 3);
            Assert.AreEqual(Math.Cos(time), actual[0], 3 * rounding);

            // Rounding leaves about 20·rounding/spacing² in a second derivative, and the rows kept are 0.1 apart or more.
            Assert.AreEqual(-Math.Cos(time), actual[2], 20 * rounding / (0.1 * 0.1));
        }

        Assert.AreEqual(Math.Cos(10.2), signal.ValueAt(10.2), 0.01);
    }

    [TestMethod]
    public void Evaluate_DenseRowsWithASpike_KeepsIt()
    {
        double[] times = [.. Enumerable.Range(0, 10_001).Select(i => i / 1000.0)];
        Assert.AreEqual(5.013,
            Signal.FromSamples(times, [.. times.Select(time => time == 5.003 ? 5.013 : time)]).ValueAt(5.003));
    }

    [TestMethod]
    public void Evaluate_RampWithACorner_IsStraightAwayFromIt()
    {
        double[] times = [.. Enumerable.Range(0, 21).Select(i => (double)i)];
        Signal signal = Signal.FromSamples(times, [.. times.Select(time => Math.Min(time, 10))]).WithSmoothness(3);
        Assert.AreEqual(8.4, signal.ValueAt(8.4), 1e-12);
        Assert.AreEqual(10, signal.ValueAt(10.4), 1e-12);
    }

    [TestMethod]
    public void Evaluate_PastTheRows_GoesOnAndLevelsOff()
    {
        Signal ramp = Signal.FromSamples([0, 8], [0, 8]).WithSmoothness(2);
        Assert.AreEqual(3, ramp.ValueAt(3), 1e-12);
        Assert.AreEqual(8.1, ramp.ValueAt(8.1), 1e-3);
        CollectionAssert.AreEqual(new double[] { 9, 0, 0 }, Derivatives(ramp, 1e9, 3));
        Assert.AreEqual(-1, ramp.ValueAt(-50));
    }

    [TestMethod]
    [DataRow(new double[] { 0 }, new double[] { 1 }, "two rows")]
    [DataRow(new double[] { 0, 1 }, new double[] { 1 }, "2 times and 1 values")]
    [DataRow(new double[] { 0, 1, 1 }, new double[] { 1, 2, 3 }, "Row 3")]
    [DataRow(new double[] { 0, 1 }, new[] { 1, double.NaN }, "Row 2")]
    public void FromSamples_BadRows(double[] times, double[] values, string expected) =>
        Assert.Contains(expected, Assert.ThrowsExactly<FmpcException>(() => Signal.FromSamples(times, values)).Message);
}
