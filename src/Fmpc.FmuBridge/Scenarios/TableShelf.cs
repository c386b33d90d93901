namespace Fmpc.FmuBridge.Scenarios;

/// <summary>A column that a scenario asks for.</summary>
/// <param name="File">The full path.</param>
/// <param name="Column">Its heading.</param>
/// <param name="IsRequired">Whether it must have that heading, or may be the table's only column of values.</param>
/// <param name="Order">How the dates are written, if the scenario says.</param>
internal sealed record TableRequest(string File, string Column, bool IsRequired, DateOrder? Order = null);

/// <summary>The tables of one scenario, each read once, with their dates and clock times on one clock.</summary>
internal sealed class TableShelf
{
    private readonly Dictionary<TableRequest, TableColumn> read = [];
    private readonly List<TableColumn> stamped = [];

    /// <summary>The date and time at t = 0, once it is known.</summary>
    public Stamp? Origin { get; set; }

    /// <summary>
    /// The origin that the tables placed so far suggest: the first moment that all of them cover. Dates count before
    /// clock times, and a daily schedule alone counts from midnight. Null if no table has either.
    /// </summary>
    public Stamp? SuggestedOrigin => stamped
        .OrderBy(table => (table.First!.HasDay, table.Period is null, table.First.Written))
        .Select(table =>
            table is { First.HasDay: false, Period: not null } ? new Stamp(default, false, null) : table.First)
        .LastOrDefault();

    /// <exception cref="Controller.FmpcException">The file cannot be read, or is not clear.</exception>
    public TableColumn Read(TableRequest request) =>
        read.TryGetValue(request, out TableColumn? column) ? column : read[request] = TableReader.Read(request);

    /// <summary>The column with its times counted from <see cref="Origin"/>.</summary>
    public TableColumn Place(TableColumn column)
    {
        if (column.First is not { } first)
        {
            return column;
        }

        stamped.Add(column);
        double offset = Origin is null ? 0 : first.SecondsAfter(Origin);
        return column with { Times = [.. column.Times.Select(time => time + offset)] };
    }
}
