using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>Turns a column of dates or clock times into seconds from its first row.</summary>
/// <param name="cells">The column.</param>
/// <param name="error">Makes the exception from a row's position and what is wrong there.</param>
internal sealed class StampColumn(IReadOnlyList<string> cells, Func<int, string, FmpcException> error)
{
    private const double Day = 86_400;

    /// <param name="order">Which of day and month comes first, if the user has said.</param>
    /// <param name="setting">How the user can say it.</param>
    /// <exception cref="FmpcException">A cell is no date, or the dates can be read in two ways.</exception>
    public (Stamp First, double[] Seconds) Read(DateOrder? order, string setting)
    {
        Stamp?[] stamps = order is { } given ? Parse(given) : ParseEitherWay(setting);
        if (Array.FindIndex(stamps, stamp => stamp is null || stamp.HasDay != stamps[0]!.HasDay) is >= 0 and int bad)
        {
            throw error(bad,
                $"'{SafeText.Excerpt(cells[bad])}' is not a valid date or time{(bad > 0 ? " like those above it" : "")}. "
                + "Correct it, as in 2024-01-15 13:00, or delete the row.");
        }

        Stamp first = stamps[0]!;
        double[] seconds = [.. stamps.Select(stamp => stamp!.SecondsAfter(first))];
        double days = 0;
        for (int i = 1; i < seconds.Length && !first.HasDay; i++)
        {
            // A clock that goes back by half a day or more has passed midnight.
            days += seconds[i] + days <= seconds[i - 1] - (Day / 2) ? Day : 0;
            seconds[i] += days;
        }

        return (first, seconds);
    }

    private static int Valid(Stamp?[] stamps) => stamps.TakeWhile(stamp => stamp is not null).Count();

    private static bool Rises(Stamp?[] stamps) =>
        stamps.Zip(stamps.Skip(1)).All(pair => pair.First?.Written <= pair.Second?.Written);

    /// <summary>
    /// A typical-year weather file takes each month from another year. Its dates rise only if the years are left out.
    /// </summary>
    private Stamp?[] Parse(DateOrder order)
    {
        Stamp?[] stamps = [.. cells.Select(cell => Stamp.Parse(cell, order))];
        Stamp?[] typical = Rises(stamps)
            ? stamps
            : [.. cells.Select(cell => Stamp.Parse(cell, order, Stamp.TypicalYear))];
        return Rises(typical) && (typical[^1]?.Written - typical[0]?.Written)?.TotalDays >= 364 ? typical : stamps;
    }

    private Stamp?[] ParseEitherWay(string setting)
    {
        Stamp?[] dayFirst = Parse(DateOrder.Dmy), monthFirst = Parse(DateOrder.Mdy);
        if (Valid(dayFirst) < cells.Count || Valid(monthFirst) < cells.Count)
        {
            return Valid(dayFirst) >= Valid(monthFirst) ? dayFirst : monthFirst;
        }

        int row = dayFirst.Zip(monthFirst).TakeWhile(pair => pair.First == pair.Second).Count();
        return row == cells.Count ? dayFirst
            : Rises(dayFirst) != Rises(monthFirst) ? (Rises(dayFirst) ? dayFirst : monthFirst)
            : throw error(row, $"in '{cells[row]}', the day or the month may come first, and no row shows which. "
                + $"Add {setting}, or write dates like 2024-01-15.");
    }
}
