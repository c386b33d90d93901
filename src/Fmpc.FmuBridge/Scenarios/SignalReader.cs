using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>Reads the values of a scenario that are functions of time: numbers, formulas, tables and live inputs.</summary>
/// <param name="toml">Where problems go.</param>
/// <param name="resolve">Gives the full path of a file that the scenario names.</param>
/// <param name="shelf">Reads the tables, and puts their dates on the run's clock.</param>
internal sealed class SignalReader(TomlReader toml, Func<string, string> resolve, TableShelf shelf)
{
    private static readonly Signal Unreadable = Signal.Constant(1);
    private readonly List<(TomlNode Node, TableColumn Column)> columns = [];

    /// <summary>The tables whose time counts from the start of the run.</summary>
    private readonly HashSet<TomlNode> boundaries = [];

    /// <summary>The rows behind each signal that came from a table.</summary>
    public Dictionary<Signal, TableColumn> Tables { get; } = [];

    /// <summary>For each live input that has one, the signal that a simulated run feeds it.</summary>
    public Dictionary<Signal, Signal> Feeds { get; } = [];

    /// <summary>Whether a TOML table is a table's or a live input's beyond doubt, rather than a list by name.</summary>
    public static bool NamesItsSource(TomlNode node) =>
        node.Table!.Any(entry => entry is ("table", { Value: string }) or ("input", { Value: bool }));

    /// <summary>Whether a TOML table says where a signal comes from, rather than being part of a dotted name.</summary>
    public static bool IsSource(TomlNode node) => NamesItsSource(node) || (!node.Dotted && node.Table!.Any(entry =>
        entry.Value.Table is null
            && Names.Nearest(entry.Key, ["table", "column", "input", "signal", "file"]) is not null));

    /// <summary>The time at which the first table ends, if any does.</summary>
    public double? TablesEnd(double start) => columns.Where(entry => entry.Column.Period is null)
        .Min(entry => (double?)entry.Column.End + (boundaries.Contains(entry.Node) ? start : 0));

    /// <summary>
    /// A signal that the master knows: a number, a formula or a table. The name is that of a table's column by default.
    /// </summary>
    public Signal FormulaOrTable(string name, TomlNode node)
    {
        if (node.Value is string path && path.EndsWith(".csv", StringComparison.OrdinalIgnoreCase))
        {
            toml.Problem(node.Key,
                $"text is read as a formula. For a file, write {{ table = {SafeText.Toml(path)} }}.");
            return Unreadable;
        }

        return node.Table is null ? Formula(node) : Table(name, node);
    }

    /// <summary>A signal for the controller, which may also be an input of its FMU.</summary>
    public Signal Any(string name, TomlNode node)
    {
        if (node.Table is null || node.Table.ContainsKey("table") || toml.Get(node, "input") is not { } input)
        {
            return FormulaOrTable(name, node);
        }

        toml.Expect(input, flag => flag.Value is true, "true");
        var live = new LiveSignal();
        if (toml.Get(node, "signal") is { } signal)
        {
            Feeds[live] = FormulaOrTable(name, signal);
        }

        return live;
    }

    /// <summary>A signal on the funnel's clock, which starts with the run.</summary>
    public Signal Boundary(string name, TomlNode node)
    {
        int known = columns.Count;
        Signal signal = Any(name, node);
        boundaries.UnionWith(columns.Skip(known).Select(entry => entry.Node));
        return signal;
    }

    /// <summary>What a run takes a signal to be: itself, or what feeds a live input; null if nothing does.</summary>
    public Signal? InRun(Signal? signal) => signal is LiveSignal ? Feeds.GetValueOrDefault(signal) : signal;

    public void CheckTablesCover(double start, double stop)
    {
        // Times in a table are rounded when they are saved.
        double tolerance = 1e-6 * (stop - start);
        foreach ((TomlNode node, TableColumn table) in columns.Where(entry => entry.Column.Period is null))
        {
            double origin = boundaries.Contains(node) ? start : 0;
            if (origin + table.Times[0] > start + tolerance)
            {
                bool mayBeDates = table.First is null && table.Times[0] > 10_000;
                toml.Problem(node.Key,
                    Invariant(
                        $"{table.File}, line {table.FirstLine}: the table begins at t = {origin + table.Times[0]}, ")
                    + Invariant($"after the run's start at {start}. Add rows, or set simulation.{(table.First is null ? "start" : "date")}.")
                    + (mayBeDates
                        ? " If these numbers stand for dates, save them as dates, like 2024-01-15 13:00." : ""));
            }

            if (origin + table.End < stop - tolerance)
            {
                bool mayLackUnit = table.First is null && 30 * (table.End - table.Times[0]) < stop - start;
                toml.Problem(node.Key,
                    Invariant($"{table.File}, line {table.LastLine}: the table ends at t = {origin + table.End}, ")
                    + Invariant($"before the run's stop at {stop}. Add rows, or lower simulation.stop. If it repeats, add repeat = true.")
                    + (mayLackUnit
                        ? " If its times are not in seconds, say so in the heading, as in \"time [h]\"." : ""));
            }
        }
    }

    private static bool IsFormula(TomlNode node) =>
        node.Value is string || (node.Value is double number && double.IsFinite(number));

    private Signal Formula(TomlNode node) =>
        toml.Expect(node, IsFormula, "a formula of t in quotes, or a finite number")?.Value switch
        {
            double number => Signal.Constant(number),
            string formula => toml.Attempt(node, () => Signal.Parse(formula)) ?? Unreadable,
            _ => Unreadable,
        };

    private Signal Table(string name, TomlNode node)
    {
        string? file = toml.Text(toml.Get(node, "table")), column = toml.Text(toml.Get(node, "column"));
        bool isStepped = toml.Boolean(toml.Get(node, "steps")) ?? false;
        DateOrder? order = toml.Get(node, "dates") is { } dates ? toml.Choice<DateOrder>(dates) : null;
        TomlNode? repeat = toml.Get(node, "repeat");
        double? period = repeat?.Value is bool ? null : toml.Seconds(repeat, toml.Positive);
        if (!node.Table!.ContainsKey("table"))
        {
            toml.Problem(node.Key,
                "names no table. Write { table = \"profile.csv\", column = \"y\" }, or a formula in quotes.");
        }

        if (file is null || toml.Attempt(node, () =>
            Rows(new(resolve(file), column ?? name, column is not null, order))) is not { } rows)
        {
            return Unreadable;
        }

        Signal signal = toml.Attempt(node, rows.ToSignal) ?? Unreadable;
        columns.Add((node, rows));
        Tables[signal] = rows;
        return signal;

        TableColumn Rows(TableRequest request)
        {
            TableColumn read = shelf.Read(request) with { IsStepped = isStepped };
            return shelf.Place(read with { Period = repeat?.Value is true ? read.OwnPeriod : period });
        }
    }
}
