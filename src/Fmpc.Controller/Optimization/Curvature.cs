using System.Runtime.CompilerServices;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The stage cost's Hessian H by the features. At each node it is a diagonal and a few terms weight·v·vᵀ, so Fᵀ·H·F is
/// a weighted sum of squares of rows: those of F, and one vᵀ·F for each term.
/// </summary>
internal sealed class Curvature
{
    private readonly Grid grid;
    private readonly int intervals, terms;
    private readonly Matrix along;
    private readonly double[] markedDiagonal, markedWeights;

    /// <param name="grid">The horizon.</param>
    /// <param name="width">The features at a node.</param>
    /// <param name="terms">The terms at a node.</param>
    /// <param name="columns">The most columns of an F.</param>
    public Curvature(Grid grid, int width, int terms, int columns)
    {
        this.grid = grid;
        intervals = grid.Intervals;
        Width = width;
        this.terms = terms;
        int nodes = grid.Shape.Capacity * intervals;
        Diagonal = new double[(nodes + 1) * width];
        Directions = new(nodes * width, intervals * terms);
        Weights = new double[nodes * terms];
        markedDiagonal = new double[Diagonal.Length];
        markedWeights = new double[Weights.Length];
        along = new(intervals * terms, columns);
    }

    /// <summary>Laid out like the features.</summary>
    public double[] Diagonal { get; }

    public int Width { get; }

    /// <summary>Each v: a row for each feature of each piece, and a column for each term of a piece's nodes.</summary>
    public Matrix Directions { get; }

    /// <summary>Of each term, piece after piece.</summary>
    public double[] Weights { get; }

    /// <summary>Sets a term, whose v has entries from one feature on. The first node has none: no plan moves it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetTerm(int node, int term, double weight, int feature, ReadOnlySpan<double> v)
    {
        if (node-- == 0)
        {
            return;
        }

        Weights[(node * terms) + term] = weight;
        int row = (node * Width) + feature, column = (node % intervals * terms) + term;
        for (int i = 0; i < v.Length; i++)
        {
            Directions[row + i, column] = v[i];
        }
    }

    /// <summary>Notes the diagonal and the weights.</summary>
    public void Mark()
    {
        Diagonal.AsSpan(0, grid.Nodes * Width).CopyTo(markedDiagonal);
        Weights.AsSpan(0, (grid.Nodes - 1) * terms).CopyTo(markedWeights);
    }

    /// <summary>Whether none of them has changed by more than a third since.</summary>
    public bool IsNearMark() => AreNear(Diagonal.AsSpan(0, grid.Nodes * Width), markedDiagonal)
        && AreNear(Weights.AsSpan(0, (grid.Nodes - 1) * terms), markedWeights);

    /// <summary>Puts Fᵀ·H·F into a lower triangle, or adds it, for the features of whole pieces from one on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Square(in Matrix features, int piece, in Matrix target, bool keep)
    {
        int rows = intervals * Width;
        target.LowerProduct(features, Diagonal.AsSpan(Width + (piece * rows)), features, keep);
        for (int row = 0; terms > 0 && row < features.Rows; row += rows, piece++)
        {
            Matrix sums = along.Block(0, 0, along.Rows, features.Columns);
            sums.SetTransposedProduct(
                Directions.Block(piece * rows, 0, rows, along.Rows), features.Block(row, 0, rows, features.Columns));
            target.LowerProduct(sums, Weights.AsSpan(piece * along.Rows), sums, keep: true);
        }
    }

    private static bool AreNear(ReadOnlySpan<double> now, ReadOnlySpan<double> earlier)
    {
        for (int at = 0; at < now.Length; at++)
        {
            if (!(3 * Math.Abs(now[at] - earlier[at]) <= earlier[at]))
            {
                return false;
            }
        }

        return true;
    }
}
