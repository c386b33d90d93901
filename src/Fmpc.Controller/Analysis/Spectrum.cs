using System.Numerics;
using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.Controller.Analysis;

/// <summary>
/// Eigenvalues, with real and imaginary parts that are zero within rounding set to zero, from right to left.
/// Null where the model is too large for them, or they cannot be found.
/// </summary>
internal static class Spectrum
{
    /// <summary>The work grows with the cube of this.</summary>
    private const int MaxStates = 600;

    public static Complex[]? Poles(Linearization model) =>
        model.StateCount > MaxStates
            ? null
            : Eigenvalues(MatrixFunctions.InUnits(model.A, MatrixFunctions.Balance(model.A)), 0);

    /// <summary>The poles that remain under every feedback that holds some outputs at zero.</summary>
    /// <param name="model">The model.</param>
    /// <param name="outputs">The outputs and their relative degrees.</param>
    /// <param name="inverses">Right inverses of their input gain. Spare inputs move some poles, which two different
    /// ones show.</param>
    public static Complex[]? Zeros(Linearization model, (int Output, int Degree)[] outputs, Matrix[] inverses)
    {
        Complex[]?[] found =
            [.. inverses.Select(inverse => model.StateCount > MaxStates ? null : Remaining(model, outputs, inverse))];
        return found.Contains(null) ? null
            : [.. found[0]!.Where(zero => found[^1]!.Any(other => (other - zero).Magnitude <= 1e-5 * zero.Magnitude))];
    }

    private static Complex[]? Remaining(Linearization model, (int Output, int Degree)[] outputs, Matrix inverseGain)
    {
        int n = model.StateCount, count = 0;
        double[] scale = MatrixFunctions.Balance(model.A);
        Matrix[] derivatives =
            [.. Enumerable.Range(0, outputs.Max(row => row.Degree) + 1).Select(model.OutputDerivative)];
        Matrix closed = model.B * inverseGain
            * Matrix.Build(outputs.Length, n, (i, j) => derivatives[outputs[i].Degree][outputs[i].Output, j]);
        Dense.Combine(closed.Data, model.A.Map(entry => entry).Data, -1, closed.Data);

        // An orthonormal basis: first the outputs and their derivatives, then the rest, which is the space of the zero
        // dynamics.
        var basis = new Matrix(n, n);
        for (int order = 0; order < derivatives.Length; order++)
        {
            Matrix rows = derivatives[order] * Matrix.Diagonal(scale);
            foreach ((int output, int degree) in outputs)
            {
                count += order < degree && count < n && Dense.TryExtend(basis, count, rows[output], 1e-14) ? 1 : 0;
            }
        }

        int first = count;
        Matrix axes = Matrix.Identity(n);
        for (int i = 0; i < n && count < n; i++)
        {
            count += Dense.TryExtend(basis, count, axes[i], 0.5 / Math.Sqrt(n)) ? 1 : 0;
        }

        Matrix rest = basis.Block(first, 0, count - first, n);
        Matrix restricted =
            rest * MatrixFunctions.InUnits(closed, scale) * Matrix.Build(n, rest.Rows, (i, j) => rest[j, i]);
        return Eigenvalues(restricted, 1e-11 * MatrixFunctions.RowNorm(MatrixFunctions.InUnits(model.A, scale)));
    }

    private static Complex[]? Eigenvalues(Matrix a, double noise)
    {
        if (a.Rows == 0)
        {
            return [];
        }

        // A double eigenvalue moves by the square root of the rounding error.
        noise += 5e-8 * MatrixFunctions.RowNorm(a);
        double Clean(double part, Complex value) => Math.Abs(part) <= noise + (1e-7 * value.Magnitude) ? 0 : part;
        return (Solve(a, 0) ?? Solve(a, 0.37 * MatrixFunctions.RowNorm(a)))?
            .Select(value => new Complex(Clean(value.Real, value), Clean(value.Imaginary, value)))
            .OrderByDescending(value => value.Real).ThenByDescending(value => value.Imaginary).ToArray();
    }

    /// <summary>The iteration stalls on a matrix whose eigenvalues are all zero, but not on a shifted one.</summary>
    private static IEnumerable<Complex>? Solve(Matrix a, double shift)
    {
        if (Dense.MaxAbs(a.Data) == 0)
        {
            return new Complex[a.Rows];
        }

        try
        {
            return CreateMatrix.Dense(a.Rows, a.Rows, (i, j) => a[i, j] + (i == j ? shift : 0))
                .Evd(Symmetricity.Asymmetric).EigenValues
                .Select(value => value - shift);
        }
        catch (MathNet.Numerics.NonConvergenceException)
        {
            return null;
        }
    }
}
