using System.Globalization;
using System.Text.Json.Nodes;
using Fmpc.FmuBridge;

namespace Fmpc.Tests.Loops;

/// <summary>A run's result with the files that it wrote.</summary>
internal sealed class Outcome
{
    private readonly double[][] rows;

    public Outcome(RunResult result, string folder)
    {
        string[] lines = File.ReadAllLines(Path.Combine(folder, "trajectory.csv"));
        (Result, Header) = (result, lines[0].Split(','));
        rows = [.. lines.Skip(1).Select(line =>
            line.Split(',').Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)).ToArray())];
        Summary = JsonNode.Parse(File.ReadAllText(Path.Combine(folder, "summary.json")));
        Times = this["time"];
        Console.WriteLine($"{result.Explanation} Cost {result.Cost}, peak input {result.PeakInput}.\n{string.Join('\n', result.Log)}");
    }

    public RunResult Result { get; }

    public string[] Header { get; }

    public JsonNode Summary { get; }

    public double[] Times { get; }

    public double[] this[string column] => [.. rows.Select(row => row[Array.IndexOf(Header, column)])];

    public double At(string column, double time)
    {
        int row = ~Array.BinarySearch(Times, time - 1e-9);
        Assert.AreEqual(time, Times[row], 1e-9, "There is no row at this time.");
        return rows[row][Array.IndexOf(Header, column)];
    }

    /// <summary>The largest ‖e‖/ψ in the rows from a time on.</summary>
    public double RatioFrom(double time) => Times.Where(t => t >= time).Max(t => At("error", t) / At("boundary", t));

    public Outcome AssertHeld(double ratioBelow = 1)
    {
        Assert.AreEqual(RunVerdict.Held, Result.Verdict, Result.Explanation);
        Assert.IsLessThan(ratioBelow, Result.MaxErrorRatio);
        return this;
    }

    public void AssertMatches(string example) => ReferenceLoop.AssertMatches(example, AssertHeld().At);

    public void AssertInputWithin(double limit) =>
        Assert.IsTrue(this["u"].All(u => Math.Abs(u) <= limit), $"The peak input is {Result.PeakInput}.");

    public void AssertSameAs(Outcome other, string column, double tolerance)
    {
        Assert.HasCount(other.Times.Length, Times);
        Assert.IsLessThanOrEqualTo(
            tolerance, this[column]
                .Zip(other[column], (a, b) => double.IsNaN(a - b) ? double.MaxValue : Math.Abs(a - b)).Max());
    }
}
