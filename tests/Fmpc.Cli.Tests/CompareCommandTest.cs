using System.Globalization;

namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class CompareCommandTest
{
    [TestMethod]
    public void Compare_Paper_GivesThePublishedPicture()
    {
        using var example = new ExampleFolder("paper");
        example.Run("compare").Expect(0, "funnel", "original", "constrained", "Peak input");
        (string, double, double)[] expected =
            [("funnel", 0.3159, 15.574), ("original", 0.64, 13.6), ("constrained", 0.37, 5.7)];
        foreach ((string scheme, double ratio, double peak) in expected)
        {
            Assert.AreEqual(ratio, example.Figure("max_error_ratio", scheme), 0.05 * ratio, scheme);
            Assert.AreEqual(peak, example.Figure("peak_input", scheme), 0.05 * peak, scheme);
            double gap =
                Outputs(example, scheme).Zip(Outputs(example, "funnel"), (a, b) => Math.Abs(a - b)).Skip(100).Max();
            Assert.IsLessThan(0.015 * 1.05, gap, $"{scheme} after t = 4");
        }

        Assert.Contains("3 of 3 schemes held", File.ReadAllText(example.Result("report.html")));
    }

    [TestMethod]
    [DataRow("0.99", 0.52, 0.6)]
    [DataRow("0.5", 0.498, 0.501)]
    public void Compare_SmallerEpsilon_BindsTheAuxiliaryError(string epsilon, double least, double most)
    {
        using var example =
            new ExampleFolder("paper", ("0.99]", epsilon + "]"), ("stop = 10", "stop = 1\nstep = 0.0002"));
        example.Run("compare").Expect(0);

        // The second auxiliary error at the end of the first shift, as a share of its funnel.
        const double Time = 0.04, Step = 0.0002;
        double[] y = [.. Outputs(example, "constrained")];
        double error = y[200] - Math.Cos(Time), rate = ((y[201] - y[199]) / (2 * Step)) + Math.Sin(Time);
        double boundary = 0.1 + (11 * Math.Exp(-1.35 * Time)) - (7 * Math.Exp(-1.5 * Time));
        double auxiliary = rate + (error / (1 - Math.Pow(error / boundary, 2)));
        Assert.IsInRange(least, most, Math.Abs(auxiliary) / (0.5 + (1.5 * Math.Exp(-1.35 * Time))));
    }

    [TestMethod]
    public void Compare_SchemeThatCannotStart_IsReportedBesideTheOthers()
    {
        using var example = new ExampleFolder("paper", ("[0.94, 0.99]", "[0.9, 0.9, 0.9]"));
        example.Run("compare").Expect(2, "Did not start", "funnel.epsilon");
        Assert.Contains("2 of 3 schemes held", File.ReadAllText(example.Result("report.html")));
    }

    private static IEnumerable<double> Outputs(ExampleFolder example, string scheme) =>
        File.ReadLines(example.Result(scheme, "trajectory.csv")).Skip(1)
            .Select(line => double.Parse(line.Split(',')[1], CultureInfo.InvariantCulture));
}
