using System.Runtime.CompilerServices;

namespace Fmpc.Controller.Numerics;

/// <summary>
/// A matrix kept as two thin factors where that is exact to rounding and cheaper. The transition of a stiff model is
/// such a matrix: most of its modes die within one step. Not thread-safe.
/// </summary>
internal sealed class CompressedMatrix
{
    private readonly Matrix right;
    private readonly Matrix? left;
    private readonly double[] between;

    /// <param name="matrix">The matrix.</param>
    /// <param name="scale">The typical size of each entry of the argument; the result's entries are like its first
    /// ones.</param>
    public CompressedMatrix(Matrix matrix, double[] scale)
    {
        int limit = matrix.Rows / 3, rank = 0;
        Matrix rest = MatrixFunctions.InUnits(matrix, scale);
        Matrix columns = new(limit, matrix.Rows), rows = new(limit, matrix.Columns);
        double negligible = 1e-14 * Math.Min(1, Dense.MaxAbs(rest.Data));

        // Elimination with full pivoting takes out one column and one row at a time.
        for (double pivot; (pivot = Dense.MaxAbs(rest.Data)) > negligible && rank < limit; rank++)
        {
            (int row, int column) =
                Math.DivRem(Array.FindIndex(rest.Data, entry => Math.Abs(entry) == pivot), matrix.Columns);
            rest[row].CopyTo(rows[rank]);
            for (int i = 0; i < matrix.Rows; i++)
            {
                columns[rank, i] = rest[i, column] / rows[rank, column];
                Dense.AddScaled(rest[i], -columns[rank, i], rows[rank]);
            }
        }

        between = new double[rank];
        left = rank < limit ? Matrix.Build(rank, matrix.Rows, (k, i) => columns[k, i] * scale[i]) : null;
        right = rank < limit ? Matrix.Build(rank, matrix.Columns, (k, j) => rows[k, j] / scale[j]) : matrix;
    }

    /// <summary>y = this · x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Multiply(ReadOnlySpan<double> x, Span<double> y)
    {
        right.Multiply(x, left.HasValue ? between : y);
        if (left.HasValue)
        {
            Expand(y);
        }
    }

    private void Expand(Span<double> y)
    {
        y[..left!.Value.Columns].Clear();
        left.Value.AddTransposedProductTo(between, y);
    }
}
