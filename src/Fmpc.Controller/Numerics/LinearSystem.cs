namespace Fmpc.Controller.Numerics;

/// <summary>
/// Gaussian elimination with row pivoting, in place and without allocation. Zeros below a pivot cost nothing.
/// </summary>
internal sealed class LinearSystem(int size)
{
    private readonly int[] pivots = new int[size];

    /// <summary>The coefficients before <see cref="Factor"/>, and the factors after it.</summary>
    public Matrix Matrix { get; } = new(size, size);

    /// <summary>The sign of the determinant, after <see cref="Factor"/>.</summary>
    public int Sign { get; private set; }

    /// <summary>The inverse, or null if the matrix is singular; for set-up work.</summary>
    public static Matrix? Invert(Matrix matrix)
    {
        var system = new LinearSystem(matrix.Rows);
        matrix.CopyTo(system.Matrix);
        if (!system.Factor())
        {
            return null;
        }

        Matrix columns = Matrix.Identity(matrix.Rows);
        for (int i = 0; i < matrix.Rows; i++)
        {
            system.Solve(columns[i]);
        }

        return Dense.IsFinite(columns.Data) ? Matrix.Build(matrix.Rows, matrix.Rows, (i, j) => columns[j, i]) : null;
    }

    /// <summary>False if the matrix is singular.</summary>
    public bool Factor()
    {
        Matrix a = Matrix;
        Sign = 1;
        for (int k = 0; k < size; k++)
        {
            int best = k;
            for (int i = k + 1; i < size; i++)
            {
                best = Math.Abs(a[i, k]) > Math.Abs(a[best, k]) ? i : best;
            }

            pivots[k] = best;
            for (int j = 0; best != k && j < size; j++)
            {
                (a[k, j], a[best, j]) = (a[best, j], a[k, j]);
            }

            if (!(Math.Abs(a[k, k]) > 0))
            {
                return false;
            }

            Sign *= (best != k) == (a[k, k] < 0) ? 1 : -1;
            for (int i = k + 1; i < size; i++)
            {
                if (a[i, k] != 0)
                {
                    a[i, k] /= a[k, k];
                    Dense.AddScaled(a[i][(k + 1)..], -a[i, k], a[k][(k + 1)..]);
                }
            }
        }

        return true;
    }

    /// <summary>Replaces a right-hand side by the solution.</summary>
    public void Solve(Span<double> x)
    {
        Matrix a = Matrix;
        for (int i = 0; i < size; i++)
        {
            (x[i], x[pivots[i]]) = (x[pivots[i]], x[i]);
            x[i] -= Dense.Dot(a[i][..i], x);
        }

        for (int i = size - 1; i >= 0; i--)
        {
            x[i] = (x[i] - Dense.Dot(a[i][(i + 1)..], x[(i + 1)..])) / a[i, i];
        }
    }
}
