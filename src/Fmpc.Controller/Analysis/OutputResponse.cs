using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Analysis;

/// <summary>
/// The first derivative of an output that the inputs reach, and their gain on it. The degree is null if none is
/// reached.
/// </summary>
internal sealed record OutputResponse(int? Degree, double[] Gain)
{
    /// <summary>The highest relative degree that is looked for.</summary>
    public const int MaxDegree = 10;

    /// <summary>
    /// From the first Markov parameter C·A^k·B that stands clear of its own error. The test does not depend on any
    /// unit.
    /// </summary>
    public static OutputResponse Of(Linearization model, int output)
    {
        int n = model.StateCount, inputs = model.B.Columns;

        // Coefficients that were rounded when the model was written must not count as a path from input to output.
        var error = new SparseMatrix(model.Entries.Rows, model.Entries.Columns, model.Entries.Count);
        for (int i = 0; i < error.Rows; i++)
        {
            ReadOnlySpan<int> columns = model.Entries.IndicesOf(i);
            for (int k = 0; k < columns.Length; k++)
            {
                error.Add(columns[k], (10 * model.Errors.ValuesOf(i)[k])
                    + (1e-8 * Math.Abs(model.Entries.ValuesOf(i)[k])));
            }

            error.EndRow();
        }

        SparseMatrix errorOfA = error.Block(0, 0, n, n);
        SparseMatrix errorOfB = error.Block(0, n, n, inputs);
        SparseMatrix errorOfC = error.Block(n + output, 0, 1, n);
        Matrix gain = model.Entries.Block(n + output, n, 1, inputs).ToDense();
        Matrix bound = error.Block(n + output, n, 1, inputs).ToDense();

        // left[k] is C·A^k, and right[k] is A^k·B.
        List<Matrix> left = [model.C.Block(output, 0, 1, n)], right = [model.B];
        for (int degree = 0; degree <= Math.Min(n, MaxDegree); degree++)
        {
            if (degree > 0)
            {
                gain = left[^1] * model.B;
                bound = left[^1].Map(Math.Abs) * errorOfB;
                Dense.AddScaled(bound.Data, 1, (errorOfC * right[^1].Map(Math.Abs)).Data);
                for (int k = 0; k + 2 <= degree; k++)
                {
                    Dense.AddScaled(bound.Data, 1,
                        (left[k].Map(Math.Abs) * errorOfA * right[degree - 2 - k].Map(Math.Abs)).Data);
                }

                left.Add(left[^1] * model.SparseA);
                right.Add(model.SparseA * right[^1]);
            }

            double[] clear =
                [.. Enumerable.Range(0, inputs).Select(j => Math.Abs(gain[0, j]) > bound[0, j] ? gain[0, j] : 0)];
            if (Dense.MaxAbs(clear) > 0)
            {
                return new(degree, clear);
            }
        }

        return new(null, new double[inputs]);
    }
}
