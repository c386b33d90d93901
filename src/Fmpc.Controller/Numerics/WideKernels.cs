using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Fmpc.Controller.Numerics;

/// <summary>
/// The AVX2 and FMA kernels that the native runtime links in, as <c>kernels.c</c> there describes them. They round
/// differently from the baseline, so a process chooses once, before it makes a controller. Callers have checked the
/// sizes.
/// </summary>
internal readonly unsafe struct WideKernels(nint address)
{
    /// <summary>With fewer multiplications than this, the call costs more than it saves.</summary>
    public const int LeastWork = 16, LeastLength = 24;

    private readonly Table* table = (Table*)address;

    /// <summary>What this process uses.</summary>
    public static WideKernels Chosen
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get;
        set;
    }

    /// <summary>False if the baseline must do the work.</summary>
    public bool AreThere => table is not null;

    /// <summary>Where the kernels of <see cref="SmallPieces"/> begin.</summary>
    public void* Small => table + 1;

    /// <summary>See <see cref="DenseKernels.TransposedProduct"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void TransposedProduct(
        in Matrix target, in Matrix left, ReadOnlySpan<double> weights, in Matrix right, bool keep, bool isLower)
    {
        fixed (double* to = &target.First, first = &left.First, second = &right.First, between = weights)
        {
            var work = new Product(to, first, second, between, target.Stride, left.Stride, right.Stride, target.Rows,
                right.Columns, right.Rows, keep ? 1 : 0, isLower ? 1 : 0);
            table->Product(&work);
        }
    }

    /// <summary>y += aᵀ · x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddTransposedProduct(in Matrix a, ReadOnlySpan<double> x, Span<double> y)
    {
        fixed (double* to = y, vector = x, matrix = &a.First)
        {
            var work = new Product(to, vector, matrix, null, 0, 1, a.Stride, 1, a.Columns, a.Rows, 1, 0);
            table->Product(&work);
        }
    }

    /// <summary>y = a · x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Multiply(in Matrix a, ReadOnlySpan<double> x, Span<double> y)
    {
        fixed (double* to = y, matrix = &a.First, vector = x)
        {
            table->Multiply(to, matrix, vector, a.Stride, a.Rows, a.Columns);
        }
    }

    /// <summary>result = y + factor · x, over the length of <paramref name="x"/>.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public void Combine(ref double result, ref double y, double factor, ReadOnlySpan<double> x)
    {
        fixed (double* to = &result, from = &y, along = x)
        {
            table->Combine(to, from, along, x.Length, factor);
        }
    }

    public void Run(in SparseSweep sweep)
    {
        SparseMatrix a = sweep.Matrix;
        fixed (int* starts = a.Starts, indices = a.Indices, order = sweep.Order)
        fixed (double* values = a.Values, factors = sweep.Factors, source = &sweep.Source, target = &sweep.Target)
        {
            var work = new Sweep(
                starts, indices, order, values, factors, source, target, sweep.FirstRow, sweep.RowStep, sweep.Rows,
                sweep.SourceStride, sweep.TargetStride, sweep.Columns, sweep.Keeps ? 1 : 0, sweep.Scale);
            table->Sweep(&work);
        }
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly struct Table
    {
        public readonly delegate* unmanaged[SuppressGCTransition]<Product*, void> Product;
        public readonly delegate* unmanaged[SuppressGCTransition]<Sweep*, void> Sweep;
        public readonly delegate* unmanaged[SuppressGCTransition]<double*, double*, double*, nint, nint, nint,
            void> Multiply;
        public readonly delegate* unmanaged[SuppressGCTransition]<double*, double*, double*, nint, double,
            void> Combine;
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly struct Product(
        double* target, double* left, double* right, double* weights, nint targetStride, nint leftStride,
        nint rightStride, nint rows, nint columns, nint depth, nint keep, nint isLower)
    {
        public readonly double* Target = target, Left = left, Right = right, Weights = weights;
        public readonly nint TargetStride = targetStride, LeftStride = leftStride, RightStride = rightStride;
        public readonly nint Rows = rows, Columns = columns, Depth = depth, Keep = keep, IsLower = isLower;
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly struct Sweep(
        int* starts, int* indices, int* order, double* values, double* factors, double* source, double* target,
        nint first, nint step, nint count, nint sourceStride, nint targetStride, nint columns, nint keep, double scale)
    {
        public readonly int* Starts = starts, Indices = indices, Order = order;
        public readonly double* Values = values, Factors = factors, Source = source, Target = target;
        public readonly nint First = first, Step = step, Count = count;
        public readonly nint SourceStride = sourceStride, TargetStride = targetStride, Columns = columns, Keep = keep;
        public readonly double Scale = scale;
    }
}
