using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>The controller in this process, given what the exported FMU would be given. It does not own its model.</summary>
internal sealed class LocalController : IControllerUnit
{
    private readonly List<(Signal Feed, LiveSignal Live)> liveReferences = [];
    private readonly double[] derivatives;
    private readonly int coupling;

    /// <summary>Makes the design and computes the first control.</summary>
    /// <exception cref="FmpcException">No design can be made.</exception>
    public LocalController(Scenario scenario, FunnelMpcOptions options, FmuModel model, ReadOnlySpan<double> measured)
    {
        (Instance, coupling) = (model.Instance, scenario.Coupling);
        double start = scenario.Simulation.Start;
        Signal[] references = [.. options.Reference];
        foreach ((int output, string name) in scenario.ReferenceNames.Index())
        {
            if (scenario.LiveReferences.GetValueOrDefault(name) is { } feed)
            {
                liveReferences.Add((feed, new LiveSignal()));
                references[output] = liveReferences[^1].Live;
            }
        }

        derivatives = new double[liveReferences.Count == 0 ? 0 : PlantAnalysis.Of(model, start, timeScale: options.Shift).RelativeDegree + 1];
        Feed(start);
        Mpc = new FunnelMpc(model, options with { Reference = references }, start, measured);
    }

    public FunnelMpc Mpc { get; }

    public FmuInstance Instance { get; }

    public ReadOnlySpan<double> Control => Mpc.Input;

    public SolveStatus Status => Mpc.Status;

    public long SolveCount => Mpc.SolveCount;

    public double TotalCost => Mpc.AppliedCost;

    public double Microseconds => 0;

    public bool Step(double time, double until, double measuredAt, ReadOnlySpan<double> measured)
    {
        Feed(measuredAt);
        Mpc.Step(measuredAt, measured, coupling == 1 ? time : until, until - time);
        return true;
    }

    private void Feed(double time)
    {
        foreach ((Signal feed, LiveSignal live) in liveReferences)
        {
            feed.Evaluate(time, derivatives);
            live.Set(time, derivatives);
        }
    }
}
