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
        foreach ((string scheme, double ratio, double peak) in new[] { ("funnel", 0.3159, 15.574), ("original", 0.64, 13.6), ("constrained", 0.37, 5.7) })
        {
            Assert.AreEqual(ratio, example.Figure("max_error_ratio", scheme), 0.05 * ratio, scheme);
            Assert.AreEqual(peak, example.Figure("peak_input", scheme), 0.05 * peak, scheme);
            double gap = Outputs(example, scheme).Zip(Outputs(example, "funnel"), (a, b) => Math.Abs(a - b)).Skip(100).Max();
            Assert.IsLessThan(0.015 * 1.05, gap, $"{scheme} after t = 4");
        }

        Assert.Contains("3 of 3 schemes held", File.ReadAllText(example.Result("report.html")));
    }

    [TestMethod]
    public void Compare_SmallerEpsilon_BindsTheError()
    {
        // Left free, this scheme uses 37 % of the funnel.
        using var example = new ExampleFolder("paper", ("[0.94, 0.99]", "[0.35, 0.99]"));
        example.Run("compare").Expect(0);
        Assert.AreEqual(0.35, example.Figure("max_error_ratio", "constrained"), 0.002);
    }

    [TestMethod]
    public void Compare_SchemeThatCannotStart_IsReportedBesideTheOthers()
    {
        using var example = new ExampleFolder("paper", ("[0.94, 0.99]", "[0.9, 0.9, 0.9]"));
        example.Run("compare").Expect(2, "Did not start", "funnel.epsilon");
        Assert.Contains("2 of 3 schemes held", File.ReadAllText(example.Result("report.html")));
    }

    private static IEnumerable<double> Outputs(ExampleFolder example, string scheme) =>
        File.ReadLines(example.Result(scheme, "trajectory.csv")).Skip(1).Select(line => double.Parse(line.Split(',')[1], CultureInfo.InvariantCulture));
}
