using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Fmpc.Controller.Numerics;

/// <summary>
/// The one loop behind sparse products and triangular solves. For each row k of the matrix, in turn:
/// row Order[k] of the target = Scale · Factors[k] · (itself, if it is kept, + row k of the matrix · source).
/// </summary>
internal readonly ref struct SparseSweep
{
    /// <summary>
    /// Results below this become zero. A front that spreads through a long rod would else end in denormals, which are
    /// slow.
    /// </summary>
    private const double Negligible = 1e-200;

    public readonly ref double Source;
    public readonly ref double Target;

    /// <summary>On vectors.</summary>
    public SparseSweep(SparseMatrix matrix, ReadOnlySpan<double> source, Span<double> target)
    {
        Numerics.Matrix.Require(source.Length >= matrix.Columns && target.Length >= matrix.Rows);
        Matrix = matrix;
        Source = ref MemoryMarshal.GetReference(source);
        Target = ref MemoryMarshal.GetReference(target);
        SourceStride = 1;
        TargetStride = 1;
        Columns = 1;
        Rows = matrix.Rows;
    }

    /// <summary>On blocks of columns. A target with fewer rows than the matrix gets the first ones.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public SparseSweep(SparseMatrix matrix, in Matrix source, in Matrix target)
    {
        Numerics.Matrix.Require(source.Rows >= matrix.Columns && source.Columns == target.Columns);
        Matrix = matrix;
        Source = ref source.First;
        Target = ref target.First;
        SourceStride = source.Stride;
        TargetStride = target.Stride;
        Columns = target.Columns;
        Rows = Math.Min(matrix.Rows, target.Rows);
    }

    public SparseMatrix Matrix { get; init; }

    public int SourceStride { get; }

    public int TargetStride { get; }

    public int Rows { get; }

    public int Columns { get; }

    public double Scale { get; init; } = 1;

    /// <summary>A permutation of the rows; null for none.</summary>
    public int[]? Order { get; init; }

    /// <summary>Null if all are 1.</summary>
    public double[]? Factors { get; init; }

    public bool Keeps { get; init; }

    public bool GoesUp { get; init; }

    public int FirstRow => GoesUp ? Rows - 1 : 0;

    public int RowStep => GoesUp ? -1 : 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Flush(double value) => Math.Abs(value) < Negligible ? 0 : value;

    public void Run()
    {
        if (WideKernels.Chosen.AreThere)
        {
            WideKernels.Chosen.Run(this);
            return;
        }

        for (int done = 0, k = FirstRow; done < Rows; done++, k += RowStep)
        {
            ref double row = ref Unsafe.Add(ref Target, (nint)(Order?[k] ?? k) * TargetStride);
            Combine(ref row, Matrix.IndicesOf(k), Matrix.ValuesOf(k), Scale * (Factors?[k] ?? 1));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<double> Flush(Vector128<double> value) =>
        Vector128.AndNot(value, Vector128.LessThan(Vector128.Abs(value), Vector128.Create(Negligible)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Combine(ref double row, ReadOnlySpan<int> indices, ReadOnlySpan<double> weights, double factor)
    {
        nuint j = 0, width = (nuint)Columns, stride = (nuint)SourceStride;
        weights = weights[..indices.Length];
        for (; j + 4 <= width; j += 4)
        {
            Vector128<double> low = Keeps ? Vector128.LoadUnsafe(ref row, j) : default;
            Vector128<double> high = Keeps ? Vector128.LoadUnsafe(ref row, j + 2) : default;
            for (int k = 0; k < indices.Length; k++)
            {
                nuint at = ((nuint)indices[k] * stride) + j;
                var weight = Vector128.Create(weights[k]);
                low += weight * Vector128.LoadUnsafe(ref Source, at);
                high += weight * Vector128.LoadUnsafe(ref Source, at + 2);
            }

            Flush(low * factor).StoreUnsafe(ref row, j);
            Flush(high * factor).StoreUnsafe(ref row, j + 2);
        }

        for (; j < width; j++)
        {
            double sum = Keeps ? Unsafe.Add(ref row, j) : 0;
            for (int k = 0; k < indices.Length; k++)
            {
                sum += weights[k] * Unsafe.Add(ref Source, ((nuint)indices[k] * stride) + j);
            }

            Unsafe.Add(ref row, j) = Flush(sum * factor);
        }
    }
}
