using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Fmpc.Controller.Numerics;

/// <summary>Operations on vectors. None allocates.</summary>
internal static class Dense
{
    public static bool IsFinite(ReadOnlySpan<double> x)
    {
        // A finite number less itself is zero, and any other gives NaN.
        Vector128<long> found = default;
        ref double first = ref MemoryMarshal.GetReference(x);
        for (nuint i = 0; i + 2 <= (nuint)x.Length; i += 2)
        {
            var pair = Vector128.LoadUnsafe(ref first, i);
            found |= (pair - pair).AsInt64();
        }

        return found == default && (x.IsEmpty || double.IsFinite(x[^1]));
    }

    /// <summary>The inner product over the length of <paramref name="x"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        ref double left = ref MemoryMarshal.GetReference(x), right = ref MemoryMarshal.GetReference(y[..x.Length]);
        Vector128<double> sums = default;
        nuint i = 0, length = (nuint)x.Length;
        for (; i + 2 <= length; i += 2)
        {
            sums += Vector128.LoadUnsafe(ref left, i) * Vector128.LoadUnsafe(ref right, i);
        }

        return sums[0] + (i < length ? sums[1] + (Unsafe.Add(ref left, i) * Unsafe.Add(ref right, i)) : sums[1]);
    }

    /// <summary>For a few entries this is faster than <see cref="Span{T}.CopyTo"/>. The two must not overlap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Copy(ReadOnlySpan<double> x, Span<double> target) => SetScaled(target, 1, x);

    /// <summary>The same for <see cref="Span{T}.Clear"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Clear(Span<double> x)
    {
        ref double to = ref MemoryMarshal.GetReference(x);
        nuint i = 0, length = (nuint)x.Length;
        for (; i + 2 <= length; i += 2)
        {
            Vector128<double>.Zero.StoreUnsafe(ref to, i);
        }

        if (i < length)
        {
            Unsafe.Add(ref to, i) = 0;
        }
    }

    /// <summary>result = factor · x, over the length of <paramref name="x"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void SetScaled(Span<double> result, double factor, ReadOnlySpan<double> x)
    {
        ref double to = ref MemoryMarshal.GetReference(result[..x.Length]);
        ref double along = ref MemoryMarshal.GetReference(x);
        nuint i = 0, length = (nuint)x.Length;
        for (; i + 2 <= length; i += 2)
        {
            (Vector128.LoadUnsafe(ref along, i) * factor).StoreUnsafe(ref to, i);
        }

        if (i < length)
        {
            Unsafe.Add(ref to, i) = Unsafe.Add(ref along, i) * factor;
        }
    }

    public static double Norm(ReadOnlySpan<double> x) => Math.Sqrt(Dot(x, x));

    public static double MaxAbs(ReadOnlySpan<double> x)
    {
        double largest = 0, sum = 0;
        foreach (double value in x)
        {
            largest = double.MaxNative(largest, Math.Abs(value));
            sum += Math.Abs(value);
        }

        return double.IsNaN(sum) ? double.NaN : largest;
    }

    public static void Scale(Span<double> x, double factor) => SetScaled(x, factor, x);

    /// <summary>y += factor · x, over the length of <paramref name="x"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(Span<double> y, double factor, ReadOnlySpan<double> x) => Combine(y, y, factor, x);

    /// <summary>result = y + factor · x, over the length of <paramref name="x"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Combine(Span<double> result, ReadOnlySpan<double> y, double factor, ReadOnlySpan<double> x)
    {
        ref double to = ref MemoryMarshal.GetReference(result[..x.Length]);
        ref double from = ref MemoryMarshal.GetReference(y[..x.Length]);
        if (x.Length >= WideKernels.LeastLength && WideKernels.Chosen.AreThere)
        {
            WideKernels.Chosen.Combine(ref to, ref from, factor, x);
            return;
        }

        ref double along = ref MemoryMarshal.GetReference(x);
        nuint i = 0, length = (nuint)x.Length;
        for (; i + 2 <= length; i += 2)
        {
            (Vector128.LoadUnsafe(ref from, i) + (Vector128.LoadUnsafe(ref along, i) * factor)).StoreUnsafe(ref to, i);
        }

        if (i < length)
        {
            Unsafe.Add(ref to, i) = Unsafe.Add(ref from, i) + (Unsafe.Add(ref along, i) * factor);
        }
    }

    /// <summary>
    /// Removes from a vector its parts along the first rows of an orthonormal basis, and returns the length of the
    /// rest.
    /// </summary>
    public static double Orthogonalize(Span<double> vector, in Matrix basis, int count)
    {
        // The second pass removes what rounding left from the first.
        for (int i = 0; i < 2 * count; i++)
        {
            AddScaled(vector, -Dot(basis[i % count], vector), basis[i % count]);
        }

        return Norm(vector);
    }

    /// <summary>Makes a vector the next row of an orthonormal basis, unless less than a share of it is new.</summary>
    public static bool TryExtend(in Matrix basis, int count, ReadOnlySpan<double> vector, double share)
    {
        vector.CopyTo(basis[count]);
        double rest = Orthogonalize(basis[count], basis, count);
        if (!(rest > share * Norm(vector)))
        {
            return false;
        }

        Scale(basis[count], 1 / rest);
        return true;
    }
}
