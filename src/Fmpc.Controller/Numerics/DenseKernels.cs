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
    /// result = leftᵀ · diag(weights) · right, plus what it holds if that is kept. Without weights they are 1. Of a
    /// lower triangle, the entries above the diagonal may be left out. Works on two rows at a time, which then share
    /// their loads; a last one that is left over counts twice.
    /// </summary>
    public static void TransposedProduct(
        Matrix result, Matrix left, ReadOnlySpan<double> weights, Matrix right, bool keep, bool isLower)
    {
        nuint step = (nuint)right.Stride, leftStep = (nuint)left.Stride;
        ref double source = ref right.First;
        for (int i = 0; i < result.Rows; i += 2)
        {
            nuint next = i + 1 < result.Rows ? 1u : 0, below = next * (nuint)result.Stride;
            nuint columns = isLower ? (nuint)i + next + 1 : (nuint)result.Columns, j = 0;
            ref double target = ref Unsafe.Add(ref result.First, i * result.Stride);
            ref double factors = ref Unsafe.Add(ref left.First, i);
            for (; j + 4 <= columns; j += 4)
            {
                Vector128<double> a = Start(ref target, j, keep), b = Start(ref target, j + 2, keep);
                Vector128<double> c = Start(ref target, below + j, keep), d = Start(ref target, below + j + 2, keep);
                nuint at = j, leftAt = 0;
                for (int k = 0; k < right.Rows; k++, at += step, leftAt += leftStep)
                {
                    double weight = (uint)k < (uint)weights.Length ? weights[k] : 1;
                    var low = Vector128.LoadUnsafe(ref source, at);
                    var high = Vector128.LoadUnsafe(ref source, at + 2);
                    var upper = Vector128.Create(weight * Unsafe.Add(ref factors, leftAt));
                    var lower = Vector128.Create(weight * Unsafe.Add(ref factors, leftAt + next));
                    (a, b, c, d) = (a + (upper * low), b + (upper * high), c + (lower * low), d + (lower * high));
                }

                a.StoreUnsafe(ref target, j);
                b.StoreUnsafe(ref target, j + 2);
                c.StoreUnsafe(ref target, below + j);
                d.StoreUnsafe(ref target, below + j + 2);
            }

            for (; j < columns; j++)
            {
                double upper = keep ? Unsafe.Add(ref target, j) : 0;
                double lower = keep ? Unsafe.Add(ref target, below + j) : 0;
                nuint at = j, leftAt = 0;
                for (int k = 0; k < right.Rows; k++, at += step, leftAt += leftStep)
                {
                    double along = Unsafe.Add(ref source, at) * ((uint)k < (uint)weights.Length ? weights[k] : 1);
                    upper += along * Unsafe.Add(ref factors, leftAt);
                    lower += along * Unsafe.Add(ref factors, leftAt + next);
                }

                Unsafe.Add(ref target, j) = upper;
                Unsafe.Add(ref target, below + j) = lower;
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static Vector128<double> Start(ref double target, nuint at, bool keep) =>
            keep ? Vector128.LoadUnsafe(ref target, at) : default;
    }

    /// <summary>Adds to a row the sum of a matrix's rows, each times its weight.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddCombination(ref double target, ref double weights, in Matrix rows)
    {
        nint columns = rows.Columns, step = rows.Stride, count = rows.Rows, j = 0;
        ref double source = ref rows.First;
        for (; j + 4 <= columns; j += 4)
        {
            Vector128<double> low =
                Vector128.LoadUnsafe(ref target, (nuint)j), high = Vector128.LoadUnsafe(ref target, (nuint)j + 2);
            for (nint k = 0, at = j; k < count; k++, at += step)
            {
                var weight = Vector128.Create(Unsafe.Add(ref weights, k));
                low += weight * Vector128.LoadUnsafe(ref source, (nuint)at);
                high += weight * Vector128.LoadUnsafe(ref source, (nuint)at + 2);
            }

            low.StoreUnsafe(ref target, (nuint)j);
            high.StoreUnsafe(ref target, (nuint)j + 2);
        }

        for (; j < columns; j++)
        {
            double sum = Unsafe.Add(ref target, j);
            for (nint k = 0, at = j; k < count; k++, at += step)
            {
                sum += Unsafe.Add(ref weights, k) * Unsafe.Add(ref source, at);
            }

            Unsafe.Add(ref target, j) = sum;
        }
    }
}
