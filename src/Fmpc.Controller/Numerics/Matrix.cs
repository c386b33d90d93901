using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Fmpc.Controller.Numerics;

/// <summary>
/// A window on an array, row by row, with the products that the solver spends its time in. Windows and products
/// allocate nothing, which is why MathNet's matrices serve only outside the loop. The loops are in
/// <see cref="DenseKernels"/> and <see cref="WideKernels"/>.
/// </summary>
internal readonly struct Matrix
{
    private readonly int offset;
    private readonly int stride;

    public Matrix(int rows, int columns)
        : this(new double[checked(rows * columns)], 0, rows, columns, columns)
    {
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Matrix(double[] data, int offset, int rows, int columns, int stride)
    {
        Data = data;
        Rows = rows;
        Columns = columns;
        this.offset = offset;
        this.stride = stride;
    }

    /// <summary>The whole array behind the window.</summary>
    public double[] Data { get; }

    public int Rows { get; }

    public int Columns { get; }

    /// <summary>The distance between the starts of two rows.</summary>
    public int Stride => stride;

    public ref double First => ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(Data), offset);

    /// <summary>All entries of a window that has no gaps between its rows.</summary>
    public Span<double> Flat => new(Data, offset, Rows * stride);

    public ref double this[int row, int column] => ref Data[offset + (row * stride) + column];

    public Span<double> this[int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(Data, offset + (row * stride), Columns);
    }

    /// <summary>A window without gaps on a part of an array.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Matrix Over(double[] data, int offset, int rows, int columns)
    {
        Require((offset | rows | columns) >= 0 && offset + ((long)rows * columns) <= data.Length);
        return new(data, offset, rows, columns, columns);
    }

    public static Matrix Identity(int size) => Diagonal([.. Enumerable.Repeat(1.0, size)]);

    public static Matrix Diagonal(ReadOnlySpan<double> entries)
    {
        var result = new Matrix(entries.Length, entries.Length);
        for (int i = 0; i < entries.Length; i++)
        {
            result[i, i] = entries[i];
        }

        return result;
    }

    /// <summary>A new matrix with the given entries; for set-up work.</summary>
    public static Matrix Build(int rows, int columns, Func<int, int, double> entry)
    {
        var result = new Matrix(rows, columns);
        for (int i = 0; i < result.Data.Length; i++)
        {
            result.Data[i] = entry(i / columns, i % columns);
        }

        return result;
    }

    /// <summary>A new matrix; for set-up work. Zeros in the left factor cost nothing.</summary>
    public static Matrix operator *(Matrix left, Matrix right)
    {
        var result = new Matrix(left.Rows, right.Columns);
        for (int i = 0; i < left.Rows; i++)
        {
            for (int k = 0; k < left.Columns; k++)
            {
                if (left[i, k] != 0)
                {
                    Dense.AddScaled(result[i], left[i, k], right[k]);
                }
            }
        }

        return result;
    }

    /// <summary>A new matrix with a function applied to each entry; for set-up work.</summary>
    public Matrix Map(Func<double, double> function)
    {
        Matrix source = this;
        return Build(Rows, Columns, (i, j) => function(source[i, j]));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Matrix Block(int row, int column, int rows, int columns)
    {
        Require((row | column | rows | columns) >= 0 && row + rows <= Rows && column + columns <= Columns);
        return new(Data, offset + (row * stride) + column, rows, columns, stride);
    }

    public void Clear()
    {
        for (int i = 0; i < Rows; i++)
        {
            this[i].Clear();
        }
    }

    public void CopyTo(in Matrix target)
    {
        for (int i = 0; i < Rows; i++)
        {
            Dense.Copy(this[i], target[i]);
        }
    }

    /// <summary>y = this · x.</summary>
    public void Multiply(ReadOnlySpan<double> x, Span<double> y)
    {
        Require(x.Length >= Columns && y.Length >= Rows);
        if (IsWide(1))
        {
            WideKernels.Chosen.Multiply(this, x, y);
            return;
        }

        DenseKernels.Multiply(this, x, y);
    }

    /// <summary>y += thisᵀ · x.</summary>
    public void AddTransposedProductTo(ReadOnlySpan<double> x, Span<double> y)
    {
        Require(x.Length >= Rows && y.Length >= Columns);
        if (IsWide(1))
        {
            WideKernels.Chosen.TransposedProduct(
                ref MemoryMarshal.GetReference(y), 0, ref MemoryMarshal.GetReference(x), 1, 1, this, keep: true);
            return;
        }

        DenseKernels.AddCombination(ref MemoryMarshal.GetReference(y), ref MemoryMarshal.GetReference(x), 1, this);
    }

    /// <summary>this += leftᵀ · right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddTransposedProduct(in Matrix left, in Matrix right) => TransposedProduct(left, right, keep: true);

    /// <summary>this = leftᵀ · right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetTransposedProduct(in Matrix left, in Matrix right) => TransposedProduct(left, right, keep: false);

    /// <summary>
    /// The first rows of this = D · right, where D has symmetric blocks of a size on its diagonal, one after another.
    /// </summary>
    public void SetBlockDiagonalProduct(ReadOnlySpan<double> blocks, int size, in Matrix right)
    {
        Require(Rows >= right.Rows && Columns == right.Columns && blocks.Length >= right.Rows * size
            && right.Rows % size == 0);
        if (size < 6 || !WideKernels.Chosen.AreThere)
        {
            DenseKernels.BlockDiagonalProduct(this, blocks, size, right);
            return;
        }

        for (int first = 0; first < right.Rows; first += size)
        {
            ref double block = ref MemoryMarshal.GetReference(blocks[(first * size)..]);
            WideKernels.Chosen.TransposedProduct(
                ref this[first, 0], stride, ref block, size, size, right.Block(first, 0, size, Columns), keep: false);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsWide(int vectors) =>
        (long)Rows * Columns * vectors >= WideKernels.LeastWork && WideKernels.Chosen.AreThere;

    /// <summary>this = leftᵀ · right, plus what it holds if that is kept.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void TransposedProduct(in Matrix left, in Matrix right, bool keep)
    {
        Require(left.Columns == Rows && right.Columns == Columns && left.Rows == right.Rows);
        if (IsWide(right.Rows))
        {
            WideKernels.Chosen.TransposedProduct(ref First, stride, ref left.First, left.stride, Rows, right, keep);
            return;
        }

        DenseKernels.TransposedProduct(this, left, right, keep);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Require(bool sizesFit)
    {
        if (!sizesFit)
        {
            Fail();
        }

        static void Fail() => throw new ArgumentException("The sizes do not fit.");
    }
}
