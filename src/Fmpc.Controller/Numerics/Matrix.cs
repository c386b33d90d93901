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

    private bool IsWide
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (long)Rows * Columns >= WideKernels.LeastWork && WideKernels.Chosen.AreThere;
    }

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
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Multiply(ReadOnlySpan<double> x, Span<double> y)
    {
        Require(x.Length >= Columns && y.Length >= Rows);
        if (IsWide)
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
        if (IsWide)
        {
            WideKernels.Chosen.AddTransposedProduct(this, x, y);
            return;
        }

        DenseKernels.AddCombination(ref MemoryMarshal.GetReference(y), ref MemoryMarshal.GetReference(x), this);
    }

    /// <summary>this += leftᵀ · right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddTransposedProduct(in Matrix left, in Matrix right) => Product(left, default, right, true, false);

    /// <summary>this = leftᵀ · right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetTransposedProduct(in Matrix left, in Matrix right) => Product(left, default, right, false, false);

    /// <summary>
    /// this = leftᵀ · diag(weights) · right, plus what it holds if that is kept, for a result that is symmetric. Only
    /// its lower triangle is valid afterwards. Without weights they are 1.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void LowerProduct(in Matrix left, ReadOnlySpan<double> weights, in Matrix right, bool keep)
    {
        Require(Rows == Columns && (weights.IsEmpty || weights.Length >= right.Rows));
        Product(left, weights, right, keep, true);
    }

    /// <summary>Copies the lower triangle into the upper one.</summary>
    public void Mirror()
    {
        Require(Rows == Columns);
        ref double first = ref First;
        for (nint i = 1, step = stride; i < Rows; i++)
        {
            for (nint from = i * step, to = i, end = from + i; from < end; from++, to += step)
            {
                Unsafe.Add(ref first, to) = Unsafe.Add(ref first, from);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Product(in Matrix left, ReadOnlySpan<double> weights, in Matrix right, bool keep, bool isLower)
    {
        Require(left.Columns == Rows && right.Columns == Columns && left.Rows == right.Rows);
        if (WideKernels.Chosen.AreThere)
        {
            WideKernels.Chosen.TransposedProduct(this, left, weights, right, keep, isLower);
            return;
        }

        DenseKernels.TransposedProduct(this, left, weights, right, keep, isLower);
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
