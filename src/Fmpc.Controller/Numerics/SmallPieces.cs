using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Fmpc.Controller.Numerics;

/// <summary>
/// The wide kernels that sweep along a whole horizon, for a state form with few columns. They do what the methods of
/// the same names in <c>Sensitivity</c> and <c>Riccati</c> do piece by piece, on the same data.
/// </summary>
/// <param name="kernels">The kernels, which must be there.</param>
/// <param name="store">The pieces' matrices, without gaps.</param>
/// <param name="starts">Where each piece begins in the store's array.</param>
/// <param name="rows">The features of a piece.</param>
/// <param name="states">The rows for the next state, which follow them.</param>
internal readonly unsafe ref struct SmallPieces(
    WideKernels kernels, Matrix store, ReadOnlySpan<int> starts, int rows, int states)
{
    private const int LeastColumns = 2, MostColumns = 8;

    private readonly ReadOnlySpan<int> starts = starts;

    private Table* Kernels => (Table*)kernels.Small + (store.Columns - LeastColumns);

    private int Inputs => starts.Length * (store.Columns - states);

    public static bool Fit(WideKernels kernels, int columns) =>
        kernels.AreThere && columns is >= LeastColumns and <= MostColumns;

    public void Apply(ReadOnlySpan<double> plan, Span<double> features) =>
        Map(Kernels->Apply, plan[..Inputs], features[..(starts.Length * rows)]);

    public void AddGradient(ReadOnlySpan<double> features, Span<double> plan) =>
        Map(Kernels->AddGradient, features[..(starts.Length * rows)], plan[..Inputs]);

    /// <param name="diagonal">The Hessian's diagonal, from the first piece's features on.</param>
    /// <param name="directions">The directions of its terms of rank one.</param>
    /// <param name="weights">Their weights.</param>
    /// <param name="width">The features at a node.</param>
    /// <param name="own">Each input's own curvature.</param>
    /// <param name="isHeld">Which inputs are held.</param>
    /// <param name="laws">Receives the laws.</param>
    /// <param name="inversePivots">Receives minus one over each pivot.</param>
    public void Factor(
        ReadOnlySpan<double> diagonal, in Matrix directions, ReadOnlySpan<double> weights, int width,
        ReadOnlySpan<double> own, ReadOnlySpan<bool> isHeld, in Matrix laws, Span<double> inversePivots)
    {
        Matrix.Require(directions.Rows >= starts.Length * rows && weights.Length >= starts.Length * directions.Columns);
        fixed (int* first = starts)
        fixed (bool* held = isHeld[..Inputs])
        fixed (double* data = store.Data, entries = diagonal[..(starts.Length * rows)], along = directions.Data)
        fixed (double* sizes = weights, curvatures = own[..Inputs], to = Whole(laws), pivots = inversePivots[..Inputs])
        {
            var pieces = new Pieces(data, first, starts.Length, rows, states);
            var curvature =
                new Curvature(entries, along, sizes, curvatures, held, width, directions.Columns * width / rows);
            Kernels->Factor(&pieces, &curvature, to, pivots);
        }
    }

    /// <summary>Turns a gradient into the step, in place.</summary>
    public void Solve(in Matrix laws, ReadOnlySpan<double> inversePivots, Span<double> step)
    {
        fixed (int* first = starts)
        fixed (double* data = store.Data, factors = Whole(laws), pivots = inversePivots[..Inputs], to = step[..Inputs])
        {
            var pieces = new Pieces(data, first, starts.Length, rows, states);
            Kernels->Solve(&pieces, factors, pivots, to);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<double> Whole(in Matrix laws) => laws.Flat[..(Inputs * (1 + store.Columns))];

    private void Map(
        delegate* unmanaged[SuppressGCTransition]<Pieces*, double*, double*, void> kernel, ReadOnlySpan<double> source,
        Span<double> target)
    {
        fixed (int* first = starts)
        fixed (double* data = store.Data, from = source, to = target)
        {
            var pieces = new Pieces(data, first, starts.Length, rows, states);
            kernel(&pieces, from, to);
        }
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly struct Table
    {
        public readonly delegate* unmanaged[SuppressGCTransition]<Pieces*, double*, double*, void> Apply, AddGradient;
        public readonly delegate* unmanaged[SuppressGCTransition]<Pieces*, Curvature*, double*, double*, void> Factor;
        public readonly delegate* unmanaged[SuppressGCTransition]<Pieces*, double*, double*, double*, void> Solve;
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly struct Pieces(double* store, int* starts, nint count, nint rows, nint states)
    {
        public readonly double* Store = store;
        public readonly int* Starts = starts;
        public readonly nint Count = count, Rows = rows, States = states;
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly struct Curvature(
        double* diagonal, double* directions, double* weights, double* own, bool* isHeld, nint width, nint terms)
    {
        public readonly double* Diagonal = diagonal, Directions = directions, Weights = weights, Own = own;
        public readonly bool* IsHeld = isHeld;
        public readonly nint Width = width, Terms = terms;
    }
}
