using System.Globalization;

namespace Fmpc.Tests;

/// <summary>A closed loop from an independent solver: rows of time, outputs and inputs.</summary>
internal static class ReferenceLoop
{
    /// <summary>Each example's smallest funnel value and input limit, which set the tolerances.</summary>
    private static readonly Dictionary<string, (double Funnel, double Limit)> Scales = new()
    {
        ["paper"] = (0.1, 20),
        ["tight"] = (0.1, 6),
        ["flat-ramp"] = (0.1, 30),
        ["reactor"] = (4, 600),
        ["arm"] = (0.1, 38),
    };

    /// <summary>
    /// Asserts that, at every row, outputs are within 0.5 % of the funnel's smallest value and inputs within 0.5 % of
    /// the limit. <paramref name="actual"/> gives the value of a named column at a time.
    /// </summary>
    public static void AssertMatches(string example, Func<string, double, double> actual)
    {
        string[] lines = File.ReadAllLines(Repository.PathTo("tests", "references", example + ".csv"));
        string[] names = lines[0].Split(',');
        foreach (string line in lines.Skip(1))
        {
            double[] row = [.. line.Split(',').Select(cell => double.Parse(cell, CultureInfo.InvariantCulture))];
            for (int i = 1; i < names.Length; i++)
            {
                double scale = i <= names.Length / 2 ? Scales[example].Funnel : Scales[example].Limit;
                double value = actual(names[i], row[0]);
                Assert.IsLessThanOrEqualTo(
                    0.005 * scale, Math.Abs(value - row[i]),
                    $"{example}: {names[i]} at t = {row[0]} is {value}, not {row[i]}");
                Assert.IsTrue(double.IsFinite(value), $"{example}: {names[i]} at t = {row[0]} is {value}");
            }
        }
    }
}
