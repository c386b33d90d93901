using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>Reads one column of a CSV file. Whatever could be meant in two ways is refused with its line.</summary>
internal sealed class TableReader(string file, TableHeader header, DateOrder? order, bool isLog = false)
{
    public const int MaxMegabytes = 100;

    private const string ScenarioCure = "dates = \"dmy\" or dates = \"mdy\" beside table = in the scenario";
    private const string LogCure = "--dates dmy or --dates mdy";

    /// <exception cref="FmpcException">The file cannot be read, or is not clear.</exception>
    public static TableColumn Read(TableRequest request)
    {
        string text = TextFile.Read(request.File, MaxMegabytes);
        return new TableReader(request.File, TableHeader.Find(text, request.File, request.Column, request.IsRequired),
            request.Order).Read(text);
    }

    /// <summary>
    /// Reads a column of a log, and leaves out the rows where it has no value. A log may also have its newest row
    /// first, repeat a time or its header, hold on and off, and end in the middle of a row.
    /// </summary>
    /// <exception cref="FmpcException">The text is not clear.</exception>
    public static TableColumn ReadLog(string text, string file, TableHeader header, DateOrder? order) =>
        new TableReader(file, header, order, isLog: true).Read(text);

    private static string AsNumber(string cell) => cell.ToLowerInvariant() switch
    {
        "true" or "on" => "1",
        "false" or "off" => "0",
        _ => cell,
    };

    private TableColumn Read(string text)
    {
        string unit = TableHeader.UnitOf(header.Row[header.Time]);
        int unitLine = header.Row.Line;
        int cutLine = isLog && CsvRows.Split(text[(text.LastIndexOf('\n') + 1)..], header.Delimiter)
            .Any(row => row.Cells.Count < header.Row.Cells.Count)
            ? text.AsSpan().Count('\n') + 1
            : 0;
        List<(int Line, string Time, string Value)> rows = [];
        foreach (CsvRow row in CsvRows.Split(text, header.Delimiter)
            .Where(row => row.Line > header.Row.Line && !row.IsComment))
        {
            (string time, string value) = (header.TimeIn(row), row[header.Value]);
            if (rows.Count == 0 && !time.Any(char.IsAsciiDigit)
                && (TableNumbers.Parse(value) is null || (value == "1" && time.Length > 0)))
            {
                // A row of units or descriptions.
                string written = time.Trim('[', ']', '(', ')', ' ');
                (unit, unitLine) = TimeUnit.Named(written) is not null && written.Length > 0
                    ? (written, row.Line)
                    : (unit, unitLine);
            }
            else if (MayBeShifted(row))
            {
                throw Error(
                    row.Line, $"the row has {row.Cells.Count} cells where {header.Row.Cells.Count} are expected. "
                    + "Name every column in a header, and part cells with semicolons if numbers have decimal commas.");
            }
            else if (!isLog)
            {
                rows.Add((row.Line, time, value));
            }
            else if (time.Any(char.IsDigit) && AsNumber(value).Any(char.IsDigit) && value is not ['#', ..]
                && row.Line != cutLine)
            {
                rows.Add((row.Line, time, AsNumber(value)));
            }
        }

        if (rows.Count < 2)
        {
            if (isLog)
            {
                return new(file, [], [], header.Row.Line, header.Row.Line);
            }

            int line = rows.Count == 0 ? header.Row.Line : rows[0].Line;
            throw Error(line, "a table needs two rows of numbers or more. For a constant, write the number.");
        }

        return Convert(rows, unit, unitLine);
    }

    /// <summary>
    /// Whether a row's cells may stand under the wrong headings: split at decimal commas, or closed up over a gap.
    /// </summary>
    private bool MayBeShifted(CsvRow row) => header.Delimiter == ' '
        ? row.Cells.Count != header.Row.Cells.Count
        : row.Cells.Count > header.Row.Cells.Count && (header.Delimiter == ',' || header.Row.Line == 0);

    private TableColumn Convert(List<(int Line, string Time, string Value)> rows, string unitName, int unitLine)
    {
        string hours = IsMinutesAndSeconds(unitName, rows[0].Time) ? "0:" : "";
        bool isStamped = header.IsStamp(hours + rows[0].Time);
        char[] timeMarks = isStamped
            ? []
            : [.. rows.Select(row => TableNumbers.DecimalMark(row.Time)).OfType<char>().Distinct()];
        char[] valueMarks = [.. rows.Select(row => TableNumbers.DecimalMark(row.Value)).OfType<char>().Distinct()];
        Stamp? first = null;
        double[] times;
        if (isStamped)
        {
            var column = new StampColumn([.. rows.Select(row => hours + row.Time)], (i, message) =>
                Error(rows[i].Line, message));
            (first, times) = column.Read(order ?? header.Order, isLog ? LogCure : ScenarioCure);
        }
        else
        {
            TimeUnit unit = TimeUnit.Named(unitName)
                ?? throw Error(unitLine,
                    $"the time unit '{SafeText.Excerpt(unitName)}' is unknown. Use s, ms, us, min, h or d.");
            times =
                [.. rows.Select(row => unit.ToSeconds(Number(row.Time, row.Line, header.Time, timeMarks, valueMarks)))];
        }

        double[] values = [.. rows.Select(row => Number(row.Value, row.Line, header.Value, valueMarks, timeMarks))];
        if (isLog && times[^1] < times[0])
        {
            rows.Reverse();
            Array.Reverse(values);
            Array.Reverse(times);
        }

        for (int i = 1; i < rows.Count; i++)
        {
            if (times[i] < times[i - 1])
            {
                throw Error(rows[i].Line,
                    $"time runs backwards, from {rows[i - 1].Time} to {rows[i].Time}. Sort the rows by time."
                    + (isStamped
                        ? " If the clocks were put back here, save the times in UTC, or with their offsets." : ""));
            }

            if (i > 1 && times[i] == times[i - 2] && !isLog)
            {
                throw Error(rows[i].Line,
                    $"the time {rows[i].Time} comes three times. A jump takes two rows; save the times with more digits.");
            }
        }

        return new(file, times, values, rows[0].Line,
            rows[^1].Line)
        { First = first, NamesItsUnit = isStamped || unitName is not ("" or "-") };
    }

    /// <summary>A time like 01:30 is hours and minutes, unless the heading says otherwise or it has decimals.</summary>
    private static bool IsMinutesAndSeconds(string unit, string time) =>
        time.Length <= 12 && time.AsSpan().Count(':') == 1
        && (unit.ToLowerInvariant() is "mm:ss" or "m:ss" or "min:s" or "min:sec"
            || time.AsSpan(time.IndexOf(':')).ContainsAny('.', ','));

    /// <summary>
    /// The number in a cell. The decimal marks seen in its column, and in the other, settle a cell like 1,234.
    /// </summary>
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
