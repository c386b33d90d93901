namespace Fmpc.Controller.Numerics;

/// <summary>
/// Where a Jacobian may have entries, and what follows from that for finding and for factoring it. Immutable.
/// </summary>
internal sealed class Sparsity
{
    /// <param name="rows">For each row the columns that it depends on, each once.</param>
    /// <param name="columns">The number of columns.</param>
    public Sparsity(int[][] rows, int columns)
    {
        Rows = rows;
        List<Entry>[] entries = [.. Enumerable.Range(0, columns).Select(_ => new List<Entry>())];
        for (int i = 0; i < rows.Length; i++)
        {
            foreach (int column in rows[i])
            {
                entries[column].Add(new(i, Count++));
            }
        }

        Columns = [.. entries.Select(column => column.ToArray())];
    }

    public int[][] Rows { get; }

    public Entry[][] Columns { get; }

    public int Count { get; }

    /// <summary>The columns by colour. Those of one group share no row, so one difference gives them all.</summary>
    public int[][] Groups => field ??= Colour();

    /// <summary>For a square pattern: an order of elimination that keeps the factors sparse.</summary>
    public EliminationOrder Elimination => field ??= EliminationOrder.Of(Rows);

    /// <summary>
    /// The room to keep for a matrix of this shape that is planned with some entries, and may turn out to have more.
    /// </summary>
    public int RoomFor(long entries) =>
        (int)Math.Min((long)Rows.Length * Columns.Length, (2 * entries) + (8L * Rows.Length) + 4096);

    /// <summary>Gives each column the first colour that no column in any of its rows has.</summary>
    private int[][] Colour()
    {
        List<List<int>> groups = [];
        int[] colours = [.. Enumerable.Repeat(-1, Columns.Length)];
        int[] barredFor = [.. colours];
        for (int column = 0; column < Columns.Length; column++)
        {
            foreach (Entry entry in Columns[column])
            {
                foreach (int other in Rows[entry.Row])
                {
                    if (colours[other] >= 0)
                    {
                        barredFor[colours[other]] = column;
                    }
                }
            }

            colours[column] = barredFor.AsSpan().IndexOfAnyExcept(column);
            if (colours[column] == groups.Count)
            {
                groups.Add([]);
            }

            groups[colours[column]].Add(column);
        }

        return [.. groups.Select(group => group.ToArray())];
    }

    /// <summary>
    /// An entry of a column: its row, and its position among all entries when they are counted row after row.
    /// </summary>
    public readonly record struct Entry(int Row, int Position);
}
