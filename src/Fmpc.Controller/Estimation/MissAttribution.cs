using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Explains a miss in the prediction of y, ẏ, …, y^(r−1) over one shift. A load that acts like the input is a disturbance of the input.
/// One that acts nearer to the output, as a torque does on a motor driven by its voltage, makes the model read the wrong derivatives
/// from the state. That is mended by a bias on the state, which leaves y itself as it is.
/// </summary>
/// <param name="Load">The disturbance that a miss of the state calls for.</param>
/// <param name="Causes">The amount of each direction of bias that it calls for.</param>
/// <param name="Directions">The directions, one in each row: each changes one derivative of one output.</param>
internal sealed record MissAttribution(Matrix Load, Matrix Causes, Matrix Directions)
{
    /// <summary>Explains nothing.</summary>
    public static MissAttribution None(int states, int inputs) => new(new(inputs, states), new(0, states), new(0, states));

    /// <summary>From the model at its start, whose memory is in <see cref="Simulator.Now"/>.</summary>
    public static MissAttribution Of(Dynamics dynamics, PlantAnalysis plant, StepResponse response, double shift)
    {
        Analysis.Linearization at = plant.Linearization!;
        int n = at.StateCount, m = dynamics.Model.InputCount, size = plant.RelativeDegree * m, biases = size - m;
        Matrix[] orders = [.. Enumerable.Range(0, plant.RelativeDegree).Select(at.OutputDerivative)];
        Matrix chain = Matrix.Build(size, n, (i, j) => orders[i / m][i % m, j]);
        Matrix weighted = Matrix.Build(n, size, (j, i) => chain[i, j] * response.StateScale[j] * response.StateScale[j]);
        if (LinearSystem.Invert(chain * weighted) is not { } inverse)
        {
            return None(n, m);
        }

        // The least changes of the state that do it, scaled down to serve as steps for differences.
        Matrix least = weighted * inverse, directions = Matrix.Build(biases, n, (k, j) => least[j, m + k]), effects = new(biases, n);
        for (int k = 0; k < biases; k++)
        {
            Dense.Scale(directions[k], 1e-3 / Dense.MaxAbs([.. response.StateScale.Select((scale, j) => directions[k, j] / scale)]));
        }

        Resolution resolution = default;
        double[]? Move(ReadOnlySpan<double> change)
        {
            double[] start = at.Point[..n];
            Dense.AddScaled(start, 1, change);
            double[] end = [.. start];
            return dynamics.Advance(Simulator.Now, at.Time, shift, end, at.Point.AsSpan(n), ref resolution)
                ? [.. end.Zip(start, (after, before) => after - before)]
                : null;
        }

        for (int k = 0; k < biases; k++)
        {
            if (Move(directions[k]) is not { } biased || Move([]) is not { } plain)
            {
                return None(n, m);
            }

            Dense.Combine(effects[k], biased, -1, plain);
        }

        Matrix moves = Matrix.Build(n, size, (j, k) => k < biases ? effects[k, j] : response.State[j, k - biases]);
        return LinearSystem.Invert(chain * moves) * chain is { } causes
            ? new(causes.Block(biases, 0, m, n), causes.Block(0, 0, biases, n), directions)
            : None(n, m);
    }
}
