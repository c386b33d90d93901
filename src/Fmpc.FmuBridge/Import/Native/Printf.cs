using System.Globalization;
using System.Text.RegularExpressions;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Fills in a printf format from captured C arguments. It never writes through one, and reads only what is readable.
/// </summary>
internal static partial class Printf
{
    /// <summary>The message. A conversion for which no argument is left stays as it is written.</summary>
    /// <param name="format">The format.</param>
    /// <param name="words">The integer and pointer arguments.</param>
    /// <param name="reals">The floating-point arguments; null where the calling convention passes them among the
    /// words.</param>
    public static string Format(string format, Queue<long> words, Queue<double>? reals) =>
        Conversion().Replace(format, match =>
    {
        char kind = match.Value[^1];
        if (kind == '%')
        {
            return "%";
        }

        int? precision = null;
        if (match.Groups["width"].Value == "*")
        {
            words.TryDequeue(out _);
        }

        if (match.Groups["precision"] is { Success: true } given)
        {
            precision = given.Value != "*" ? int.Parse("0" + given.Value, CultureInfo.InvariantCulture)
                : words.TryDequeue(out long digits) && (int)digits >= 0 ? (int)digits : null;
        }

        bool isReal = "aefg".Contains(char.ToLowerInvariant(kind));
        if (isReal && reals != null)
        {
            return reals.TryDequeue(out double real) ? Real(real, kind, precision) : match.Value;
        }

        if (!words.TryDequeue(out long word))
        {
            return match.Value;
        }

        string size = match.Groups["size"].Value;
        bool wide =
            size is "ll" or "z" or "j" or "t" or "I64" || (size == "l" && !OperatingSystem.IsWindows()) || kind == 'p';
        ulong unsigned = wide ? (ulong)word : (uint)word;
        return kind switch
        {
            _ when isReal => Real(BitConverter.Int64BitsToDouble(word), kind, precision),
            's' => ForeignText.Read((nint)word) is string text
                ? text[..Math.Min(text.Length, precision ?? int.MaxValue)]
                : match.Value,
            'c' => ((char)(byte)word).ToString(),
            'd' or 'i' => (wide ? word : (int)word).ToString(CultureInfo.InvariantCulture),
            'u' => unsigned.ToString(CultureInfo.InvariantCulture),
            _ => unsigned.ToString(kind == 'X' ? "X" : "x", CultureInfo.InvariantCulture),
        };
    });

    private static string Real(double value, char kind, int? precision) => value.ToString(
        char.ToLowerInvariant(kind) == 'f'
            ? $"F{Math.Min(precision ?? 6, 17)}"
            : $"g{Math.Clamp(precision ?? 6, 1, 16) + (kind is 'e' or 'E' ? 1 : 0)}",
        CultureInfo.InvariantCulture);

    // The space flag is left out: "50 % done" is far more often text than a conversion.
    [GeneratedRegex(@"%%|%[-+#0]{0,4}(?<width>\*|[0-9]{0,3})(\.(?<precision>\*|[0-9]{0,3}))?(?<size>hh|h|ll|l|z|j|t|I64)?[diuxXpcsaAeEfFgG]")]
    private static partial Regex Conversion();
}
