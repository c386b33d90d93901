using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Fmpc.Controller.Numerics;

/// <summary>
/// Solves with I − h·J for a sparse J, by Gaussian elimination row after row in a fill-reducing order. A pivot leaves
/// the diagonal only where that is far too small. The factors depend on nothing but the matrix, which need not have the
/// planned pattern; memory is taken only if they outgrow twice the plan.
/// </summary>
internal sealed class SparseSystem
{
    /// <summary>The least size of a diagonal pivot beside the rest of its row, with each unknown in its own unit.</summary>
    private const double PivotShare = 1e-5;

    private readonly int[] order;
    private readonly double[] units;

    // Row k of both factors belongs to row order[k] of the matrix. They hold −L and −U without the diagonal, so that
    // solving only adds.
    private readonly SparseMatrix lower;
    private readonly SparseMatrix upper;
    private readonly double[] inversePivots;

    // These stand in for the two where they can.
    private readonly PlannedFactors planned;
    private bool isPlanned;

    // Step k eliminates the unknown columnAt[k], which it has swapped in from the place swappedWith[k].
    private readonly int[] columnAt;
    private readonly int[] placeOf;
    private readonly int[] swappedWith;
    private bool hasSwaps;

    // The row in work, and a bit for each place at which it has an entry.
    private readonly double[] row;
    private readonly ulong[] occupied;
    private int firstWord;
    private int lastWord;

    /// <param name="sparsity">The pattern of J, as far as it is known.</param>
    /// <param name="units">The typical size of each unknown.</param>
    public SparseSystem(Sparsity sparsity, ReadOnlySpan<double> units)
    {
        int n = units.Length;
        order = sparsity.Elimination.Order;
        this.units = units.ToArray();
        lower = new(n, n, sparsity.RoomFor(sparsity.Elimination.FactorSize));
        upper = new(n, n, sparsity.RoomFor(sparsity.Elimination.FactorSize));
        inversePivots = new double[n];
        planned = new(sparsity);
        columnAt = new int[n];
        placeOf = new int[n];
        swappedWith = new int[n];
        row = new double[n];
        occupied = new ulong[(n + 63) / 64];
    }

    /// <summary>The sign of the determinant, after <see cref="Factor"/>.</summary>
    public int Sign { get; private set; }

    /// <summary>The number of entries in both factors, beside the diagonal.</summary>
    public int Count => LowerInUse.Count + UpperInUse.Count;

    private SparseMatrix LowerInUse => isPlanned ? planned.Lower : lower;

    private SparseMatrix UpperInUse => isPlanned ? planned.Upper : upper;

    /// <summary>Factors I − step·jacobian. False if that is singular.</summary>
    public bool Factor(SparseMatrix jacobian, double step)
    {
        Matrix.Require(jacobian.Columns == order.Length);
        hasSwaps = false;
        isPlanned = planned.Suit(jacobian) && FactorAsPlanned(jacobian, step);
        if (isPlanned)
        {
            return true;
        }

        lower.Clear();
        upper.Clear();
        Sign = 1;
        for (int k = 0; k < order.Length; k++)
        {
            columnAt[k] = order[k];
            placeOf[order[k]] = k;
            swappedWith[k] = k;
        }

        for (int k = 0; k < order.Length; k++)
        {
            firstWord = k >> 6;
            lastWord = k >> 6;
            AddToRow([order[k]], [1], 1);
            AddToRow(jacobian.IndicesOf(order[k]), jacobian.ValuesOf(order[k]), -step);
            if (!FinishRow(k, Eliminate(k)))
            {
                return false;
            }
        }

        // The solution is made in place, where the unknown of step k stands at order[k] until the swaps are undone.
        foreach (ref int column in hasSwaps ? upper.Indices : [])
        {
            column = order[placeOf[column]];
        }

        return true;
    }

    /// <summary>Replaces a right-hand side by the solution.</summary>
    public void Solve(Span<double> x)
    {
        Substitute(new(LowerInUse, x, x));
        for (int k = order.Length - 1; hasSwaps && k >= 0; k--)
        {
            (x[order[k]], x[order[swappedWith[k]]]) = (x[order[swappedWith[k]]], x[order[k]]);
        }
    }

    /// <summary>Replaces each column of a block by its solution.</summary>
    public void Solve(in Matrix x)
    {
        Matrix.Require(x.Rows >= order.Length);
        Substitute(new(LowerInUse, x, x));
        for (int k = order.Length - 1; hasSwaps && k >= 0; k--)
        {
            for (int j = 0; j < x.Columns; j++)
            {
                (x[order[k], j], x[order[swappedWith[k]], j]) = (x[order[swappedWith[k]], j], x[order[k], j]);
            }
        }
    }

    /// <summary>False as soon as a pivot would have to leave the diagonal.</summary>
    private bool FactorAsPlanned(SparseMatrix jacobian, double step)
    {
        Sign = 1;
        for (int k = 0; k < order.Length; k++)
        {
            double pivot = planned.Eliminate(k, jacobian, step, inversePivots);
            if (BetterPivot(planned.Upper, k, order[k], pivot) >= 0 || !TakePivot(k, pivot))
            {
                return false;
            }
        }

        return true;
    }

    private void Substitute(in SparseSweep sweep)
    {
        SparseSweep down = sweep with { Order = order, Keeps = true };
        SparseSweep up = down with { Matrix = UpperInUse, Factors = inversePivots, GoesUp = true };
        down.Run();
        up.Run();
    }

    private void AddToRow(ReadOnlySpan<int> columns, ReadOnlySpan<double> values, double factor)
    {
        // Most of a factorisation is spent here. Columns and places are below the size, which Factor has checked.
        ref int places = ref MemoryMarshal.GetArrayDataReference(placeOf);
        ref double entries = ref MemoryMarshal.GetArrayDataReference(row);
        values = values[..columns.Length];
        for (int i = 0; i < columns.Length; i++)
        {
            int place = Unsafe.Add(ref places, columns[i]);
            ref double entry = ref Unsafe.Add(ref entries, place);
            if (Unsafe.As<double, long>(ref entry) == 0)
            {
                occupied[place >> 6] |= 1UL << place;
                firstWord = Math.Min(firstWord, place >> 6);
                lastWord = Math.Max(lastWord, place >> 6);
            }

            entry += factor * values[i];
        }
    }

    /// <summary>Moves the row's entries, from left to right, into the factors. Returns the one on the diagonal.</summary>
    private double Eliminate(int k)
    {
        double diagonal = 0;
        for (int word = firstWord; word <= lastWord; word++)
        {
            while (occupied[word] != 0)
            {
                int place = (word << 6) + BitOperations.TrailingZeroCount(occupied[word]);
                occupied[word] &= occupied[word] - 1;
                double value = SparseSweep.Flush(row[place]);
                row[place] = 0;
                if (place == k)
                {
                    diagonal = value;
                }
                else if (value != 0 && place > k)
                {
                    upper.Add(columnAt[place], -value);
                }
                else if (value != 0)
                {
                    double multiple = value * inversePivots[place];
                    lower.Add(order[place], -multiple);
                    AddToRow(upper.IndicesOf(place), upper.ValuesOf(place), multiple);
                }
            }
        }

        lower.EndRow();
        upper.EndRow();
        return diagonal;
    }

    /// <summary>Chooses the row's pivot. False if it has none.</summary>
    private bool FinishRow(int k, double pivot)
    {
        Span<int> columns = upper.IndicesOf(k);
        Span<double> values = upper.ValuesOf(k);
        int best = BetterPivot(upper, k, columnAt[k], pivot);
        if (best >= 0)
        {
            int place = placeOf[columns[best]];
            (pivot, values[best]) = (-values[best], -pivot);
            (columnAt[k], columnAt[place]) = (columnAt[place], columnAt[k]);
            columns[best] = columnAt[place];
            placeOf[columnAt[k]] = k;
            placeOf[columnAt[place]] = place;
            swappedWith[k] = place;
            hasSwaps = true;
            Sign = -Sign;
        }

        return TakePivot(k, pivot);
    }

    /// <summary>The largest entry in row k of an upper factor, if the pivot is far too small beside it, or else −1.</summary>
    private int BetterPivot(SparseMatrix factor, int k, int column, double pivot)
    {
        ReadOnlySpan<int> columns = factor.IndicesOf(k);
        ReadOnlySpan<double> values = factor.ValuesOf(k);
        int best = -1;
        double largest = Math.Abs(pivot) * units[column] / PivotShare;
        for (int i = 0; i < columns.Length; i++)
        {
            if (Math.Abs(values[i]) * units[columns[i]] > largest)
            {
                largest = Math.Abs(values[i]) * units[columns[i]];
                best = i;
            }
        }

        return best;
    }

    private bool TakePivot(int k, double pivot)
    {
        Sign = pivot < 0 ? -Sign : Sign;
        inversePivots[k] = 1 / pivot;
        return pivot != 0 && double.IsFinite(pivot);
    }
}
