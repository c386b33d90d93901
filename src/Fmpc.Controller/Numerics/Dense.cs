using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Fmpc.Controller.Numerics;

/// <summary>Operations on vectors. None allocates.</summary>
internal static class Dense
{
    public static bool IsFinite(ReadOnlySpan<double> x)
    {
        foreach (double value in x)
        {
            if (!double.IsFinite(value))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The inner product over the length of <paramref name="x"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        y = y[..x.Length];
        double sum = 0;
        for (int i = 0; i < x.Length; i++)
        {
            sum += x[i] * y[i];
        }

        return sum;
    }

    public static double Norm(ReadOnlySpan<double> x) => Math.Sqrt(Dot(x, x));

    public static double MaxAbs(ReadOnlySpan<double> x)
    {
        double largest = 0;
        foreach (double value in x)
        {
            largest = Math.Max(largest, Math.Abs(value));
        }

        return largest;
    }

    public static void Scale(Span<double> x, double factor)
    {
        foreach (ref double value in x)
        {
            value *= factor;
        }
    }

    /// <summary>y += factor · x, over the length of <paramref name="x"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(Span<double> y, double factor, ReadOnlySpan<double> x) => Combine(y, y, factor, x);

    /// <summary>result = y + factor · x, over the length of <paramref name="x"/>.</summary>
    public static void Combine(Span<double> result, ReadOnlySpan<double> y, double factor, ReadOnlySpan<double> x)
    {
        ref double to = ref MemoryMarshal.GetReference(result[..x.Length]);
        ref double from = ref MemoryMarshal.GetReference(y[..x.Length]);
        if (x.Length >= WideKernels.LeastWork && WideKernels.Chosen.AreThere)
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

    /// <summary>Removes from a vector its parts along the first rows of an orthonormal basis, and returns the length of the rest.</summary>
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
