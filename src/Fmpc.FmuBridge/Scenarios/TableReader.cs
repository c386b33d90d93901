using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>A column of a table against its time in seconds, which rises strictly.</summary>
internal sealed record TableColumn(string File, double[] Times, double[] Values, int FirstLine, int LastLine);

/// <summary>Reads one column of a CSV file. Whatever could be meant in two ways is refused with its line.</summary>
internal sealed class TableReader(string file, TableHeader header)
{
    public const int MaxMegabytes = 100;

    /// <exception cref="FmpcException">The file cannot be read, or is not clear.</exception>
    public static TableColumn Read(string file, string column, bool columnRequired)
    {
        string text = TextFile.Read(file, MaxMegabytes);
        return new TableReader(file, TableHeader.Find(text, file, column, columnRequired)).Read(text);
    }

    private TableColumn Read(string text)
    {
        string unit = TableHeader.UnitOf(header.Row[header.Time]);
        int unitLine = header.Row.Line;
        List<(int Line, string Time, string Value)> rows = [];
        foreach (CsvRow row in CsvRows.Split(text, header.Delimiter).Where(row => row.Line > header.Row.Line && !row.IsComment))
        {
            (string time, string value) = (row[header.Time], row[header.Value]);
            if (rows.Count == 0 && !time.Any(char.IsAsciiDigit) && (TableNumbers.Parse(value) is null || (value == "1" && time.Length > 0)))
            {
                // A row of units or descriptions.
                string written = time.Trim('[', ']', '(', ')', ' ');
                (unit, unitLine) = Seconds(written) is not null && written.Length > 0 ? (written, row.Line) : (unit, unitLine);
            }
            else if (MayBeShifted(row))
            {
                throw Error(row.Line, $"the row has {row.Cells.Count} cells where {header.Row.Cells.Count} are expected. "
                    + "Name every column in a header, and part cells with semicolons if numbers have decimal commas.");
            }
            else
            {
                rows.Add((row.Line, time, value));
            }
        }

        if (rows.Count < 2)
        {
            int line = rows.Count == 0 ? header.Row.Line : rows[0].Line;
            throw Error(line, "a table needs two rows of numbers or more. For a constant, write the number.");
        }

        (double factor, double divisor) = Seconds(unit)
            ?? throw Error(unitLine, $"the time unit '{SafeText.Excerpt(unit)}' is unknown. Use s, ms, us, min, h or d.");
        return Convert(rows, factor, divisor);
    }

    /// <summary>Whether a row's cells may stand under the wrong headings: split at decimal commas, or closed up over a gap.</summary>
    private bool MayBeShifted(CsvRow row) => header.Delimiter == ' '
        ? row.Cells.Count != header.Row.Cells.Count
        : row.Cells.Count > header.Row.Cells.Count && (header.Delimiter == ',' || header.Row.Line == 0);

    private TableColumn Convert(List<(int Line, string Time, string Value)> rows, double factor, double divisor)
    {
        char[] timeMarks = [.. rows.Select(row => TableNumbers.DecimalMark(row.Time)).OfType<char>().Distinct()];
        char[] valueMarks = [.. rows.Select(row => TableNumbers.DecimalMark(row.Value)).OfType<char>().Distinct()];
        double[] times = new double[rows.Count], values = new double[rows.Count];
        for (int i = 0; i < rows.Count; i++)
        {
            (int line, string time, string value) = rows[i];
            times[i] = Number(time, line, header.Time, timeMarks, valueMarks) * factor / divisor;
            values[i] = Number(value, line, header.Value, valueMarks, timeMarks);
            if (i > 0 && times[i] <= times[i - 1])
            {
                throw Error(line, times[i] < times[i - 1]
                    ? $"time runs backwards, from {rows[i - 1].Time} to {time}. Sort the rows by time."
                    : $"the time {time} comes twice. For a step, put the second row a little later.");
            }
        }

        return new(file, times, values, rows[0].Line, rows[^1].Line);
    }

    /// <summary>A unit of time as a fraction of seconds, which converts 40 ms to exactly 0.04.</summary>
    private static (double Factor, double Divisor)? Seconds(string unit) => unit.Trim().ToLowerInvariant() switch
    {
        "" or "-" or "s" or "sec" or "secs" or "sek" or "second" or "seconds" or "sekunden" => (1, 1),
        "ms" or "msec" or "millisecond" or "milliseconds" => (1, 1e3),
        "us" or "µs" or "μs" or "microseconds" => (1, 1e6),
        "ns" => (1, 1e9),
        "min" or "mins" or "minute" or "minutes" or "minuten" => (60, 1),
        "h" or "hr" or "hrs" or "hour" or "hours" or "stunden" => (3600, 1),
        "d" or "day" or "days" => (86_400, 1),
        _ => null,
    };

    /// <summary>The number in a cell. The decimal marks seen in its column, and in the other, settle a cell like 1,234.</summary>
    private double Number(string cell, int line, int column, char[] ownMarks, char[] otherMarks)
    {
        char mark = '.';
        if (TableNumbers.IsAmbiguous(cell))
        {
            char written = cell[^4];
            mark = (ownMarks, otherMarks) switch
            {
                ([char only], _) => only,
                ([], [char only]) when only == written => only,
                ([], []) when written == '.' || header.Delimiter == ';' => written,
                _ => throw Error(line, $"in {cell}, the '{written}' may mark decimals or thousands. "
                    + "Save the numbers without grouped thousands, and with one kind of decimal mark."),
            };
        }

        return TableNumbers.Parse(cell, mark) ?? throw Error(line, cell.Length == 0
            ? $"column '{Heading(column)}' has a gap. Fill in the value, or delete the row."
            : $"'{SafeText.Excerpt(cell)}' in column '{Heading(column)}' is not a finite number. Correct it, or delete the row.");
    }

    private string Heading(int column) => SafeText.Excerpt(header.Row[column]);

    private FmpcException Error(int line, string message) => new($"{file}, line {line}: {message}");
}
