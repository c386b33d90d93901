using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Corrects a model whose state cannot be set. The gap between plant and model, y − y_M, is taken as a chain of r integrators driven
/// by the input's unknown fault, and a Kalman filter estimates both. The prediction gets the fault, and the gap as an output offset.
/// An input of its own pulls the model after the plant, so that the gap stays small even if both are unstable.
/// </summary>
internal sealed class OffsetObserver : Estimator
{
    /// <summary>The rate at which the model follows the plant, times the shift.</summary>
    private const double PullRate = 0.25;

    private readonly int r;
    private readonly int m;

    /// <summary>
    /// The estimate holds the gap and its r − 1 derivatives, order by order, then the disturbances, then the gains. Time is in shifts,
    /// and a gap's unit is its output's noise.
    /// </summary>
    private readonly KalmanFilter filter;
    private readonly Matrix gaps;
    private readonly Matrix transposedTransition;
    private readonly Matrix drift;
    private readonly Matrix gapSpread;
    private readonly Matrix axes;

    /// <summary>Turns an r-th derivative of the gaps into the input that causes it, and back.</summary>
    private readonly Matrix toInput, fromInput;
    private readonly double[] noise;
    private readonly double[] pullGains;
    private readonly double[] pull;
    private readonly double[] units;
    private readonly double[] estimate;
    private readonly double[] correction;
    private readonly double[] outputs;

    public OffsetObserver(Dynamics dynamics, Settings settings, int relativeDegree, StepResponse response, double narrowestFunnel,
        double time, ReadOnlySpan<double> measured)
        : base(dynamics, settings, relativeDegree, time, [])
    {
        (r, m) = (relativeDegree, Input.Length);
        int size = (r + 2) * m;
        noise = [.. settings.OutputScale.Select((unit, i) =>
            Math.Max(ObserverTuning.Noise * narrowestFunnel * unit, settings.Noise[settings.OutputMeasurements[i]]))];
        toInput = Matrix.Build(m, m, (j, i) => response.InverseOutput[j, i] * noise[i] / Polynomials.Factorial(r));
        fromInput = LinearSystem.Invert(toInput).GetValueOrDefault();
        (filter, gaps, transposedTransition, axes) = (new(size), new(r, m), Matrix.Identity(size), Matrix.Identity(size));
        (pullGains, pull, outputs) = (Polynomials.FromGains(Enumerable.Repeat(PullRate, r)), new double[m], new double[m]);
        (estimate, correction, units) = (new double[size], new double[size], [.. pull.Select(_ => 1.0)]);

        Matrix steps = ObserverTuning.DisturbanceSteps(settings, response, r, narrowestFunnel);
        Matrix root = Matrix.Build(m, size, (i, k) => k / m == r ? steps[i, k % m] : 0);
        drift = Matrix.Diagonal([.. estimate.Select((_, k) => k / m > r ? ObserverTuning.GainDrift : 0)]);
        drift.AddTransposedProduct(root, root);
        gapSpread = Matrix.Diagonal([.. estimate.Select((_, k) =>
            k / m < r ? Math.Pow(ObserverTuning.StateSpread / ObserverTuning.Noise * Math.Pow(PullRate, k / m), 2) : 0)]);
        for (int k = 0; k < size; k++)
        {
            filter.Covariance[k, k] = k < m ? 1
                : k / m < r ? gapSpread[k, k]
                : k / m == r ? Math.Pow(ObserverTuning.DisturbanceSpread * response.InputScale[k % m], 2)
                : ObserverTuning.GainVariance;
        }

        bool shows = ModelOutputs(outputs);
        for (int i = 0; shows && i < m; i++)
        {
            gaps[0, i] = Gap(i, measured);
        }

        Publish();
    }

    protected override ReadOnlySpan<double> Pull => pull;

    public override void Exchange(StateArchive archive)
    {
        base.Exchange(archive);
        archive.Exchange("gaps", gaps.Data);
        archive.Exchange("pull", pull);
        filter.Exchange(archive, "filter");
    }

    protected override SolveStatus Update(ReadOnlySpan<double> measured)
    {
        if (!ModelOutputs(outputs))
        {
            return SolveStatus.ModelFailed;
        }

        // The model has had the estimated fault, so only the pull has changed the gap: like a disturbance of the opposite sign.
        double shifts = Elapsed / Settings.Options.Shift;
        SetTransition(shifts);
        Array.Clear(correction);
        gaps.Data.CopyTo(correction, 0);
        Dense.AddScaled(correction.AsSpan(r * m), -1, pull);
        Array.Clear(estimate);
        transposedTransition.AddTransposedProductTo(correction, estimate);
        filter.Predict(transposedTransition, shifts, drift);
        double[] innovations = outputs;
        for (int i = 0; i < m; i++)
        {
            innovations[i] = Gap(i, measured) - estimate[i];
        }

        bool isGlitch = IsGlitch(Dense.MaxAbs(innovations));
        Array.Clear(correction);
        for (int i = 0; i < m && !isGlitch; i++)
        {
            filter.AllowJump(axes[i], innovations[i], correction, gapSpread);
            filter.Update(axes[i], innovations[i], correction);
        }

        CorrectFaults(filter, 0, units, correction);
        Dense.Combine(gaps.Data, estimate, 1, correction.AsSpan(0, r * m));
        Publish();
        return isGlitch ? SolveStatus.BadMeasurement : SolveStatus.Solved;
    }

    private double Gap(int output, ReadOnlySpan<double> measured) =>
        (measured[Settings.OutputMeasurements[output]] - outputs[output]) / noise[output];

    private void SetTransition(double shifts)
    {
        for (int row = 0; row < r * m; row++)
        {
            double term = shifts;
            for (int from = row + m, power = 1; from < r * m; from += m, term *= shifts / ++power)
            {
                transposedTransition[from, row] = term;
            }

            for (int j = 0; j < m; j++)
            {
                transposedTransition[(r * m) + j, row] = term * fromInput[row % m, j];
                transposedTransition[((r + 1) * m) + j, row] = term * fromInput[row % m, j] * MeanInput(j);
            }
        }
    }

    private void Publish()
    {
        Array.Clear(outputs);
        gaps.AddTransposedProductTo(pullGains, outputs);
        toInput.Multiply(outputs, pull);
        for (int i = 0; i < gaps.Data.Length; i++)
        {
            OutputOffset.Data[i] = gaps.Data[i] * noise[i % m] / (Settings.OutputScale[i % m] * Math.Pow(Settings.Options.Shift, i / m));
        }
    }
}
