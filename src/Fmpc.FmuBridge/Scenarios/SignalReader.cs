using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>Reads the values of a scenario that are functions of time: numbers, formulas, tables and live inputs.</summary>
/// <param name="toml">Where problems go.</param>
/// <param name="resolve">Gives the full path of a file that the scenario names.</param>
internal sealed class SignalReader(TomlReader toml, Func<string, string> resolve)
{
    private static readonly Signal Unreadable = Signal.Constant(1);
    private readonly List<(TomlNode Node, TableColumn Column)> columns = [];

    /// <summary>The rows behind each signal that came from a table.</summary>
    public Dictionary<Signal, TableColumn> Tables { get; } = [];

    /// <summary>The references that are inputs of the FMU, each with what a simulated run feeds it.</summary>
    public OrderedDictionary<string, Signal?> Live { get; } = [];

    /// <summary>The time at which the first table ends, if there are tables.</summary>
    public double? TablesEnd => columns.Min(entry => (double?)entry.Column.Times[^1]);

    /// <summary>Whether a TOML table says where a signal comes from, rather than being part of a dotted name.</summary>
    public static bool IsSource(TomlNode node) => node.Table!.Any(entry => entry is ("table", { Value: string }) or ("input", { Value: bool })
        || (!node.Dotted && entry.Value.Table is null
            && Names.Nearest(entry.Key, ["table", "column", "input", "signal", "file"]) is not null));

    public Signal Formula(TomlNode? node) => toml.Expect(node, IsFormula, "a formula of t in quotes, or a finite number")?.Value switch
    {
        double number => Signal.Constant(number),
        string formula => toml.Attempt(node!, () => Signal.Parse(formula)) ?? Unreadable,
        _ => Unreadable,
    };

    public Signal FormulaOrTable(string name, TomlNode node)
    {
        if (node.Value is string path && path.EndsWith(".csv", StringComparison.OrdinalIgnoreCase))
        {
            toml.Problem(node.Key, $"text is read as a formula. For a file, write {{ table = {SafeText.Toml(path)} }}.");
            return Unreadable;
        }

        if (node.Table is null)
        {
            return Formula(node);
        }

        string? file = toml.Text(toml.Get(node, "table")), column = toml.Text(toml.Get(node, "column"));
        if (!node.Table.ContainsKey("table"))
        {
            toml.Problem(node.Key, "names no table. Write { table = \"profile.csv\", column = \"y\" }, or a formula in quotes.");
        }

        if (file is null || toml.Attempt(node, () => TableReader.Read(resolve(file), column ?? name, column is not null)) is not { } rows)
        {
            return Unreadable;
        }

        Signal signal = toml.Attempt(node, () => Signal.FromSamples(rows.Times, rows.Values)) ?? Unreadable;
        columns.Add((node, rows));
        Tables[signal] = rows;
        return signal;
    }

    public Signal Reference(string name, TomlNode node)
    {
        if (node.Table is null || node.Table.ContainsKey("table") || toml.Get(node, "input") is not { } input)
        {
            return FormulaOrTable(name, node);
        }

        toml.Expect(input, flag => flag.Value is true, "true");
        Live[name] = toml.Get(node, "signal") is { } signal ? FormulaOrTable(name, signal) : null;
        return new LiveSignal();
    }

    public void CheckTablesCover(double start, double stop)
    {
        // Times in a table are rounded when they are saved.
        double tolerance = 1e-6 * (stop - start);
        foreach ((TomlNode node, TableColumn table) in columns)
        {
            if (table.Times[0] > start + tolerance)
            {
                toml.Problem(node.Key, Invariant($"{table.File}, line {table.FirstLine}: the table begins at t = {table.Times[0]}, ")
                    + Invariant($"after the run's start at {start}. Add rows, or set simulation.start."));
            }

            if (table.Times[^1] < stop - tolerance)
            {
                toml.Problem(node.Key, Invariant($"{table.File}, line {table.LastLine}: the table ends at t = {table.Times[^1]}, ")
                    + Invariant($"before the run's stop at {stop}. Add rows, or lower simulation.stop."));
            }
        }
    }

    private static bool IsFormula(TomlNode node) => node.Value is string || (node.Value is double number && double.IsFinite(number));
}
