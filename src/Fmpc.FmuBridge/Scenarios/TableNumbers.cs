using System.Globalization;
using System.Text.RegularExpressions;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>
/// Reads numbers as spreadsheets write them: with a decimal point or comma, and with or without grouped thousands.
/// </summary>
internal static partial class TableNumbers
{
    /// <summary>
    /// Whether a cell like 1.234 or 1,234 is a number both with a decimal mark and with a mark for thousands.
    /// </summary>
    public static bool IsAmbiguous(string cell) => Ambiguous().IsMatch(cell);

    /// <summary>The decimal mark that a cell shows beyond doubt, if any.</summary>
    public static char? DecimalMark(string cell)
    {
        int last = cell.AsSpan().LastIndexOfAny('.', ',');
        return last < 0 || IsAmbiguous(cell) ? null : cell.IndexOf(cell[last]) == last ? cell[last] : cell[last] == '.'
            ? ','
            : '.';
    }

    /// <summary>The finite number in a cell, or null. The given mark serves where the cell itself leaves it open.</summary>
    public static double? Parse(string cell, char mark = '.')
    {
        mark = DecimalMark(cell) ?? mark;
        string plain = cell.Replace('−', '-');
        if (Grouped().Match(plain) is { Success: true } grouped && grouped.Groups[1].Value[0] != mark)
        {
            plain = plain[..grouped.Length].Replace(grouped.Groups[1].Value, "") + plain[grouped.Length..];
        }

        return double.TryParse(
            plain.Replace(mark, '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            && double.IsFinite(value)
            ? value
            : null;
    }

    [GeneratedRegex("^[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}$")]
    private static partial Regex Ambiguous();

    [GeneratedRegex(@"^[-+]?[1-9][0-9]{0,2}([., '’\u202F])[0-9]{3}(?:\1[0-9]{3})*(?![0-9])")]
    private static partial Regex Grouped();
}
