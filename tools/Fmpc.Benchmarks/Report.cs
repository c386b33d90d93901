using System.Runtime.InteropServices;
using Fmpc.Controller;

namespace Fmpc.Benchmarks;

/// <summary>The results as Markdown.</summary>
internal static class Report
{
    private const string Begin =
        "<!-- The benchmark writes from here. -->", End = "<!-- The benchmark writes up to here. -->";

    private static readonly (string Title, Func<Result, string> Cell)[] Columns =
    [
        ("Case", result => $"`{result.Name}`"),
        ("States", result => $"{result.States:N0}"),
        ("Set-up ms", result => $"{result.SetUpMs:N0}"),
        ("Memory MB", result => $"{result.MemoryMb:N0}"),
        ("Median µs", result => Time(result.MedianUs)),
        ("p99 µs", result => Time(result.P99Us)),
        ("Paced µs", result => Time(result.PacedUs)),
        ("p99 / shift", result => $"{result.ShareOfShift:0.##%}"),
        ("Error", result => $"{result.Error:0e0}"),
        ("acados median µs", result => Time(result.AcadosMedianUs)),
        ("acados p99 µs", result => Time(result.AcadosP99Us)),
        ("acados error", result => $"{result.AcadosError:0e0}"),
        ("acados / ours", result => $"{result.AcadosMedianUs / result.MedianUs:F2}"),
        ("RTI µs", result => Time(result.RealTimeIterationUs)),
        ("RTI error", result => $"{result.RealTimeIterationError:0e0}"),
    ];

    /// <summary>Pairs of cases of which the second has ten times the size.</summary>
    private static readonly (string Small, string Large)[] Tenfold =
        [("chain-24", "chain-240"), ("rod-50", "rod-500"), ("rod-200", "rod-2000"), ("plate-196", "plate-1936"),
            ("paper", "paper-tenfold-horizon")];

    public static string Header =>
        Line(Columns.Select(column => column.Title)) + "\n" + Line(Columns.Select(_ => "---"));

    public static string Row(Result result) => Line(Columns.Select(column => column.Cell(result)));

    /// <summary>What stands below the table.</summary>
    public static string Notes(IReadOnlyList<Result> results)
    {
        double? Median(string name) => results.FirstOrDefault(result => result.Name == name)?.MedianUs;
        IEnumerable<string> notes =
        [
            $"Measured on {Processor()}, under {RuntimeInformation.OSDescription} with {RuntimeInformation.FrameworkDescription}.",
            .. from pair in Tenfold
               let ratio = Median(pair.Large) / Median(pair.Small)
               where ratio is not null
               select $"`{pair.Large}` takes {ratio:F1} times as long as `{pair.Small}`.",
            .. from result in results
               where result.GrowthKb is not null
               select $"From solve {Measurement.WarmUp:N0} to {Measurement.LongRun:N0} of `{result.Name}` the memory in use changes by {result.GrowthKb:N0} kB.",
            .. results.Where(result => result.AcadosSettings is not null)
            .Select(result => $"acados on `{result.Name}`: {result.AcadosSettings}."),
            .. results.Where(result => result.Failure is not null)
            .Select(result => $"**`{result.Name}`:** {result.Failure}"),
        ];
        return string.Join('\n', notes.Select(note => "- " + note));
    }

    /// <summary>A page with the results in place of what stood between its marks.</summary>
    /// <exception cref="FmpcException">The page has no marks.</exception>
    public static string Insert(string page, IReadOnlyList<Result> results) =>
        page.Split([Begin, End], StringSplitOptions.None) is [var head, _, var tail]
        ? $"{head}{Begin}\n\n{Header}\n{string.Join('\n', results.Select(Row))}\n\n{Notes(results)}\n\n{End}{tail}"
        : throw new FmpcException($"The page needs the lines {Begin} and {End}, once each.");

    private static string Line(IEnumerable<string> cells) => $"| {string.Join(" | ", cells)} |";

    private static string Time(double? microseconds) =>
        microseconds < 100 ? $"{microseconds:F1}" : $"{microseconds:N0}";

    /// <summary>
    /// The mean number of processes that wanted to run in the last five minutes. The benchmark itself is one.
    /// </summary>
    private static string Load() => File.ReadAllText("/proc/loadavg").Split(' ')[1];

    private static string Processor()
    {
        string[] lines = File.Exists("/proc/cpuinfo") ? File.ReadAllLines("/proc/cpuinfo") : [];
        string? Field(string name) =>
            lines.FirstOrDefault(line => line.StartsWith(name, StringComparison.Ordinal))?.Split(':')[^1].Trim();
        return Field("model name") is { } name
            ? $"one of {Environment.ProcessorCount} cores of {name} (family {Field("cpu family")}), at a load of {Load()}"
            : $"{RuntimeInformation.ProcessArchitecture}";
    }
}
