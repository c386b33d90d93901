using System.Text.RegularExpressions;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>How a table is laid out: its delimiter, its header row, and which columns hold the time and the value.</summary>
/// <param name="Delimiter">What parts the cells.</param>
/// <param name="Row">The header. Its line is 0 for a table of two columns that has none.</param>
/// <param name="Time">The position of the time column.</param>
/// <param name="Value">The position of the value column.</param>
internal sealed partial record TableHeader(char Delimiter, CsvRow Row, int Time, int Value)
{
    private const int RowsSearched = 500;
    private const int CharactersSearched = 1 << 20;
    private const string Delimiters = "\t;,| ";
    private static readonly string[] DateNames = ["date", "datum", "fecha", "mess_datum"];
    private static readonly string[] TimeNames =
    [
        "time", "t", "zeit", "temps", "tiempo", "tempo", "tijd", "tid", "seconds", "timestamp", "datetime", "date_time",
        "date time",
        "date/time", "time stamp", "zeitstempel", "uhrzeit", .. DateNames,
    ];

    /// <summary>The position of a column of dates beside the column of clock times, if there is one.</summary>
    private int? Date { get; } =
        DateNames.SelectMany(name => Columns(Row, name)).Except([Time, Value]).Cast<int?>().FirstOrDefault();

    /// <summary>
    /// Finds the header that has a column. Unless the name is <paramref name="required"/>, a table's only value column
    /// will do.
    /// </summary>
    /// <exception cref="FmpcException">No header has the column and a time, or one has the column twice.</exception>
    public static TableHeader Find(string text, string file, string column, bool required)
    {
        string shown = SafeText.Excerpt(column);
        (char Delimiter, CsvRow[] Rows)[] readings = Readings(text);
        foreach ((char delimiter, CsvRow[] rows) in readings)
        {
            foreach (CsvRow row in rows.Where(row => row.Cells.Count > 1))
            {
                // Words in a title are no header: parted by blanks, it must stand right above the numbers.
                if (Columns(row, column) is [int value, ..] matches && TimeColumn(row, value) is int time
                    && (delimiter != ' ' || row == LastAboveNumbers(rows)))
                {
                    return matches.Length == 1
                        ? new(delimiter, row, time, value)
                        : throw new FmpcException(
                            $"{file}, line {row.Line}: {matches.Length} columns are named '{shown}'. Keep one.");
                }
            }
        }

        (char likeliest, CsvRow header) = Likeliest(readings, file, out int firstLine);
        int[] found = Columns(header, column);
        if (header.Cells.Count == 2 && (!required || found is [1]))
        {
            int time = TimeColumn(header, -1) ?? 0;
            return new(likeliest, header, time, 1 - time);
        }

        throw new FmpcException(
            header.Line == 0
                ? $"{file}, line {firstLine}: the table has no header. Add one like \"time,{shown}\" above the numbers."
            : found.Length > 0
                ? $"{file}, line {header.Line}: no column is named 'time'. Give that name to the column of times."
            : $"{file}, line {header.Line}: no column is named '{shown}'. {Names.Suggest(column, header.Cells)}");
    }

    /// <summary>The headings of all columns that do not tell the time.</summary>
    /// <exception cref="FmpcException">The table has no numbers, or no header.</exception>
    public static string[] ValueHeadings(string text, string file)
    {
        (char delimiter, CsvRow row) = Likeliest(Readings(text), file, out int firstLine);
        var header = row.Line > 0
            ? new TableHeader(delimiter, row, TimeColumn(row, -1) ?? 0, -1)
            : throw new FmpcException(
                $"{file}, line {firstLine}: the table has no header. Add one like \"time,u,y\" above the numbers.");
        return [.. row.Cells.Where((heading, i) => heading.Length > 0 && i != header.Time && i != header.Date)];
    }

    /// <summary>A row's time as it is written, with the date before it where that has a column of its own.</summary>
    public string TimeIn(CsvRow row) =>
        Date is { } date && row[Time].Contains(':') && Stamp.IsOne($"{row[date]} {row[Time]}")
            ? $"{row[date]} {row[Time]}"
            : row[Time];

    /// <summary>
    /// Whether a time is a date or a clock time. Digits alone, as in 2024011513, are one only under a heading that says
    /// "date".
    /// </summary>
    public bool IsStamp(string time) =>
        Stamp.IsOne(time) || (Row[Time].Contains("dat", StringComparison.OrdinalIgnoreCase) && Stamp.IsPlain(time));

    /// <summary>Which of day and month comes first, if the heading says so, as "Date (MM/DD/YYYY)" does.</summary>
    public DateOrder? Order => Row[Date ?? Time].ToLowerInvariant() switch
    {
        var heading when heading.Contains("mm/dd", StringComparison.Ordinal) => DateOrder.Mdy,
        var heading when heading.Contains("dd/mm", StringComparison.Ordinal) => DateOrder.Dmy,
        _ => null,
    };

    /// <summary>The unit in a heading like "time [ms]", "t (s)", "t/min" or "time_ms", or "".</summary>
    public static string UnitOf(string heading) => WithUnit().Match(heading).Groups["unit"].Value;

    private static (char Delimiter, CsvRow[] Rows)[] Readings(string text) =>
        [.. Delimiters.Select(mark => (mark, FirstRows(text, mark)))];

    /// <summary>The delimiter under which there are rows of numbers, and the header above the first of them.</summary>
    private static (char Delimiter, CsvRow Header) Likeliest(
        (char Delimiter, CsvRow[] Rows)[] readings, string file, out int firstLine)
    {
        (char likeliest, CsvRow[]? table) = readings.FirstOrDefault(reading => reading.Rows.Any(IsNumbers));
        firstLine = table?[0].Line
            ?? throw new FmpcException(
                $"{file} has no rows of numbers. A table needs a header like \"time,y\" and rows like \"0,1.5\".");
        CsvRow? header = table.TakeWhile(row => !IsNumbers(row))
            .LastOrDefault(row => row.Cells.Count > 1 && TimeColumn(row, -1) is not null);
        return (likeliest, header ?? LastAboveNumbers(table) ?? new(0, ["time", "value"]));
    }

    /// <summary>The rows in which a header is sought. One written as a comment, "# time y", loses its mark.</summary>
    private static CsvRow[] FirstRows(string text, char delimiter) =>
    [
        .. CsvRows.Split(text[..Math.Min(text.Length, CharactersSearched)], delimiter).Take(RowsSearched)
            .Select(row => delimiter == ' ' && row[0] is "#" or "%" ? row with { Cells = row.Cells[1..] } : row),
    ];

    /// <summary>
    /// The positions of the columns with a name: those that match exactly, or else those that differ in case or by a
    /// unit.
    /// </summary>
    private static int[] Columns(CsvRow row, string name)
    {
        Func<string, bool>[] tests =
        [
            cell => cell == name,
            cell => NameOf(cell) == name,
            cell => cell.Equals(name, StringComparison.OrdinalIgnoreCase),
            cell => NameOf(cell).Equals(name, StringComparison.OrdinalIgnoreCase),
        ];
        return tests.Select(test =>
            row.Cells.Index().Where(cell => test(cell.Item)).Select(cell => cell.Index).ToArray())
            .FirstOrDefault(matches => matches.Length > 0) ?? [];
    }

    /// <summary>A column named T is the time only if no other can be, since it is more often a temperature.</summary>
    private static int? TimeColumn(CsvRow row, int taken) => TimeNames.SelectMany(name => Columns(row, name))
        .Where(column => column != taken).OrderBy(column => NameOf(row[column]) == "T").Cast<int?>().FirstOrDefault();

    private static string NameOf(string heading)
    {
        string name = heading.TrimStart('#', '%', ' ');
        return name.Length <= 200 && WithUnit().Match(name) is { Success: true } match
            ? name[..match.Index].TrimEnd()
            : name;
    }

    private static bool IsNumbers(CsvRow row) => row.Cells.Any(cell => TableNumbers.Parse(cell) is not null)
        && row.Cells.Count(cell => TableNumbers.Parse(cell) is not null || Stamp.IsOne(cell)) > 1;

    private static CsvRow? LastAboveNumbers(CsvRow[] rows) =>
        rows.TakeWhile(row => !IsNumbers(row)).LastOrDefault(row => row.Cells.Count > 1);

    // Digits in brackets are an index, as in x[1], not a unit.
    [GeneratedRegex(@"(?:[\[(](?<unit>(?![0-9, ]+[\])])[^\[\]()]{1,30})[\])]|(?:/ ?| in )(?<unit>\S{1,30})|_(?<unit>[mu]?s|sec|min|h))$",
        RegexOptions.IgnoreCase)]
    private static partial Regex WithUnit();
}
