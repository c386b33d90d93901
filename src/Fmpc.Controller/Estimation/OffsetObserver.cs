using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Corrects a model whose state cannot be set. The gap between plant and model, y − y_M, is taken as a chain of r integrators driven
/// by an unknown constant, and estimated by a Kalman filter. The prediction gets the constant as an input disturbance and the gap
/// as an output offset. An input of its own pulls the model after the plant, so that the gap stays small even if both are unstable.
/// </summary>
internal sealed class OffsetObserver : Estimator
{
    /// <summary>The rate at which the model follows the plant, times the shift.</summary>
    private const double Pull = 0.25;

    private readonly int r;
    private readonly KalmanFilter[] filters;

    /// <summary>For each output: the gap, its r − 1 derivatives and the constant. Time is in shifts, and the unit is the output's noise.</summary>
    private readonly Matrix chains;
    private readonly Matrix transposedTransition;
    private readonly Matrix[] drifts;
    private readonly Matrix inputOfAcceleration;
    private readonly double[] noise;
    private readonly double[] pullGains;
    private readonly double[] pulls;
    private readonly double[] slope;
    private readonly double[] next;
    private readonly double[] outputs;

    public OffsetObserver(Dynamics dynamics, Settings settings, int relativeDegree, StepResponse response, double narrowestFunnel, double time, ReadOnlySpan<double> measured)
        : base(dynamics, settings, relativeDegree, time, [])
    {
        int m = Input.Length;
        r = relativeDegree;
        double[] assumed = [.. settings.OutputScale.Select(unit => ObserverTuning.Noise * narrowestFunnel * unit)];
        noise = [.. assumed.Select((least, i) => Math.Max(least, settings.Noise[settings.OutputMeasurements[i]]))];
        drifts = [.. assumed.Select((least, i) =>
            Matrix.Diagonal([.. new double[r], Math.Pow(ObserverTuning.Drift(r) * Polynomials.Factorial(r) * least / noise[i], 2)]))];
        inputOfAcceleration = Matrix.Build(m, m, (j, i) => response.InverseOutput[j, i] * noise[i] / Polynomials.Factorial(r));
        (chains, transposedTransition, pullGains) = (new(m, r + 1), new(r + 1, r + 1), Polynomials.FromGains(Enumerable.Repeat(Pull, r)));
        (Injection, pulls, outputs, slope, next) = (new double[m], new double[m], new double[m], [1, .. new double[r]], new double[r + 1]);
        filters = [.. noise.Select(_ => new KalmanFilter(r + 1))];
        bool shows = ModelOutputs(outputs);
        for (int i = 0; i < m; i++)
        {
            chains[i, 0] = shows ? (measured[settings.OutputMeasurements[i]] - outputs[i]) / noise[i] : 0;
            filters[i].Covariance[0, 0] = 1;
            for (int order = 1; order < r; order++)
            {
                filters[i].Covariance[order, order] = Math.Pow(ObserverTuning.InitialSpread / ObserverTuning.Noise * Math.Pow(Pull, order), 2);
            }
        }

        Publish();
    }

    protected override double[] Injection { get; }

    public override bool Correct(ReadOnlySpan<double> measured, double elapsed)
    {
        if (!ModelOutputs(outputs))
        {
            return false;
        }

        SetTransition(elapsed / Settings.Options.Shift);
        for (int i = 0; i < outputs.Length; i++)
        {
            Propagate(i);
            filters[i].Predict(transposedTransition, elapsed / Settings.Options.Shift, drifts[i]);
            double innovation = ((measured[Settings.OutputMeasurements[i]] - outputs[i]) / noise[i]) - next[0];
            chains[i].Clear();
            filters[i].Update(slope, innovation, chains[i]);
            Dense.AddScaled(chains[i], 1, next);
        }

        if (!Dense.IsFinite(chains.Data))
        {
            Array.Clear(chains.Data);
        }

        Publish();
        return true;
    }

    public override void Exchange(StateArchive archive)
    {
        base.Exchange(archive);
        archive.Exchange("chains", chains.Data);
        archive.Exchange("pulls", pulls);
        archive.Exchange("injection", Injection);
        for (int i = 0; i < filters.Length; i++)
        {
            archive.Exchange($"covariance {i}", filters[i].Covariance.Data);
        }
    }

    private void SetTransition(double shifts)
    {
        for (int i = 0; i <= r; i++)
        {
            double term = 1;
            for (int j = i; j <= r; j++, term *= shifts / (j - i))
            {
                transposedTransition[j, i] = term;
            }
        }
    }

    /// <summary>Moves an output's chain on into <see cref="next"/>. What the model was given has not widened the gap.</summary>
    private void Propagate(int output)
    {
        Array.Clear(next);
        transposedTransition.AddTransposedProductTo(chains[output], next);
        Dense.AddScaled(next, -pulls[output], transposedTransition[r][..r]);
    }

    private void Publish()
    {
        for (int i = 0; i < outputs.Length; i++)
        {
            (pulls[i], outputs[i]) = (Dense.Dot(pullGains, chains[i]), chains[i, r]);
            for (int order = 0; order < r; order++)
            {
                OutputOffset[order, i] = chains[i, order] * noise[i] / (Settings.OutputScale[i] * Math.Pow(Settings.Options.Shift, order));
            }
        }

        inputOfAcceleration.Multiply(pulls, Injection);
        inputOfAcceleration.Multiply(outputs, Disturbance);
        LimitDisturbance();
    }
}
