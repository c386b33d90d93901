namespace Fmpc.FmuBridge.Simulation;

/// <summary>The signals of a run, thinned for plots.</summary>
/// <param name="Outputs">Each output that must track.</param>
/// <param name="References">The reference of each.</param>
/// <param name="Errors">Output minus reference for each, divided by its output scale, so that it compares with ψ.</param>
/// <param name="Inputs">Each input that the controller drives. A value holds until the next point.</param>
internal sealed record RunTraces(
    IReadOnlyList<Trace> Outputs, IReadOnlyList<Trace> References, IReadOnlyList<Trace> Errors, IReadOnlyList<Trace> Inputs)
{
    /// <summary>‖e‖.</summary>
    public Trace ErrorNorm { get; } = new("error");

    /// <summary>ψ.</summary>
    public Trace Boundary { get; } = new("boundary");

    /// <summary>‖e‖/ψ.</summary>
    public Trace ErrorRatio { get; } = new("error / boundary");

    /// <summary>‖u‖.</summary>
    public Trace InputNorm { get; } = new("input");

    /// <summary>The duration of each solve.</summary>
    public Trace SolveTime { get; } = new("solve time", "µs");

    /// <summary>A point for each failed solve. Its value is the number of the status.</summary>
    public Trace Failures { get; } = new("failed solve");
}
