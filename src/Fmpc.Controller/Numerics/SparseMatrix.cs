using System.Runtime.CompilerServices;

namespace Fmpc.Controller.Numerics;

/// <summary>
/// A matrix that keeps only some entries, row after row. It is filled by <see cref="Clear"/>, <see cref="Add"/> and
/// <see cref="EndRow"/>, and allocates only if it is given more entries than it has room for.
/// </summary>
internal sealed class SparseMatrix(int rows, int columns, int capacity)
{
    private readonly int[] starts = new int[rows + 1];
    private int[] indices = new int[capacity];
    private double[] values = new double[capacity];
    private int filledRows;

    public int Rows => rows;

    public int Columns => columns;

    /// <summary>The number of entries kept.</summary>
    public int Count { get; private set; }

    /// <summary>The position of each row's first entry, and then <see cref="Count"/>.</summary>
    public ReadOnlySpan<int> Starts => starts;

    /// <summary>The values of all entries, row after row.</summary>
    public Span<double> Values => values.AsSpan(0, Count);

    /// <summary>The columns of all entries, row after row.</summary>
    public Span<int> Indices => indices.AsSpan(0, Count);

    /// <summary>A matrix of zeros with an entry in each of the given columns of each row.</summary>
    public static SparseMatrix WithPattern(int[][] pattern, int columns)
    {
        var result = new SparseMatrix(pattern.Length, columns, pattern.Sum(row => row.Length));
        foreach (int[] row in pattern)
        {
            Array.ForEach(row, column => result.Add(column, 0));
            result.EndRow();
        }

        return result;
    }

    /// <summary>The entries of a dense matrix that are not zero; for set-up work.</summary>
    public static SparseMatrix Of(in Matrix dense)
    {
        var result = new SparseMatrix(dense.Rows, dense.Columns, 0);
        for (int i = 0; i < dense.Rows; i++, result.EndRow())
        {
            for (int j = 0; j < dense.Columns; j++)
            {
                if (dense[i, j] != 0)
                {
                    result.Add(j, dense[i, j]);
                }
            }
        }

        return result;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<int> IndicesOf(int row) => indices.AsSpan(starts[row], starts[row + 1] - starts[row]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> ValuesOf(int row) => values.AsSpan(starts[row], starts[row + 1] - starts[row]);

    public void Clear()
    {
        Count = 0;
        filledRows = 0;
    }

    /// <summary>Adds an entry to the row that is being filled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int column, double value)
    {
        if (Count == indices.Length)
        {
            Reserve(Count + 1);
        }

        indices[Count] = column;
        values[Count++] = value;
    }

    public void EndRow() => starts[++filledRows] = Count;

    /// <summary>this = sourceᵀ.</summary>
    public void SetTransposeOf(SparseMatrix source)
    {
        Reserve(source.Count);
        Count = source.Count;
        filledRows = rows;

        // Each start is first the end of its row, and moves down as the row is filled from behind.
        Array.Clear(starts);
        foreach (int row in source.Indices)
        {
            starts[row]++;
        }

        for (int row = 0; row < rows; row++)
        {
            starts[row + 1] += starts[row];
        }

        for (int column = source.Rows - 1; column >= 0; column--)
        {
            for (int k = source.starts[column]; k < source.starts[column + 1]; k++)
            {
                int at = --starts[source.indices[k]];
                indices[at] = column;
                values[at] = source.values[k];
            }
        }
    }

    /// <summary>A new matrix of a part of this one, without its zeros; for set-up work.</summary>
    public SparseMatrix Block(int row, int column, int height, int width)
    {
        var result = new SparseMatrix(height, width, starts[row + height] - starts[row]);
        for (int i = row; i < row + height; i++)
        {
            for (int k = starts[i]; k < starts[i + 1]; k++)
            {
                if (indices[k] >= column && indices[k] < column + width && values[k] != 0)
                {
                    result.Add(indices[k] - column, values[k]);
                }
            }

            result.EndRow();
        }

        return result;
    }

    /// <summary>A new dense matrix; for set-up work.</summary>
    public Matrix ToDense()
    {
        var result = new Matrix(rows, columns);
        for (int i = 0; i < rows; i++)
        {
            for (int k = starts[i]; k < starts[i + 1]; k++)
            {
                result[i, indices[k]] = values[k];
            }
        }

        return result;
    }

    /// <summary>A new matrix; for set-up work.</summary>
    public static Matrix operator *(SparseMatrix left, Matrix right)
    {
        var result = new Matrix(left.Rows, right.Columns);
        left.Multiply(right, result);
        return result;
    }

    /// <summary>A new matrix; for set-up work.</summary>
    public static Matrix operator *(Matrix left, SparseMatrix right)
    {
        var result = new Matrix(left.Rows, right.Columns);
        for (int i = 0; i < left.Rows; i++)
        {
            right.AddTransposedProductTo(left[i], result[i]);
        }

        return result;
    }

    /// <summary>The inner products of a row with two vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (double, double) Dots(int row, ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        double first = 0, second = 0;
        for (int k = starts[row], end = starts[row + 1]; k < end; k++)
        {
            first += values[k] * x[indices[k]];
            second += values[k] * y[indices[k]];
        }

        return (first, second);
    }

    /// <summary>y = this · x.</summary>
    public void Multiply(ReadOnlySpan<double> x, Span<double> y) => new SparseSweep(this, x, y).Run();

    /// <summary>y = this · x, for a block of columns. The two must not overlap.</summary>
    public void Multiply(in Matrix x, in Matrix y) => new SparseSweep(this, x, y).Run();

    /// <summary>y += thisᵀ · x.</summary>
    public void AddTransposedProductTo(ReadOnlySpan<double> x, Span<double> y)
    {
        for (int i = 0; i < rows; i++)
        {
            for (int k = starts[i]; k < starts[i + 1]; k++)
            {
                y[indices[k]] += values[k] * x[i];
            }
        }
    }

    private void Reserve(int count)
    {
        if (count > indices.Length)
        {
            Array.Resize(ref indices, 2 * count);
            Array.Resize(ref values, 2 * count);
        }
    }
}
