using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>A plant that the master integrates, through Model Exchange.</summary>
internal sealed class IntegratedPlant : PlantUnit
{
    private readonly PlantFmuModel model;
    private readonly ModelSimulation simulation;

    /// <summary>Initialises a new instance, and takes it over.</summary>
    public IntegratedPlant(FmuInstance instance, ScenarioBinding binding, double start)
        : base(instance, binding, start)
    {
        var setup = new ModelSetup(
            [.. Written.Select(variable => variable.Name)], [], [.. Watched.Select(variable => variable.Name)])
        {
            StartTime = start,
        };
        model = PlantFmuModel.Start(instance, setup);
        simulation = new ModelSimulation(model, start);
        model.ReadInputs().CopyTo(Inputs, 0);
        instance.Require(Read(), "does not give its outputs");
    }

    public override void Dispose() => model.Dispose();

    protected override bool Step(double until) => simulation.Advance(until, Inputs) && Read();

    /// <summary>A reading that is not a number is passed on, as a broken sensor's would be.</summary>
    private bool Read()
    {
        Array.Fill(Readings, double.NaN);
        return model.Measure(simulation.Time, simulation.State, Inputs, Readings) || Instance.Failure < FmiStatus.Error;
    }
}
