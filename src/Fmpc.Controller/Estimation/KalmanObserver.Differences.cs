using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

// What the model does to each root of the covariance, by its tangent or by differences.
internal sealed partial class KalmanObserver
{
    /// <summary>The step for differences, as a share of a change that matters.</summary>
    private const double Step = 1e-3;

    protected override void TakeSlopes(int first)
    {
        bool works = Estimator.Dynamics.Simulator.Restore(Simulator.Now);
        for (int k = first; k < filter.Count; k++)
        {
            double step = MoveToPlant(filter[k]);
            bool shows = works && Measure(point, moved);
            for (int i = 0; i < shown.Length; i++)
            {
                filter[k][filter.Size + i] = shows ? (moved[i] - shown[i]) / (step * noise[i]) : 0;
            }
        }
    }

    /// <summary>
    /// Moves the roots on by one shift from here. That stands in for the shift that led here: it only sets the gain.
    /// </summary>
    private void Predict()
    {
        filter.Add(walks, Alertness);
        filter.Compress();
        if (!PushRoots())
        {
            RunRoots();
        }

        // Loads that no measurement tells apart would grow ever more uncertain.
        for (int k = 0; k < filter.Count; k++)
        {
            Dense.Scale(filter[k][n..filter.Size], 1 - 1e-4);
        }

        TakeSlopes(0);
    }

    /// <summary>The tangent of a smooth model by its state and all its inputs; null for a model with events.</summary>
    private Tangent? NewTangent(int roots)
    {
        if (model is IHybridModel || Estimator.Dynamics.Pattern is not { } driven)
        {
            return null;
        }

        int[] others = [.. Enumerable.Range(driven.Columns.Length, point.Length - driven.Columns.Length)];
        var pattern = new Sparsity([.. driven.Rows.Select(row => row.Concat(others).ToArray())], point.Length);
        return new(new(model, pattern, acting: 0), scale, model.InputCount, 2, Belief.OutputOffset.Columns, roots);
    }

    /// <summary>
    /// One Jacobian moves all roots. False where runs must serve, or are cheaper, as those of a linear model.
    /// </summary>
    private bool PushRoots()
    {
        if (tangent is null || filter.Count == 0 || Estimator.Dynamics.IsLinear)
        {
            return false;
        }

        ReadOnlySpan<double> input = Estimator.ModelInput;
        for (int j = 0; j < point.Length; j++)
        {
            double step = 1e-2 * Step * scale[j];
            tangent.Slopes.Steps[j] = j < n ? step + (1e-7 * Math.Abs(Estimator.State[j]))
                : j - n < Task.Actuators.Count ? step * Task.Actuators.Bounds.Inward(j - n, input[j - n])
                : step;
        }

        if (!tangent.Slopes.Take(Estimator.Time, Task.Shift, Estimator.State, input))
        {
            return false;
        }

        Matrix start = tangent.Begin(filter.Count);
        for (int k = 0; k < start.Columns; k++)
        {
            Spread(filter[k]);
            for (int i = 0; i < point.Length; i++)
            {
                start[i, k] = point[i];
            }
        }

        bool works = tangent.Push(leastRate: 0);
        Matrix end = tangent.End;
        for (int k = 0; works && k < end.Columns; k++)
        {
            Span<double> root = filter[k];
            for (int i = 0; i < n; i++)
            {
                root[i] = end[i, k];
            }
        }

        return works;
    }

    private void RunRoots()
    {
        Resolution resolution = new(Resolution.Coarsest, Stiff: false, TooFine: false);

        // The first run only finds the resolution that the others share. Where the model fails, a root stays as it is.
        bool runs = Run(default, ref resolution) > 0 && Run(default, ref resolution) > 0;
        point.CopyTo(unchanged, 0);
        for (int k = 0; runs && k < filter.Count; k++)
        {
            Span<double> root = filter[k];
            Resolution same = resolution;
            double step = Run(root, ref same), largest = 0;
            for (int i = 0; i < n; i++)
            {
                largest = Math.Max(largest, Math.Abs(point[i] - unchanged[i]) / scale[i]);
            }

            // A move far beyond its cause comes from an event between the two runs.
            for (int i = 0; i < n && step > 0 && (largest < 100 * Step || model is not IHybridModel); i++)
            {
                root[i] = (point[i] - unchanged[i]) / step;
            }
        }
    }

    /// <summary>
    /// Runs one shift from the estimate moved along a root. Returns the share of the root taken, or 0 if the model
    /// fails.
    /// </summary>
    private double Run(ReadOnlySpan<double> root, ref Resolution resolution) =>
        Move(root) is var step
        && Estimator.Dynamics.Advance(Simulator.Now, Estimator.Time, Task.Shift, point.AsSpan(0, n), point.AsSpan(n),
            ref resolution) ? step : 0;

    /// <summary>
    /// Sets <see cref="point"/> to the present (x, u), moved a little along a root, and returns the share of the root
    /// taken.
    /// </summary>
    private double Move(ReadOnlySpan<double> root)
    {
        if (root.IsEmpty)
        {
            Dense.Copy(Estimator.State, point);
            Dense.Copy(Estimator.ModelInput, point.AsSpan(n));
            return 1;
        }

        Spread(root);
        double largest = Dense.MaxAbs(root.Slice(filter.Size - biases.Length, biases.Length));
        for (int i = 0; i < point.Length; i++)
        {
            largest = double.MaxNative(largest, Math.Abs(point[i]) / scale[i]);
        }

        double step = largest > 1e-100 ? Step / largest : 1;
        Dense.Combine(point, Estimator.State, step, point.AsSpan(0, n));
        Dense.Combine(point.AsSpan(n), Estimator.ModelInput, step, point.AsSpan(n));
        return step;
    }

    /// <summary>Sets <see cref="point"/> to a root's change of (x, u). A gain acts like a load of its input's size.</summary>
    private void Spread(ReadOnlySpan<double> root)
    {
        Dense.Copy(root[..point.Length], point);
        for (int input = 0; input < Task.Actuators.Count && Estimator.Elapsed > 0; input++)
        {
            point[n + input] += root[point.Length + input] * Estimator.MeanInput(input);
        }
    }

    private bool Measure(ReadOnlySpan<double> at, double[] result) =>
        model.Measure(Estimator.Time, at[..n], at[n..], result) && Dense.IsFinite(result);

    /// <summary>The same with the biases added, which makes the state that the sensors show.</summary>
    private double MoveToPlant(ReadOnlySpan<double> root)
    {
        double step = Move(root);
        for (int k = 0; k < biases.Length; k++)
        {
            double amount = biases[k] + (root.IsEmpty ? 0 : step * root[filter.Size - biases.Length + k]);
            Dense.AddScaled(point, amount, biasDirections[k]);
        }

        return step;
    }

    private bool TakeShown()
    {
        MoveToPlant(default);
        return Estimator.Dynamics.Simulator.Restore(Simulator.Now) && Measure(point, shown);
    }
}
