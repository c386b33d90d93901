using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Where the state may depart from the model, so that spare sensors never contradict the outputs. From an output alone,
/// a filter explains any load by the input's load and by states that give the output its true derivatives. That tracks
/// best, but those states are then not the plant's. So the sensors are taken to show the state less a bias in just
/// those derivatives. The rest of the state, which the outputs hardly show, stays with the sensors, and may drift.
/// </summary>
/// <param name="Biases">In each row, a change of the state that changes one derivative of one output, and no other. Its
/// size is the output's width over a power of the shift.</param>
/// <param name="Orders">Which derivative each is.</param>
/// <param name="Drifts">In each row, the direction of a load on ẋ, of a size that matters within a few shifts.</param>
internal sealed record LoadDirections(Matrix Biases, int[] Orders, Matrix Drifts)
{
    private const int MaxDrifts = 48;

    /// <summary>Where the driven inputs' loads explain all measurements.</summary>
    public static LoadDirections None(int states) => new(new(0, states), [], new(0, states));

    /// <param name="slopes">The derivative by the state of each measurement that is used.</param>
    /// <param name="model">The model at its start.</param>
    /// <param name="degrees">The relative degree of each output that steers. These are the first outputs.</param>
    /// <param name="isRegular">Whether the inputs move those outputs independently. If not, their highest derivatives
    /// may drift too.</param>
    /// <param name="response">The scales.</param>
    /// <param name="shift">The time between two solves.</param>
    public static LoadDirections Of(
        double[][] slopes, Linearization model, int[] degrees, bool isRegular, StepResponse response, double shift)
    {
        double[] scale = response.StateScale;
        int n = scale.Length;
        double[] Scaled(ReadOnlySpan<double> row) => [.. row.ToArray().Zip(scale, (slope, unit) => slope * unit)];
        double[][] seen = [.. slopes.Select(row => Scaled(row))];
        Matrix span = Extend(new(Math.Min(n, seen.Length), n), 0, seen, out int rank);

        // The derivatives of the outputs that the measurements fix, as far as they are independent.
        var basis = new Matrix(Math.Min(n, degrees.Sum() + MaxDrifts), n);
        List<(double[] Row, int Output, int Order)> chain = [];
        List<double[]> others = [];
        for (int order = 0; order < degrees.Max(); order++)
        {
            Matrix rows = model.OutputDerivative(order);
            foreach (int i in Enumerable.Range(0, degrees.Length).Where(i => order < degrees[i]))
            {
                double[] row = Scaled(rows[i]), value = Scaled(model.C[i]);
                bool isFixed = rank > 0 && Dense.Norm(value) * 1e-5 > Dense.Orthogonalize(value, span, rank);
                if (isFixed && chain.Count < basis.Rows && Dense.TryExtend(basis, chain.Count, row, 1e-5))
                {
                    chain.Add((row, i, order));
                }
                else
                {
                    others.Add(row);
                }
            }
        }

        Extend(basis, chain.Count, [.. others, .. seen], out int count);
        Matrix rowsOfChain =
            Matrix.Build(chain.Count, n, (k, j) => chain[k].Row[j]), own = basis.Block(0, 0, chain.Count, n);
        Matrix dual =
            (LinearSystem.Invert(Matrix.Build(chain.Count, chain.Count, (k, i) => Dense.Dot(own[k], rowsOfChain[i])))
            ?? new(chain.Count, chain.Count)) * own;
        int[] biased = [.. Enumerable.Range(0, chain.Count).Where(k => chain[k].Order > 0)];
        double[][] drifts =
        [
            .. Enumerable.Range(0, chain.Count).Where(k => !isRegular && chain[k].Order == degrees[chain[k].Output] - 1)
                .Select(k => dual[k].ToArray().Select(entry => entry / Dense.Norm(dual[k])).ToArray())
                .Where(row => Dense.IsFinite(row)),
            .. Enumerable.Range(chain.Count, count - chain.Count).Select(k => basis[k].ToArray()),
        ];
        double Size(int k) => response.OutputWidths[chain[k].Output] / Math.Pow(shift, chain[k].Order);
        return new(
            Matrix.Build(biased.Length, n, (k, j) => dual[biased[k], j] * scale[j] * Size(biased[k])),
            [.. biased.Select(k => chain[k].Order)],
            Matrix.Build(drifts.Length, n, (k, j) => drifts[k][j] * scale[j] / (StepResponse.Shifts * shift)));
    }

    /// <summary>Adds to an orthonormal basis what is new in some rows, for as long as there is room.</summary>
    private static Matrix Extend(Matrix basis, int first, double[][] rows, out int count)
    {
        count = first;
        foreach (double[] row in rows)
        {
            count += count < basis.Rows && Dense.TryExtend(basis, count, row, 1e-5) ? 1 : 0;
        }

        return basis;
    }
}
