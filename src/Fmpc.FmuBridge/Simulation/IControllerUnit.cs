using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>What the master needs of an initialised controller.</summary>
internal interface IControllerUnit
{
    /// <summary>The instance that can tell why a step failed.</summary>
    FmuInstance? Instance { get; }

    /// <summary>The plant's input.</summary>
    ReadOnlySpan<double> Control { get; }

    SolveStatus Status { get; }

    long SolveCount { get; }

    double TotalCost { get; }

    /// <summary>The estimates of the parameters to learn.</summary>
    ReadOnlySpan<double> Learned { get; }

    /// <summary>How long the last step took; 0 if steps are not timed.</summary>
    double Microseconds { get; }

    /// <summary>
    /// Takes a co-simulation step, with inputs that belong to <paramref name="measuredAt"/>. False if it fails.
    /// </summary>
    bool Step(double time, double until, double measuredAt, ReadOnlySpan<double> inputs);
}
