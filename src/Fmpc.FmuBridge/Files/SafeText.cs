using System.Globalization;
using System.Net;

namespace Fmpc.FmuBridge.Files;

/// <summary>Keeps names and messages from files as plain text wherever they are written.</summary>
internal static class SafeText
{
    /// <summary>One line for a terminal or a log: control characters are spelled out as \uXXXX.</summary>
    public static string Line(string text) =>
        string.Concat(text.Select(c => IsCommand(c) ? $"\\u{(int)c:X4}" : c.ToString()));

    /// <summary>As <see cref="Line"/>, but line breaks stay.</summary>
    public static string Lines(string text) => string.Join('\n', text.Replace("\r\n", "\n").Split('\n').Select(Line));

    /// <summary>The start of a text, to quote in a message.</summary>
    public static string Excerpt(string text) => Line(text.Length > 100 ? text[..100] + "..." : text);

    /// <summary>Text for an HTML element or a quoted attribute.</summary>
    public static string Html(string text) => WebUtility.HtmlEncode(Line(text));

    /// <summary>A CSV cell. A leading apostrophe keeps a spreadsheet from running it as a formula.</summary>
    public static string Csv(string text)
    {
        string cell = Line(text.TrimStart() is ['=' or '+' or '-' or '@', ..] ? "'" + text : text);
        return cell.AsSpan().ContainsAny(",;\"") ? $"\"{cell.Replace("\"", "\"\"")}\"" : cell;
    }

    /// <summary>A TOML string, which also serves as a quoted key.</summary>
    public static string Toml(string text) =>
        $"\"{Line(text.Replace("\\", "\\\\").Replace("\"", "\\\"")).Replace("\u00A0", "\\u00A0")}\"";

    /// <summary>Whether a character steers a terminal, breaks the line or turns the writing direction.</summary>
    private static bool IsCommand(char c) => char.GetUnicodeCategory(c)
        is UnicodeCategory.Control or UnicodeCategory.Format or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator;
}
