using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>A plant that steps itself, through co-simulation.</summary>
internal sealed class SteppedPlant : PlantUnit
{
    private readonly VariableGroup inputs;
    private readonly VariableGroup readings;

    public SteppedPlant(FmuPackage package, Scenario scenario, ScenarioBinding binding, Action<FmiStatus, string>? log)
        : base(binding, scenario.Simulation.Start)
    {
        Instance = package.Instantiate(FmuKind.CoSimulation, "plant", scenario.Plant.Parameters, log);
        (inputs, readings) = (Instance.Select(Written), Instance.Select(Watched));

        // No stop time is given: an FMU may refuse a last step that passes it by a rounding error.
        Instance.EnterInitialization(Time);
        int driven = binding.Inputs.Count;
        Instance.Require(Instance.Select(Written.Skip(driven)).Write(Inputs.AsSpan(driven)), "refuses the first value of a signal");
        Instance.ExitInitialization();
        Instance.Require(readings.Read(Readings), "does not give its outputs");
    }

    public override FmuInstance Instance { get; }

    public override void Dispose() => Instance.Dispose();

    protected override bool Step(double until) => inputs.Write(Inputs) && Instance.DoStep(Time, until - Time) && readings.Read(Readings);
}
