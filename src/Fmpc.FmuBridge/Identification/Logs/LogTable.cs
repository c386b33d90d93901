using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Scenarios;

namespace Fmpc.FmuBridge.Identification;

/// <summary>A CSV log, whose columns are read on demand and share one origin of time.</summary>
internal sealed class LogTable(string file, DateOrder? order)
{
    private const double Day = 86_400;

    private readonly string text = TextFile.Read(file, TableReader.MaxMegabytes);
    private TableColumn? origin;

    /// <summary>Of all columns but those of the time.</summary>
    public string[] Headings => TableHeader.ValueHeadings(text, file);

    /// <exception cref="FmpcException">There is no such column, or it is not clear, or it has no numbers.</exception>
    public LogColumn Column(string name) => Read(name)
        ?? throw new FmpcException(
            $"{file}: the column '{SafeText.Excerpt(name)}' has no rows of numbers. Name another, or log it again.");

    /// <summary>The other columns that hold numbers. Those of remarks are passed over.</summary>
    /// <exception cref="FmpcException">There are too many to choose from, or one is not clear.</exception>
    public IEnumerable<LogColumn> ColumnsBesides(string[] names)
    {
        string[] others =
            [.. Headings.Except(names.Select(name => Find(name) is var header ? header.Row[header.Value] : name))];
        return others.Length <= Identifier.MostInputs + Identifier.MostOutputs
            ? others.Where(HoldsNumbers).Select(Read).OfType<LogColumn>()
            : throw new FmpcException($"{file} has {others.Length} columns to choose from. Name those that matter with --input and --output.");
    }

    private TableHeader Find(string name) => TableHeader.Find(text, file, name, required: true);

    private bool HoldsNumbers(string heading)
    {
        TableHeader header = Find(heading);
        string[] cells = [.. CsvRows.Split(text, header.Delimiter).Where(row => row.Line > header.Row.Line).Take(1000)
            .Select(row => row[header.Value]).Where(cell => cell.Any(char.IsAsciiDigit))];
        return cells.Count(cell => TableNumbers.Parse(cell) is null) <= cells.Length / 2;
    }

    private LogColumn? Read(string name)
    {
        TableHeader header = Find(name);
        TableColumn column = TableReader.ReadLog(text, file, header, order);
        if (column.Times.Length == 0)
        {
            return null;
        }

        // Dates count from a column's own first row, and columns may begin in different rows.
        origin ??= column;
        double later = column.First is { } first && origin.First is { } other ? first.SecondsAfter(other) : 0;
        later = (column.First is { HasDay: false } ? Math.IEEERemainder(later, Day) : later)
            - (origin.First is null ? 0 : origin.Times[0]);

        // The plant's variable is named without the unit. A name like der(x) or delay_s has none.
        string heading = header.Row[header.Value].TrimStart('#', '%', ' '), unit = TableHeader.UnitOf(heading);
        string? written = new[] { $"[{unit}]", $" ({unit})" }.FirstOrDefault(end =>
            unit.Length > 0 && heading.EndsWith(end, StringComparison.Ordinal));
        string bare = written is null ? heading : heading[..^written.Length].TrimEnd();
        return new LogColumn(
            name == header.Row[header.Value] && bare.Length > 0 ? bare : name,
            written is null ? null : unit,
            [.. column.Times.Select(time => time + later)],
            column.Values);
    }
}
