using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>A plant that steps itself, through co-simulation.</summary>
internal sealed class SteppedPlant : PlantUnit
{
    private readonly RetryingStepper stepper;
    private readonly VariableGroup readings;

    /// <summary>Initialises a new instance, and takes it over.</summary>
    public SteppedPlant(FmuInstance instance, ScenarioBinding binding, double start)
        : base(instance, binding, start)
    {
        stepper = new(instance, instance.Select(Written), Initialize);
        readings = instance.Select(Watched);
        Initialize();
        instance.Require(readings.Read(Readings), "does not give its outputs");

        // No stop time is given: an FMU may refuse a last step that passes it by a rounding error.
        void Initialize()
        {
            instance.EnterInitialization(start);
            instance.ExitInitialization();
        }
    }

    public override void Dispose()
    {
        stepper.Release();
        Instance.Dispose();
    }

    protected override bool Step(double until) => stepper.Step(Time, until - Time, Inputs) && readings.Read(Readings);
}
