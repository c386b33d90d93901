using System.Text;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>
/// A row of a table, with the line on which it starts. Its cells are trimmed, and empty ones at its end are dropped.
/// </summary>
internal sealed record CsvRow(int Line, List<string> Cells)
{
    public string this[int column] => column < Cells.Count ? Cells[column] : "";

    /// <summary>Whether the row starts with '#', other than as a spreadsheet's error such as #N/A or #REF!.</summary>
    public bool IsComment => this[0].StartsWith('#') && this[0] is not ("#N/A" or "#NV" or [_, .., '!' or '?']);
}

/// <summary>Splits text into cells. It accepts any text, since a title above the table need not be valid CSV.</summary>
internal static class CsvRows
{
    private const int LongestQuotedCell = 1000;

    /// <summary>The rows that are not empty. With a space as the delimiter, a run of blanks counts as one.</summary>
    public static IEnumerable<CsvRow> Split(string text, char delimiter)
    {
        var cell = new StringBuilder();
        (int line, bool blank) = (1, true);
        var row = new CsvRow(line, []);
        for (int i = 0; i <= text.Length; i++)
        {
            char next = i < text.Length ? text[i] : '\n';
            if (next == '"' && blank && ClosingQuote(text, i) is > 0 and int closing)
            {
                cell.Append(text[(i + 1)..closing].Replace("\"\"", "\""));
                line += text.AsSpan(i..closing).Count('\n');
                (i, blank) = (closing, false);
            }
            else if (next == '\n' || next == delimiter || (delimiter == ' ' && next == '\t'))
            {
                if (delimiter != ' ' || !blank)
                {
                    row.Cells.Add(cell.ToString().Trim());
                }

                cell.Clear();
                blank = true;
            }
            else
            {
                cell.Append(next);
                blank &= char.IsWhiteSpace(next);
            }

            if (next == '\n')
            {
                int used = row.Cells.FindLastIndex(content => content.Length > 0) + 1;
                row.Cells.RemoveRange(used, row.Cells.Count - used);
                if (used > 0)
                {
                    yield return row;
                }

                row = new CsvRow(++line, []);
            }
        }
    }

    private static int ClosingQuote(string text, int opening)
    {
        for (int i = opening + 1; i < Math.Min(text.Length, opening + LongestQuotedCell); i++)
        {
            if (text[i] == '"' && (++i == text.Length || text[i] != '"'))
            {
                return i - 1;
            }
        }

        return -1;
    }
}
