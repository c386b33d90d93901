using System.Globalization;

namespace Fmpc.FmuRuntime.Tests;

/// <summary>What another program did.</summary>
internal sealed record Outcome(int Status, string Output, string Errors)
{
    public string[] LogLines => Errors.Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries);

    public static Outcome Of(
        string program, IEnumerable<string> arguments, string folder, params (string Name, string Value)[] environment)
    {
        var (status, output, errors) = ChildProcess.Run(program, arguments, folder, environment);
        return new(status, output, errors);
    }

    /// <summary>The columns of a CSV text by name.</summary>
    public static Dictionary<string, double[]> Columns(string csv)
    {
        string[][] rows =
            [.. csv.Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split(','))];
        return rows[0].Index().DistinctBy(column => column.Item).ToDictionary(
            column => column.Item.Trim(' ', '"'),
            column =>
                rows.Skip(1).Select(row => double.Parse(row[column.Index], CultureInfo.InvariantCulture)).ToArray());
    }

    /// <summary>
    /// Asserts that a CSV text matches the paper's loop. Of several rows at one time, the last counts: it follows the event.
    /// </summary>
    public static void AssertPaper(string csv, Func<string, string> columnOf = null)
    {
        Dictionary<string, double[]> columns = Columns(csv);
        ReferenceLoop.AssertMatches("paper", (name, time) =>
            columns[columnOf?.Invoke(name)
                ?? name][Array.FindLastIndex(columns["time"], row => Math.Abs(row - time) < 1e-6)]);
    }

    public Outcome Succeeded()
    {
        Assert.AreEqual(0, Status, Errors + Output[..Math.Min(Output.Length, 2000)]);
        return this;
    }
}
