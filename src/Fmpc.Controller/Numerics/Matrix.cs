using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Fmpc.Controller.Numerics;

/// <summary>
/// A window on an array, row by row, with the products that the solver spends its time in. Windows and products allocate nothing,
/// which is why MathNet's matrices serve only outside the loop. The products use 128-bit vectors, which every 64-bit processor has,
/// so a result has the same bits on all of them.
/// </summary>
internal readonly struct Matrix
{
    private readonly int offset;
    private readonly int stride;

    public Matrix(int rows, int columns)
        : this(new double[checked(rows * columns)], 0, rows, columns, columns)
    {
    }

    private Matrix(double[] data, int offset, int rows, int columns, int stride) =>
        (Data, this.offset, Rows, Columns, this.stride) = (data, offset, rows, columns, stride);

    /// <summary>The whole array behind the window.</summary>
    public double[] Data { get; }

    public int Rows { get; }

    public int Columns { get; }

    /// <summary>The distance between the starts of two rows.</summary>
    public int Stride => stride;

    public ref double First => ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(Data), offset);

    public ref double this[int row, int column] => ref Data[offset + (row * stride) + column];

    public Span<double> this[int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(Data, offset + (row * stride), Columns);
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
            this[i].CopyTo(target[i]);
        }
    }

    /// <summary>y = this · x.</summary>
    public void Multiply(ReadOnlySpan<double> x, Span<double> y)
    {
        Require(x.Length >= Columns && y.Length >= Rows);
        ref double vector = ref MemoryMarshal.GetReference(x);
        nuint columns = (nuint)Columns;
        int i = 0;
        for (; i + 2 <= Rows; i += 2)
        {
            ref double upper = ref Unsafe.Add(ref First, i * stride);
            ref double lower = ref Unsafe.Add(ref upper, stride);
            Vector128<double> first = default, second = default;
            nuint j = 0;
            for (; j + 2 <= columns; j += 2)
            {
                var pair = Vector128.LoadUnsafe(ref vector, j);
                first += Vector128.LoadUnsafe(ref upper, j) * pair;
                second += Vector128.LoadUnsafe(ref lower, j) * pair;
            }

            double a = first[0] + first[1], b = second[0] + second[1];
            if (j < columns)
            {
                a += Unsafe.Add(ref upper, j) * Unsafe.Add(ref vector, j);
                b += Unsafe.Add(ref lower, j) * Unsafe.Add(ref vector, j);
            }

            (y[i], y[i + 1]) = (a, b);
        }

        if (i < Rows)
        {
            y[i] = Dense.Dot(this[i], x);
        }
    }

    /// <summary>y += thisᵀ · x.</summary>
    public void AddTransposedProductTo(ReadOnlySpan<double> x, Span<double> y)
    {
        Require(x.Length >= Rows && y.Length >= Columns);
        AddCombination(ref MemoryMarshal.GetReference(y), ref MemoryMarshal.GetReference(x), 1, this);
    }

    /// <summary>this += leftᵀ · right.</summary>
    public void AddTransposedProduct(in Matrix left, in Matrix right) => TransposedProduct(left, right, keep: true);

    /// <summary>this = leftᵀ · right.</summary>
    public void SetTransposedProduct(in Matrix left, in Matrix right) => TransposedProduct(left, right, keep: false);

    /// <summary>The first rows of this = D · right, where D has square blocks of a size on its diagonal, given one after another.</summary>
    public void SetBlockDiagonalProduct(ReadOnlySpan<double> blocks, int size, in Matrix right)
    {
        for (int first = 0, at = 0; first < right.Rows; first += size)
        {
            for (int i = first; i < first + size; i++, at += size)
            {
                Span<double> target = this[i];
                ReadOnlySpan<double> source = right[first];
                double weight = blocks[at];
                for (int j = 0; j < target.Length; j++)
                {
                    target[j] = weight * source[j];
                }

                for (int k = 1; k < size; k++)
                {
                    Dense.AddScaled(target, blocks[at + k], right[first + k]);
                }
            }
        }
    }

    /// <summary>Works on two rows at a time, which then share their loads.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void TransposedProduct(in Matrix left, in Matrix right, bool keep)
    {
        Require(left.Columns == Rows && right.Columns == Columns && left.Rows == right.Rows);
        nuint columns = (nuint)Columns, below = (nuint)stride, step = (nuint)right.stride, weightStep = (nuint)left.stride,
            end = (nuint)right.Rows * step;
        ref double source = ref right.First;
        int i = 0;
        for (; i + 2 <= Rows; i += 2)
        {
            ref double target = ref Unsafe.Add(ref First, i * stride);
            ref double weights = ref Unsafe.Add(ref left.First, i);
            nuint j = 0;
            for (; j + 4 <= columns; j += 4)
            {
                Vector128<double> a = Start(ref target, j, keep), b = Start(ref target, j + 2, keep);
                Vector128<double> c = Start(ref target, below + j, keep), d = Start(ref target, below + j + 2, keep);
                for (nuint at = 0, weightAt = 0; at < end; at += step, weightAt += weightStep)
                {
                    Vector128<double> low = Vector128.LoadUnsafe(ref source, at + j), high = Vector128.LoadUnsafe(ref source, at + j + 2);
                    Vector128<double> upper = Vector128.Create(Unsafe.Add(ref weights, weightAt)),
                        lower = Vector128.Create(Unsafe.Add(ref weights, weightAt + 1));
                    (a, b, c, d) = (a + (upper * low), b + (upper * high), c + (lower * low), d + (lower * high));
                }

                a.StoreUnsafe(ref target, j);
                b.StoreUnsafe(ref target, j + 2);
                c.StoreUnsafe(ref target, below + j);
                d.StoreUnsafe(ref target, below + j + 2);
            }

            // In the last columns the vector spans the two rows.
            for (; j < columns; j++)
            {
                Vector128<double> pair = keep ? Vector128.Create(Unsafe.Add(ref target, j), Unsafe.Add(ref target, below + j)) : default;
                for (nuint at = 0, weightAt = 0; at < end; at += step, weightAt += weightStep)
                {
                    pair += Vector128.LoadUnsafe(ref weights, weightAt) * Unsafe.Add(ref source, at + j);
                }

                Unsafe.Add(ref target, j) = pair[0];
                Unsafe.Add(ref target, below + j) = pair[1];
            }
        }

        if (i < Rows)
        {
            this[i][..(keep ? 0 : Columns)].Clear();
            AddCombination(ref Unsafe.Add(ref First, i * stride), ref Unsafe.Add(ref left.First, i), left.stride, right);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static Vector128<double> Start(ref double target, nuint at, bool keep) => keep ? Vector128.LoadUnsafe(ref target, at) : default;
    }

    /// <summary>Adds to a row the sum of a matrix's rows, each times its weight.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddCombination(ref double target, ref double weights, nint weightStride, in Matrix rows)
    {
        nint columns = rows.Columns, step = rows.stride, count = rows.Rows, j = 0;
        ref double source = ref rows.First;
        for (; j + 4 <= columns; j += 4)
        {
            Vector128<double> low = Vector128.LoadUnsafe(ref target, (nuint)j), high = Vector128.LoadUnsafe(ref target, (nuint)j + 2);
            for (nint k = 0, at = j, weightAt = 0; k < count; k++, at += step, weightAt += weightStride)
            {
                var weight = Vector128.Create(Unsafe.Add(ref weights, weightAt));
                low += weight * Vector128.LoadUnsafe(ref source, (nuint)at);
                high += weight * Vector128.LoadUnsafe(ref source, (nuint)at + 2);
            }

            low.StoreUnsafe(ref target, (nuint)j);
            high.StoreUnsafe(ref target, (nuint)j + 2);
        }

        for (; j < columns; j++)
        {
            double sum = Unsafe.Add(ref target, j);
            for (nint k = 0, at = j, weightAt = 0; k < count; k++, at += step, weightAt += weightStride)
            {
                sum += Unsafe.Add(ref weights, weightAt) * Unsafe.Add(ref source, at);
            }

            Unsafe.Add(ref target, j) = sum;
        }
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
