using System.Globalization;
using System.Text.RegularExpressions;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>Which comes first in a date like 01/02/2024: the day (<c>dmy</c>) or the month (<c>mdy</c>).</summary>
internal enum DateOrder { Dmy, Mdy }

/// <summary>A date with a clock time, or a clock time alone, as weather files and loggers write them.</summary>
/// <param name="Written">What it says, counted from the calendar's beginning, or from midnight if it has no day.</param>
/// <param name="HasDay">Whether it has a date.</param>
/// <param name="Zone">Its offset from UTC, if it gives one.</param>
internal sealed partial record Stamp(TimeSpan Written, bool HasDay, TimeSpan? Zone)
{
    /// <summary>The year of a date that names none. It is no leap year, as in typical-year weather files.</summary>
    public const int TypicalYear = 2001;

    private const string Clock =
        @"(?<h>\d{1,2}):(?<min>\d\d)(?::(?<s>\d\d(?:[.,]\d{1,9})?))?(?:\s?(?<half>[ap])\.?m\.?)?";
    private const string ZoneText = @"(?: ?(?<utc>Z|UTC|GMT))?(?: ?(?<sign>[-+])(?<zh>\d\d):?(?<zm>\d\d)?)?";
    private const string Date = @"(?:\p{L}{2,9}\.?,? )??(?:(?<y>\d{4})[-/.](?<m>\d\d?)[-/.](?<d>\d\d?)"
        + @"|(?<a>\d\d?)[-/.](?<b>\d\d?)[-/.](?<y>\d{4}|\d\d)|(?<a>\d\d?)/(?<b>\d\d?)|(?<d>\d\d?)\.(?<m>\d\d?)\."
        + @"|(?<d>\d\d?)\.?[- /](?<name>\p{L}{3,9})\.?[- /](?<y>\d{4}|\d\d)|(?<name>\p{L}{3,9})\.? (?<d>\d\d?),? (?<y>\d{4}))";

    private const string Packed =
        @"(?<y>\d{4})(?<m>\d\d)(?<d>\d\d)[T:_ ]?(?:(?<h>\d\d)(?::?(?<min>\d\d)(?::?(?<s>\d\d))?)?)?";
    private const string Pattern =
        $"^(?:{Date}(?:(?:T|_|,? +){Clock}{ZoneText})?|{Clock}{ZoneText}|{Packed}{ZoneText})$";

    private static readonly string[] Months =
        ["jan", "feb", "mar mär mrz", "apr", "may mai", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec dez"];

    private TimeSpan SinceMidnight => new(Written.Ticks % TimeSpan.TicksPerDay);

    /// <summary>Whether a cell has the form of a date or a clock time. A plain number has not.</summary>
    public static bool IsOne(string cell) => Form().IsMatch(cell) && !cell.All(char.IsAsciiDigit);

    /// <summary>
    /// Whether a cell is a date or a clock time whose meaning does not depend on the order of day and month.
    /// </summary>
    public static bool IsPlain(string cell) =>
        Parse(cell, DateOrder.Dmy) is { } stamp && stamp == Parse(cell, DateOrder.Mdy);

    /// <summary>Null if the cell is no date or clock time, or none that exists. 24:00 is the end of its day.</summary>
    /// <param name="cell">The text. Digits alone are read as in 2024011513.</param>
    /// <param name="order">Which of day and month comes first, where the form leaves that open. With dots, the day
    /// always does.</param>
    /// <param name="year">The year to take in place of the one that is written.</param>
    public static Stamp? Parse(string cell, DateOrder order, int? year = null)
    {
        bool hasForeignDigit = cell.Any(letter => char.IsDigit(letter) && !char.IsAsciiDigit(letter));
        if (hasForeignDigit || Form().Match(cell) is not { Success: true } match || TimeOfDay(match) is not { } time)
        {
            return null;
        }

        var offset = new TimeSpan(Number(match, "zh") ?? 0, Number(match, "zm") ?? 0, 0);
        TimeSpan? zone = match.Groups["sign"].Value switch
        {
            "+" => offset,
            "-" => -offset,
            _ =>
            match.Groups["utc"].Success ? offset : null
        };
        bool isDayFirst =
            order == DateOrder.Dmy || (match.Groups["a"] is { Success: true } a && cell[a.Index + a.Length] == '.');
        if ((Number(match, "d") ?? Number(match, isDayFirst ? "a" : "b")) is not { } day)
        {
            return new(time, false, zone);
        }

        int month =
            Number(match, "m") ?? Number(match, isDayFirst ? "b" : "a") ?? MonthNamed(match.Groups["name"].Value);
        year ??= Number(match, "y") is { } written
            ? CultureInfo.InvariantCulture.Calendar.ToFourDigitYear(written)
            : TypicalYear;
        return year >= 1 && month is >= 1 and <= 12 && day >= 1 && day <= DateTime.DaysInMonth(year.Value, month)
            ? new(new TimeSpan(new DateTime(year.Value, month, day).Ticks) + time, true, zone)
            : null;
    }

    /// <summary>Zones count if both have one. A clock time is taken on the other's day.</summary>
    public double SecondsAfter(Stamp other)
    {
        TimeSpan own = HasDay && !other.HasDay ? SinceMidnight : Written;
        TimeSpan others = other.HasDay && !HasDay ? other.SinceMidnight : other.Written;
        return (own - others - ((Zone - other.Zone) ?? TimeSpan.Zero)).TotalSeconds;
    }

    private static TimeSpan? TimeOfDay(Match match)
    {
        int hour = Number(match, "h") ?? 0, minute = Number(match, "min") ?? 0;
        decimal second = match.Groups["s"] is { Success: true } s
            ? decimal.Parse(s.Value.Replace(',', '.'), CultureInfo.InvariantCulture)
            : 0;
        string half = match.Groups["half"].Value.ToLowerInvariant();
        if (minute > 59 || second >= 61 || (half.Length > 0 && hour > 12) || (hour > 24 && match.Groups["h"].Index > 0))
        {
            return null;
        }

        hour = half.Length == 0 ? hour : (hour % 12) + (half == "p" ? 12 : 0);
        return new TimeSpan(hour, minute, 0) + new TimeSpan((long)(second * TimeSpan.TicksPerSecond));
    }

    private static int MonthNamed(string name) =>
        Array.FindIndex(Months, names =>
            names.Split(' ').Any(start => name.StartsWith(start, StringComparison.OrdinalIgnoreCase))) + 1;

    private static int? Number(Match match, string group) =>
        int.TryParse(match.Groups[group].ValueSpan, NumberStyles.None, CultureInfo.InvariantCulture, out int number)
            ? number
            : null;

    [GeneratedRegex(Pattern, RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture)]
    private static partial Regex Form();
}
