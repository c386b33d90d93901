using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Takes the whole state from the measurements, as the paper does. Where the outputs have moved otherwise than predicted, that is put
/// down to a bias of the state and a fault of the input, which a small Kalman filter splits into disturbance and gain. An exact model
/// has neither.
/// </summary>
internal sealed class MeasuredState : Estimator
{
    /// <summary>The random walk of the disturbance, in units of the noise. The filter then takes a fifth of each surprise.</summary>
    private const double Drift = 0.05;

    /// <summary>A surprise of this many standard deviations is a kick if it comes once, and a new fault if it comes again.</summary>
    private const double Outlier = 5;

    private readonly StateFit fit;
    private readonly MissAttribution attribution;
    private readonly double[] bias;
    private readonly double[] biasCall;
    private readonly double[] lastBiasCall;
    private readonly double[] surprise;
    private readonly double[] load;
    private readonly double[] noise;
    private readonly KalmanFilter[] filters;
    private readonly bool[] wasOutlier;

    public MeasuredState(
        Dynamics dynamics, Settings settings, PlantAnalysis plant, StepResponse response, StateFit fit, double time, double[] state)
        : base(dynamics, settings, plant.RelativeDegree, time, state)
    {
        (this.fit, surprise, load) = (fit, new double[state.Length], new double[Input.Length]);
        (noise, wasOutlier) = (response.InputScale, new bool[load.Length]);
        filters = [.. load.Select(_ => new KalmanFilter(2))];
        Array.ForEach(filters, filter =>
            Matrix.Diagonal([Math.Pow(ObserverTuning.StateSpread, 2), ObserverTuning.GainVariance]).CopyTo(filter.Covariance));
        attribution = settings.Options.Observer == false
            ? MissAttribution.None(state.Length, load.Length)
            : MissAttribution.Of(dynamics, plant, response, settings.Options.Shift);
        (bias, biasCall, lastBiasCall) = (new double[state.Length], new double[attribution.Causes.Rows], new double[attribution.Causes.Rows]);
    }

    protected override SolveStatus Update(ReadOnlySpan<double> measured)
    {
        State.CopyTo(surprise, 0);
        Dense.AddScaled(State, -1, bias);
        if (!Dynamics.Simulator.Restore(Simulator.Now) || !fit.Fit(Time, State, ModelInput, measured))
        {
            surprise.CopyTo(State, 0);
            return SolveStatus.ModelFailed;
        }

        Dense.Combine(surprise, State, -1, surprise);
        Dense.AddScaled(surprise, 1, bias);
        LearnBias();
        Dense.AddScaled(State, 1, bias);
        attribution.Load.Multiply(surprise, load);
        for (int i = 0; i < load.Length; i++)
        {
            Learn(i, load[i] * Settings.Options.Shift / (Elapsed * noise[i]));
        }

        return SolveStatus.Solved;
    }

    public override void Exchange(StateArchive archive)
    {
        base.Exchange(archive);
        fit.Exchange(archive);
        archive.Exchange("bias", bias);
        archive.Exchange("bias call", lastBiasCall);
        archive.Exchange("outliers", wasOutlier);
        for (int i = 0; i < filters.Length; i++)
        {
            filters[i].Exchange(archive, $"filter {i}");
        }
    }

    /// <summary>Takes a share of what two misses in a row agree on, so that a kick or a glitch leaves no bias.</summary>
    private void LearnBias()
    {
        const double Share = 0.2;
        attribution.Causes.Multiply(surprise, biasCall);
        for (int k = 0; k < biasCall.Length; k++)
        {
            double call = biasCall[k] * Settings.Options.Shift / Elapsed;
            biasCall[k] = call * lastBiasCall[k] is > 0 and < 1e30 ? Share * Math.MinMagnitude(call, lastBiasCall[k]) : 0;
            lastBiasCall[k] = call;
        }

        attribution.Directions.AddTransposedProductTo(biasCall, bias);
    }

    private void Learn(int i, double innovation)
    {
        Matrix covariance = filters[i].Covariance;
        covariance[0, 0] += Drift;
        covariance[1, 1] += covariance[1, 1] < ObserverTuning.GainVariance ? ObserverTuning.GainDrift : 0;
        Span<double> slope = [1, MeanInput(i) / noise[i]], correction = [0, 0];
        bool isOutlier = !(Math.Abs(innovation) <= Outlier * Math.Sqrt(1 + filters[i].Variance(slope))), isKick = isOutlier && !wasOutlier[i];
        wasOutlier[i] = isOutlier;
        if (isKick || !(Math.Abs(innovation) < 1e100))
        {
            return;
        }

        if (isOutlier)
        {
            covariance[0, 0] += innovation * innovation;
            covariance[1, 1] += ObserverTuning.GainVariance;
        }

        filters[i].Update(slope, innovation, correction);
        CorrectFaults(filters[i], i, noise.AsSpan(i, 1), correction);
    }
}
