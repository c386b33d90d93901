using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Takes the whole state from the measurements, as the paper does. Where y^(r−1) has moved otherwise than predicted, a share of the
/// difference is put down to a disturbance of the input. With an exact model there is none.
/// </summary>
internal sealed class MeasuredState : Estimator
{
    /// <summary>The share taken in each shift. It is stable while the true input gain is below ten times the model's at the start.</summary>
    private const double Share = 0.2;

    private readonly StateFit fit;
    private readonly Matrix loadOfSurprise;
    private readonly double[] surprise;
    private readonly double[] load;

    public MeasuredState(Dynamics dynamics, Settings settings, PlantAnalysis plant, StepResponse response, StateFit fit, double time, double[] state)
        : base(dynamics, settings, plant.RelativeDegree, time, state)
    {
        (this.fit, surprise, load) = (fit, new double[state.Length], new double[Input.Length]);

        // Fast poles flatten the response of y^(r−1) within a shift. Then the state has forgotten too much to tell the load by.
        Matrix highest = plant.Linearization!.OutputDerivative(plant.RelativeDegree - 1), effect = highest * response.State;
        Matrix ideal = plant.InverseGain * effect;
        bool isTelling = Enumerable.Range(0, load.Length).All(i => ideal[i, i] > 0.1 * settings.Options.Shift);
        loadOfSurprise = settings.Options.Observer != false && isTelling && LinearSystem.Invert(effect) is { } inverse
            ? inverse * highest
            : new(load.Length, state.Length);
    }

    public override bool Correct(ReadOnlySpan<double> measured, double elapsed)
    {
        State.CopyTo(surprise, 0);
        if (!Dynamics.Simulator.Restore(Simulator.Now) || !fit.Fit(Time, State, ModelInput, measured))
        {
            surprise.CopyTo(State, 0);
            return false;
        }

        Dense.Combine(surprise, State, -1, surprise);
        loadOfSurprise.Multiply(surprise, load);
        Dense.AddScaled(Disturbance, Share, load);
        LimitDisturbance();
        return true;
    }

    public override void Exchange(StateArchive archive)
    {
        base.Exchange(archive);
        fit.Exchange(archive);
    }
}
