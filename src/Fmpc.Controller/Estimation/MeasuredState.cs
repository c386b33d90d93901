using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Takes the whole state from the measurements, as the paper does. Where y^(r−1) has moved otherwise than predicted, the difference
/// is put down to a fault of the input, which a small Kalman filter splits into disturbance and gain. An exact model has no fault.
/// </summary>
internal sealed class MeasuredState : Estimator
{
    /// <summary>The random walk of the disturbance, in units of the noise. The filter then takes a fifth of each surprise.</summary>
    private const double Drift = 0.05;

    /// <summary>A surprise of this many standard deviations is a kick if it comes once, and a new fault if it comes again.</summary>
    private const double Outlier = 5;

    private readonly StateFit fit;
    private readonly Matrix loadOfSurprise;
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

        // Fast poles flatten the response of y^(r−1) within a shift. Then the state has forgotten too much to tell the load by.
        Matrix highest = plant.Linearization!.OutputDerivative(plant.RelativeDegree - 1), effect = highest * response.State;
        Matrix ideal = plant.InverseGain * effect;
        bool isTelling = Enumerable.Range(0, load.Length).All(i => ideal[i, i] > 0.1 * settings.Options.Shift);
        loadOfSurprise = settings.Options.Observer != false && isTelling && LinearSystem.Invert(effect) is { } inverse
            ? inverse * highest
            : new(load.Length, state.Length);
    }

    protected override SolveStatus Update(ReadOnlySpan<double> measured)
    {
        State.CopyTo(surprise, 0);
        if (!Dynamics.Simulator.Restore(Simulator.Now) || !fit.Fit(Time, State, ModelInput, measured))
        {
            surprise.CopyTo(State, 0);
            return SolveStatus.ModelFailed;
        }

        Dense.Combine(surprise, State, -1, surprise);
        loadOfSurprise.Multiply(surprise, load);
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
        archive.Exchange("outliers", wasOutlier);
        for (int i = 0; i < filters.Length; i++)
        {
            filters[i].Exchange(archive, $"filter {i}");
        }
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
