using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Estimation;

// What the model does to each root of the covariance, by differences of runs and of measurements.
internal sealed partial class KalmanObserver
{
    /// <summary>The step for differences, as a share of a change that matters.</summary>
    private const double Step = 1e-3;

    /// <summary>
    /// Moves the roots on by one shift from here. That stands in for the shift that led here: it only sets the gain.
    /// </summary>
    private void Predict()
    {
        filter.Add(walks, Alertness);
        filter.Compress();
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

            // Loads that no measurement tells apart would grow ever more uncertain.
            Dense.Scale(root[n..filter.Size], 1 - 1e-4);
        }

        TakeSlopes(0);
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
        Array.Clear(point);
        double largest = 0;
        for (int i = 0; i < point.Length && !root.IsEmpty; i++)
        {
            // A gain acts like a load of the size of its input.
            int input = i - n;
            bool hasGain = input >= 0 && input < Task.Actuators.Count && Estimator.Elapsed > 0;
            point[i] = root[i] + (hasGain ? root[point.Length + input] * Estimator.MeanInput(input) : 0);
            largest = Math.Max(largest, Math.Abs(point[i]) / scale[i]);
        }

        largest = root.IsEmpty
            ? 0
            : Math.Max(largest, Dense.MaxAbs(root.Slice(filter.Size - biases.Length, biases.Length)));
        double step = largest > 1e-100 ? Step / largest : 1;
        Dense.Combine(point, Estimator.State, step, point.AsSpan(0, n));
        Dense.Combine(point.AsSpan(n), Estimator.ModelInput, step, point.AsSpan(n));
        return step;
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

    /// <summary>Fills in what the roots from one on do to the measurements.</summary>
    private void TakeSlopes(int first)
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
}
