using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>The controller in this process, given what the exported FMU would be given. It does not own its model.</summary>
internal sealed class LocalController : IControllerUnit
{
    private readonly LiveSignals live;
    private readonly int measuredCount;
    private readonly int coupling;

    /// <summary>Makes the design and computes the first control.</summary>
    /// <exception cref="FmpcException">No design can be made.</exception>
    public LocalController(
        Scenario scenario, ScenarioBinding binding, FunnelMpcOptions options, IScenarioModel model, Sensors sensors)
    {
        Instance = (model as FmuModel)?.Instance;
        coupling = scenario.Coupling;
        measuredCount = binding.Measured.Count;
        live = new(binding, options, sensors.Degree);
        live.Set(scenario.Simulation.Start, sensors.Values[measuredCount..]);
        Mpc = new FunnelMpc(model, live.Options, scenario.Simulation.Start, sensors.Values[..measuredCount]);
    }

    public FunnelMpc Mpc { get; }

    public FmuInstance? Instance { get; }

    public ReadOnlySpan<double> Control => Mpc.Input;

    public SolveStatus Status => Mpc.Status;

    public long SolveCount => Mpc.SolveCount;

    public double TotalCost => Mpc.AppliedCost;

    public ReadOnlySpan<double> Learned => Mpc.Learned;

    public double Microseconds => 0;

    public bool Step(double time, double until, double measuredAt, ReadOnlySpan<double> inputs)
    {
        live.Set(measuredAt, inputs[measuredCount..]);
        Mpc.Step(measuredAt, inputs[..measuredCount], coupling == 1 ? time : until, until - time);
        return true;
    }
}
