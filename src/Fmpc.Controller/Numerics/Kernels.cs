using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Fmpc.Controller.Numerics;

/// <summary>The inner loops of a sparse matrix with a block of columns.</summary>
internal static class Kernels
{
    /// <summary>Results below this become zero. A front that spreads through a long rod would else end in denormals, which are slow.</summary>
    public const double Negligible = 1e-200;

    /// <summary>y = a · x.</summary>
    public static void SparseProduct(SparseMatrix a, in Matrix x, in Matrix y)
    {
        Matrix.Require(x.Rows >= a.Columns && y.Rows >= a.Rows && x.Columns == y.Columns);
        for (int i = 0; i < a.Rows; i++)
        {
            CombineRows(y[i], false, a.IndicesOf(i), a.ValuesOf(i), x, 1);
        }
    }

    /// <summary>target = factor · (target, if it is kept, + Σ weights[k] · row indices[k] of x).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CombineRows(
        Span<double> target, bool keep, ReadOnlySpan<int> indices, ReadOnlySpan<double> weights, in Matrix x, double factor)
    {
        ref double to = ref MemoryMarshal.GetReference(target);
        ref double from = ref x.First;
        nuint j = 0, width = (nuint)target.Length, stride = (nuint)x.Stride;
        weights = weights[..indices.Length];
        for (; j + 4 <= width; j += 4)
        {
            Vector128<double> low = keep ? Vector128.LoadUnsafe(ref to, j) : default;
            Vector128<double> high = keep ? Vector128.LoadUnsafe(ref to, j + 2) : default;
            for (int k = 0; k < indices.Length; k++)
            {
                nuint at = ((nuint)indices[k] * stride) + j;
                var weight = Vector128.Create(weights[k]);
                low += weight * Vector128.LoadUnsafe(ref from, at);
                high += weight * Vector128.LoadUnsafe(ref from, at + 2);
            }

            Flush(low * factor).StoreUnsafe(ref to, j);
            Flush(high * factor).StoreUnsafe(ref to, j + 2);
        }

        for (; j < width; j++)
        {
            double sum = keep ? Unsafe.Add(ref to, j) : 0;
            for (int k = 0; k < indices.Length; k++)
            {
                sum += weights[k] * Unsafe.Add(ref from, ((nuint)indices[k] * stride) + j);
            }

            Unsafe.Add(ref to, j) = Flush(sum * factor);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Flush(double value) => Math.Abs(value) < Negligible ? 0 : value;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<double> Flush(Vector128<double> value) =>
        Vector128.AndNot(value, Vector128.LessThan(Vector128.Abs(value), Vector128.Create(Negligible)));
}
