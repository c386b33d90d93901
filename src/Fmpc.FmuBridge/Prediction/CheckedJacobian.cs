using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// ∂f/∂x from an FMU's directional derivatives, which can be wrong with status OK. They are compared with differences before the
/// first use, also at a point beside it where fewer terms vanish, and again at the 2nd, 4th, 8th… use. One mismatch ends their use.
/// </summary>
internal sealed class CheckedJacobian
{
    private const double RelativeStep = 1e-5, Tolerance = 1e-4;
    private readonly OdeFmuModel model;
    private readonly uint[] states, derivatives;
    private readonly double[] seed, column, point, above, below, rowSize, rowError;
    private long uses;
    private bool distrusted;

    public CheckedJacobian(OdeFmuModel model)
    {
        this.model = model;
        ModelDescription description = model.Instance.Description;
        states = [.. description.Derivatives.Select(pair => description.Find(pair.State ?? pair.Derivative)!.Reference)];
        derivatives = [.. description.Derivatives.Select(pair => description.Find(pair.Derivative)!.Reference)];
        int n = model.InitialState.Length;
        (seed, column, point, above, below) = (new double[n], new double[n], new double[n], new double[n], new double[n]);
        (rowSize, rowError) = (new double[n], new double[n]);
    }

    public bool TryCompute(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> jacobian)
    {
        if (distrusted)
        {
            return false;
        }

        if (uses == 0)
        {
            for (int i = 0; i < point.Length; i++)
            {
                point[i] = state[i] + (0.01 * (1.5 + Math.Sin(i + 1)) * Scale(state, i));
            }

            // Where the model is not defined there is nothing to compare; the check at the point itself follows.
            _ = Compute(time, point, input, jacobian) && Agrees(time, input, jacobian);
        }

        state.CopyTo(point);
        if (distrusted || !Compute(time, point, input, jacobian) || (long.IsPow2(uses + 1) && !Agrees(time, input, jacobian)))
        {
            return false;
        }

        uses++;
        return true;
    }

    private double Scale(ReadOnlySpan<double> state, int i) => Math.Max(Math.Abs(state[i]), model.StateNominals[i]);

    private bool Compute(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> jacobian)
    {
        int n = state.Length;
        if (!model.Evaluate(time, state, input, column, []))
        {
            return false;
        }

        try
        {
            for (int j = 0; j < n && !distrusted; j++)
            {
                seed[j] = 1;
                distrusted = !model.Instance.GetDirectionalDerivative(derivatives, states, seed, column);
                seed[j] = 0;
                for (int i = 0; i < n; i++)
                {
                    jacobian[(i * n) + j] = column[i];
                    distrusted |= !double.IsFinite(column[i]);
                }
            }
        }
        catch (FmpcException)
        {
            // The function is advertised but not exported.
            distrusted = true;
        }

        return !distrusted;
    }

    /// <summary>Compares with central differences at <see cref="point"/>, each row against its own size.</summary>
    private bool Agrees(double time, ReadOnlySpan<double> input, ReadOnlySpan<double> jacobian)
    {
        int n = point.Length;
        Array.Clear(rowSize);
        Array.Clear(rowError);
        for (int j = 0; j < n; j++)
        {
            (double centre, double scale) = (point[j], Scale(point, j));
            point[j] = centre + (RelativeStep * scale);
            bool defined = model.Evaluate(time, point, input, above, []);
            point[j] = centre - (RelativeStep * scale);
            defined = defined && model.Evaluate(time, point, input, below, []);
            point[j] = centre;
            if (!defined)
            {
                return false;
            }

            for (int i = 0; i < n; i++)
            {
                double slope = (above[i] - below[i]) / (2 * RelativeStep);
                rowSize[i] = Math.Max(rowSize[i], Math.Abs(slope) + (RelativeStep * Math.Abs(above[i])));
                rowError[i] = Math.Max(rowError[i], Math.Abs(slope - (jacobian[(i * n) + j] * scale)));
            }
        }

        for (int i = 0; i < n; i++)
        {
            distrusted |= rowError[i] > Tolerance * rowSize[i];
        }

        return !distrusted;
    }
}
