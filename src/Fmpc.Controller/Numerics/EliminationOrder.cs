namespace Fmpc.Controller.Numerics;

/// <summary>
/// The order in which to eliminate the unknowns of a sparse system, and the most entries that one factor then has.
/// </summary>
internal sealed record EliminationOrder(int[] Order, long FactorSize)
{
    /// <summary>
    /// Minimum degree on the pattern and its transpose: always the unknown that is tied to the fewest others.
    /// </summary>
    public static EliminationOrder Of(int[][] pattern)
    {
        HashSet<int>?[] ties = [.. pattern.Select(_ => new HashSet<int>())];
        for (int i = 0; i < pattern.Length; i++)
        {
            foreach (int j in pattern[i].Where(j => j != i))
            {
                ties[i]!.Add(j);
                ties[j]!.Add(i);
            }
        }

        // An unknown is queued again whenever its degree changes; the outdated entries are skipped. Among equals the
        // one that has
        // waited longest goes first, so that a step seldom needs the result of the step just before it.
        int turn = pattern.Length;
        var queue = new PriorityQueue<int, (int Degree, int Turn)>(ties.Select((others, i) => (i, (others!.Count, i))));
        List<int> order = [];
        long size = 0;
        while (queue.TryDequeue(out int next, out (int Degree, int Turn) key))
        {
            if (ties[next] is not { } neighbours || neighbours.Count != key.Degree)
            {
                continue;
            }

            if (key.Degree == pattern.Length - order.Count - 1)
            {
                // What remains is full, so any order will do.
                order.AddRange(Enumerable.Range(0, pattern.Length).Where(i => ties[i] is not null));
                return new([.. order], size + ((long)key.Degree * (key.Degree + 1) / 2));
            }

            order.Add(next);
            size += key.Degree;
            ties[next] = null;
            int[] tied = [.. neighbours];
            foreach (int neighbour in tied)
            {
                HashSet<int> others = ties[neighbour]!;
                others.UnionWith(tied);
                others.Remove(neighbour);
                others.Remove(next);
                queue.Enqueue(neighbour, (others.Count, turn++));
            }
        }

        return new([.. order], size);
    }
}
