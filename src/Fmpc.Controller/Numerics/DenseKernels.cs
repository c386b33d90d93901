using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Fmpc.Controller.Numerics;

/// <summary>
/// The products of <see cref="Matrix"/> in 128-bit vectors, which every 64-bit processor has. It has checked the sizes.
/// </summary>
internal static class DenseKernels
{
    /// <summary>y = matrix · x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Multiply(in Matrix matrix, ReadOnlySpan<double> x, Span<double> y)
    {
        ref double vector = ref MemoryMarshal.GetReference(x);
        nuint columns = (nuint)matrix.Columns;
        int i = 0;
        for (; i + 2 <= matrix.Rows; i += 2)
        {
            ref double upper = ref Unsafe.Add(ref matrix.First, i * matrix.Stride);
            ref double lower = ref Unsafe.Add(ref upper, matrix.Stride);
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

        if (i < matrix.Rows)
        {
            y[i] = Dense.Dot(matrix[i], x);
        }
    }

    /// <summary>
    /// result = leftᵀ · right, plus what it holds if that is kept. Works on two rows at a time, which then share their
    /// loads.
    /// </summary>
    public static void TransposedProduct(in Matrix result, in Matrix left, in Matrix right, bool keep)
    {
        nuint columns = (nuint)result.Columns, below = (nuint)result.Stride, step = (nuint)right.Stride,
            weightStep = (nuint)left.Stride,
            end = (nuint)right.Rows * step;
        ref double source = ref right.First;
        int i = 0;
        for (; i + 2 <= result.Rows; i += 2)
        {
            ref double target = ref Unsafe.Add(ref result.First, i * result.Stride);
            ref double weights = ref Unsafe.Add(ref left.First, i);
            nuint j = 0;
            for (; j + 4 <= columns; j += 4)
            {
                Vector128<double> a = Start(ref target, j, keep), b = Start(ref target, j + 2, keep);
                Vector128<double> c = Start(ref target, below + j, keep), d = Start(ref target, below + j + 2, keep);
                for (nuint at = 0, weightAt = 0; at < end; at += step, weightAt += weightStep)
                {
                    Vector128<double> low =
                        Vector128.LoadUnsafe(ref source, at + j), high = Vector128.LoadUnsafe(ref source, at + j + 2);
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
                Vector128<double> pair = keep
                    ? Vector128.Create(Unsafe.Add(ref target, j), Unsafe.Add(ref target, below + j))
                    : default;
                for (nuint at = 0, weightAt = 0; at < end; at += step, weightAt += weightStep)
                {
                    pair += Vector128.LoadUnsafe(ref weights, weightAt) * Unsafe.Add(ref source, at + j);
                }

                Unsafe.Add(ref target, j) = pair[0];
                Unsafe.Add(ref target, below + j) = pair[1];
            }
        }

        if (i < result.Rows)
        {
            result[i][..(keep ? 0 : result.Columns)].Clear();
            AddCombination(ref Unsafe.Add(ref result.First, i * result.Stride), ref Unsafe.Add(ref left.First, i),
                left.Stride, right);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static Vector128<double> Start(ref double target, nuint at, bool keep) =>
            keep ? Vector128.LoadUnsafe(ref target, at) : default;
    }

    /// <summary>
    /// result = D · right, for a D of square blocks. Most of their entries are zero as a rule, and cost little.
    /// </summary>
    public static void BlockDiagonalProduct(in Matrix result, ReadOnlySpan<double> blocks, int size, in Matrix right)
    {
        int columns = right.Columns;
        nint step = right.Stride, below = result.Stride;
        ref double target =
            ref result.First, source = ref right.First, weights = ref MemoryMarshal.GetReference(blocks);
        for (int row = right.Rows, i = 0; row > 0; row--, i = i + 1 == size ? 0 : i + 1)
        {
            Span<double> sum = MemoryMarshal.CreateSpan(ref target, columns);
            Dense.SetScaled(sum, Unsafe.Add(ref weights, i), MemoryMarshal.CreateReadOnlySpan(ref source, columns));
            for (int k = 0; k < size; k++)
            {
                double weight = Unsafe.Add(ref weights, k);
                if (k != i && weight != 0)
                {
                    Dense.CombineShort(ref target, ref target, weight,
                        MemoryMarshal.CreateReadOnlySpan(ref Unsafe.Add(ref source, (k - i) * step), columns));
                }
            }

            target = ref Unsafe.Add(ref target, below);
            source = ref Unsafe.Add(ref source, step);
            weights = ref Unsafe.Add(ref weights, size);
        }
    }

    /// <summary>Adds to a row the sum of a matrix's rows, each times its weight.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddCombination(ref double target, ref double weights, nint weightStride, in Matrix rows)
    {
        nint columns = rows.Columns, step = rows.Stride, count = rows.Rows, j = 0;
        ref double source = ref rows.First;
        for (; j + 4 <= columns; j += 4)
        {
            Vector128<double> low =
                Vector128.LoadUnsafe(ref target, (nuint)j), high = Vector128.LoadUnsafe(ref target, (nuint)j + 2);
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
}
