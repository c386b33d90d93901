using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Rolls out a changed plan under the feedback of the Riccati recursion, which steers the model back to the states that the
/// sensitivity promised. Without it, a plant that is unstable on its own would magnify the linearisation's error all along the
/// horizon, and only tiny steps would be confirmed.
/// </summary>
internal sealed class SteeredRollout(Predictor predictor, Riccati riccati, InputSet bounds, InputFault fault)
{
    private readonly Sensitivity sensitivity = predictor.Sensitivity;
    private readonly Matrix origin = new(predictor.Sensitivity.Pieces.Length, predictor.Sensitivity.States);

    /// <summary>The change of (x, u) that the sensitivity expects at a piece, and what the model has beyond that.</summary>
    private readonly double[] expected = new double[predictor.Sensitivity.States + predictor.Sensitivity.Inputs];
    private readonly double[] surplus = new double[predictor.Sensitivity.States + predictor.Sensitivity.Inputs];
    private readonly double[] next = new double[predictor.Sensitivity.States];

    /// <summary>Notes the states of the predictor's last roll-out, from which the changes count.</summary>
    public void Anchor()
    {
        for (int k = 0; k < origin.Rows; k++)
        {
            predictor.StateAt(k)[..origin.Columns].CopyTo(origin[k]);
        }
    }

    /// <summary>Runs a plan, and corrects it in place. In the history form there is no state to steer. False if the model fails.</summary>
    public bool Run(double[] anchoredPlan, double[] plan)
    {
        int n = sensitivity.States, m = sensitivity.Inputs;
        Array.Clear(expected);
        for (int k = 0; k < origin.Rows; k++)
        {
            Span<double> input = plan.AsSpan(k * m, m);
            if (n > 0)
            {
                Dense.Combine(surplus, predictor.StateAt(k), -1, origin[k]);
                Dense.AddScaled(surplus, -1, expected.AsSpan(0, n));
                Dense.Combine(expected.AsSpan(n), input, -1, anchoredPlan.AsSpan(k * m, m));
                fault.Scale(expected.AsSpan(n));
                sensitivity.Pieces[k].Block(sensitivity.FeatureRows, 0, n, n + m).Multiply(expected, next);
                next.CopyTo(expected, 0);

                riccati.Steer(k, surplus);
                fault.Scale(surplus.AsSpan(n), divide: true);
                Dense.AddScaled(input, 1, surplus.AsSpan(n));
                bounds.Project(input);
            }

            if (!Dense.IsFinite(input) || !predictor.RunPiece(k, input))
            {
                return false;
            }
        }

        return true;
    }
}
