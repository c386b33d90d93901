using Fmpc.Controller;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>A column of a table against its time in seconds. Time never falls, and comes twice only at a jump.</summary>
internal sealed record TableColumn(string File, double[] Times, double[] Values, int FirstLine, int LastLine)
{
    private const double Day = 86_400;

    /// <summary>The date or clock time of the first row; null if the table's times are numbers.</summary>
    public Stamp? First { get; init; }

    /// <summary>Whether its times are seconds by its own word: it names a unit, or holds dates or clock times.</summary>
    public bool NamesItsUnit { get; init; }

    /// <summary>Whether each value holds until the next row.</summary>
    public bool IsStepped { get; init; }

    /// <summary>After how long the table begins again, or null.</summary>
    public double? Period { get; init; }

    /// <summary>Until when it tells the value. The last step lasts as long as the one before it.</summary>
    public double End => Times[^1] + (IsStepped ? LastInterval : 0);

    /// <summary>
    /// The period that the rows show. Clock times make a day. Even rows that fill whole days but for their last
    /// interval, as the hours 0 to 23 do, make those days. Otherwise the last row is where the first comes again.
    /// </summary>
    public double OwnPeriod
    {
        get
        {
            double span = Times[^1] - Times[0];
            bool lacksLastRow =
                span % Day != 0 && (span + LastInterval) % Day == 0 && LastInterval == Times[1] - Times[0];
            return First is { HasDay: false } && span <= Day ? Day : lacksLastRow ? span + LastInterval : span;
        }
    }

    private double LastInterval => Times[^1] - Times[^2];

    /// <exception cref="FmpcException">The period is shorter than the table.</exception>
    public Signal ToSignal() => Signal.FromTable(Times, Values, IsStepped, Period);
}
