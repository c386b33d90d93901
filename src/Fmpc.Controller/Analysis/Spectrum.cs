using System.Numerics;
using Fmpc.Controller.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.Controller.Analysis;

/// <summary>Eigenvalues, with real and imaginary parts that are zero within rounding set to zero, from right to left.</summary>
internal static class Spectrum
{
    public static Complex[] Poles(Linearization model) => Eigenvalues(MatrixFunctions.InUnits(model.A, MatrixFunctions.Balance(model.A)), 0);

    /// <summary>The poles that remain while feedback holds the outputs at zero.</summary>
    public static Complex[] Zeros(Linearization model, int degree, Matrix inverseGain)
    {
        int n = model.StateCount, count = 0;
        double[] scale = MatrixFunctions.Balance(model.A);
        Matrix closed = model.B * inverseGain * model.OutputDerivative(degree);
        Dense.Combine(closed.Data, model.A.Map(entry => entry).Data, -1, closed.Data);

        // An orthonormal basis: first the outputs and their derivatives, then the rest, which is the space of the zero dynamics.
        var basis = new Matrix(n, n);
        for (int order = 0; order < degree; order++)
        {
            Matrix rows = model.OutputDerivative(order) * Matrix.Diagonal(scale);
            for (int i = 0; i < rows.Rows && count < n; i++)
            {
                count += Dense.TryExtend(basis, count, rows[i], 1e-14) ? 1 : 0;
            }
        }

        int first = count;
        Matrix axes = Matrix.Identity(n);
        for (int i = 0; i < n && count < n; i++)
        {
            count += Dense.TryExtend(basis, count, axes[i], 0.5 / Math.Sqrt(n)) ? 1 : 0;
        }

        Matrix rest = basis.Block(first, 0, count - first, n);
        Matrix restricted = rest * MatrixFunctions.InUnits(closed, scale) * Matrix.Build(n, rest.Rows, (i, j) => rest[j, i]);
        return Eigenvalues(restricted, 1e-11 * MatrixFunctions.RowNorm(MatrixFunctions.InUnits(model.A, scale)));
    }

    private static Complex[] Eigenvalues(Matrix a, double noise)
    {
        if (a.Rows == 0)
        {
            return [];
        }

        // A double eigenvalue moves by the square root of the rounding error.
        noise += 5e-8 * MatrixFunctions.RowNorm(a);
        double Clean(double part, Complex value) => Math.Abs(part) <= noise + (1e-7 * value.Magnitude) ? 0 : part;
        return [.. CreateMatrix.Dense(a.Rows, a.Rows, (i, j) => a[i, j]).Evd(Symmetricity.Asymmetric).EigenValues
            .Select(value => new Complex(Clean(value.Real, value), Clean(value.Imaginary, value)))
            .OrderByDescending(value => value.Real).ThenByDescending(value => value.Imaginary)];
    }
}
