using Fmpc.Controller;
using Fmpc.FmuBridge.Simulation;

namespace Fmpc.FmuBridge;

/// <summary>How a promise came to be broken.</summary>
internal enum Breach
{
    /// <summary>A variable moved out of its band, or the promise is not broken.</summary>
    Drift,

    /// <summary>A variable was outside when the controller started, or was switched on.</summary>
    AtStart,

    /// <summary>The band jumped away from a variable.</summary>
    Jump,

    /// <summary>A new set point was not reached within the settling time.</summary>
    SettledLate,
}

/// <summary>How one promise fared in a run, on the plant itself, without noise, between samples too. Immutable.</summary>
public sealed class PromiseResult
{
    internal PromiseResult(Promise promise, PromiseTraces traces)
    {
        Promise = promise;
        Traces = traces;
    }

    /// <summary>What was promised, and whether the theorem covers it.</summary>
    public Promise Promise { get; }

    /// <summary>The largest share of it that was used: 1 on a side. It is finite.</summary>
    public double MaxShare { get; internal init; }

    /// <summary>The first time at which it was seen broken, or null.</summary>
    public double? BrokenAt { get; internal init; }

    /// <summary>The input bounds, rates and limits that were used up around that time.</summary>
    internal IReadOnlyList<Obstacle> Obstacles { get; init; } = [];

    /// <summary>How it first broke.</summary>
    internal Breach Breach { get; init; }

    /// <summary>Whether the run ended within the settling time of a change of set point.</summary>
    internal bool IsSettling { get; init; }

    internal PromiseTraces Traces { get; }
}
