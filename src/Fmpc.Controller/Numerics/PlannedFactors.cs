using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Fmpc.Controller.Numerics;

/// <summary>
/// The factors of I − h·J for a J of one pattern, with every pivot on the diagonal. Where their entries lie is then
/// known beforehand, which is most of the work of <see cref="SparseSystem"/>. They are laid out as its own are.
/// </summary>
internal sealed class PlannedFactors
{
    private readonly int[] order;
    private readonly int[] placeOf;
    private readonly SparseMatrix pattern;

    /// <summary>The place in the order of each entry's column.</summary>
    private readonly int[] lowerPlaces, upperPlaces;

    /// <summary>
    /// For each row of U, the number of entries before those whose places follow one another without a gap.
    /// </summary>
    private readonly int[] scattered;

    /// <summary>The row in work, by place.</summary>
    private readonly double[] row;

    public PlannedFactors(Sparsity sparsity)
    {
        order = sparsity.Elimination.Order;
        int n = order.Length;
        placeOf = new int[n];
        foreach ((int place, int column) in order.Index())
        {
            placeOf[column] = place;
        }

        pattern = SparseMatrix.WithPattern(sparsity.Rows, n);
        (int[][] lower, int[][] upper) = Fill(sparsity.Rows);
        SparseMatrix Of(int[][] places) =>
            SparseMatrix.WithPattern([.. places.Select(own => Array.ConvertAll(own, place => order[place]))], n);
        Lower = Of(lower);
        Upper = Of(upper);
        lowerPlaces = [.. lower.SelectMany(own => own)];
        upperPlaces = [.. upper.SelectMany(own => own)];
        scattered = [.. upper.Select(own => own.Where((place, i) => own[^1] - place >= own.Length - i).Count())];
        row = new double[n];
    }

    public SparseMatrix Lower { get; }

    public SparseMatrix Upper { get; }

    /// <summary>Whether a J has the pattern, and not so many zeros in it that skipping them would be quicker.</summary>
    public bool Suit(SparseMatrix jacobian) =>
        jacobian.Starts.SequenceEqual(pattern.Starts) && jacobian.Indices.SequenceEqual(pattern.Indices)
        && 2 * jacobian.Values.Count(0) <= jacobian.Count;

    /// <summary>Makes row k of both factors, after those before it, and returns its pivot.</summary>
    public double Eliminate(int k, SparseMatrix jacobian, double step, ReadOnlySpan<double> inversePivots)
    {
        ReadOnlySpan<int> columns = jacobian.IndicesOf(order[k]);
        ReadOnlySpan<double> entries = jacobian.ValuesOf(order[k]);
        row[k] = 1;
        for (int i = 0; i < columns.Length; i++)
        {
            row[placeOf[columns[i]]] -= step * entries[i];
        }

        Span<double> multiples = Lower.ValuesOf(k);
        ReadOnlySpan<int> places = lowerPlaces.AsSpan(Lower.Starts[k], multiples.Length);
        for (int i = 0; i < multiples.Length; i++)
        {
            double multiple = Take(places[i]) * inversePivots[places[i]];
            multiples[i] = -multiple;
            AddUpperRow(places[i], multiple);
        }

        Span<double> rest = Upper.ValuesOf(k);
        places = upperPlaces.AsSpan(Upper.Starts[k], rest.Length);
        for (int i = 0; i < rest.Length; i++)
        {
            rest[i] = -Take(places[i]);
        }

        return Take(k);
    }

    /// <summary>The places of the entries in each row of L and of U, in rising order.</summary>
    private (int[][] Lower, int[][] Upper) Fill(int[][] rows)
    {
        int[][] lower = new int[order.Length][], upper = new int[order.Length][];
        int[] seenIn = [.. Enumerable.Repeat(-1, order.Length)];
        var waiting = new PriorityQueue<int, int>();
        for (int k = 0; k < order.Length; k++)
        {
            List<int> left = [], right = [];
            seenIn[k] = k;
            Add(Array.ConvertAll(rows[order[k]], column => placeOf[column]));
            while (waiting.TryDequeue(out int place, out _))
            {
                (place < k ? left : right).Add(place);
                Add(place < k ? upper[place] : []);
            }

            lower[k] = [.. left];
            upper[k] = [.. right];

            void Add(int[] places)
            {
                foreach (int place in places)
                {
                    if (seenIn[place] != k)
                    {
                        seenIn[place] = k;
                        waiting.Enqueue(place, place);
                    }
                }
            }
        }

        return (lower, upper);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Take(int place)
    {
        double value = SparseSweep.Flush(row[place]);
        row[place] = 0;
        return value;
    }

    /// <summary>Most of a factorisation is spent here. The places are below the size, as they were planned so.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddUpperRow(int k, double multiple)
    {
        ReadOnlySpan<double> values = Upper.ValuesOf(k);
        int count = values.Length - scattered[k] < 8 ? values.Length : scattered[k];
        ref int places = ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(upperPlaces), Upper.Starts[k]);
        ref double entries = ref MemoryMarshal.GetArrayDataReference(row);
        for (int i = 0; i < count; i++)
        {
            Unsafe.Add(ref entries, Unsafe.Add(ref places, i)) += multiple * values[i];
        }

        if (count < values.Length)
        {
            Dense.AddScaled(row.AsSpan(Unsafe.Add(ref places, count)), multiple, values[count..]);
        }
    }
}
