using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>A plant that the master integrates, through Model Exchange.</summary>
internal sealed class IntegratedPlant : PlantUnit
{
    private readonly OdeFmuModel model;
    private ModelSimulation simulation;

    public IntegratedPlant(FmuPackage package, Scenario scenario, ScenarioBinding binding, Action<FmiStatus, string>? log)
        : base(binding, scenario.Simulation.Start)
    {
        var setup = new ModelSetup([.. Written.Select(variable => variable.Name)], [], [.. Watched.Select(variable => variable.Name)])
        {
            Parameters = scenario.Plant.Parameters,
            StartTime = Time,
            Log = log,
        };
        model = (OdeFmuModel)FmuModel.Open(package, setup);
        simulation = new ModelSimulation(model, Time);
        Instance.Require(Instance.Select(binding.Inputs).Read(Inputs) && Read(), "does not give its outputs");
    }

    public override FmuInstance Instance => model.Instance;

    public override void Dispose() => model.Dispose();

    // Completing the step is what lets a model store its past, for a delay, and ask for an event or to stop.
    protected override bool Step(double until) =>
        simulation.Advance(until, Inputs) && Read() && Instance.CompleteStep(out bool eventNeeded) && (!eventNeeded || HandleStepEvent());

    private bool HandleStepEvent()
    {
        if (!model.HandleStepEvent(simulation.Time, simulation.State, Inputs))
        {
            return false;
        }

        simulation = new ModelSimulation(model, simulation.Time);
        return Read();
    }

    /// <summary>A reading that is not a number is passed on, as a broken sensor's would be.</summary>
    private bool Read()
    {
        Array.Fill(Readings, double.NaN);
        return model.Measure(simulation.Time, simulation.State, Inputs, Readings) || Instance.Failure < FmiStatus.Error;
    }
}
