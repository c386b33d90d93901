using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>The signals of a run, thinned for plots.</summary>
/// <param name="Outputs">Each output that must track.</param>
/// <param name="References">The reference of each.</param>
/// <param name="Errors">Output minus reference for each, divided by its output scale, so that it compares with ψ.</param>
/// <param name="Inputs">Each input that the controller drives. A value holds until the next point.</param>
/// <param name="Others">The other measured variables, and the signals.</param>
internal sealed record RunTraces(
    IReadOnlyList<Trace> Outputs, IReadOnlyList<Trace> References, IReadOnlyList<Trace> Errors,
    IReadOnlyList<Trace> Inputs,
    IReadOnlyList<Trace> Others)
{
    /// <summary>‖e‖. With several funnels, this and the next two are of the one that is used most at each time.</summary>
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

/// <summary>A promise over time: each of its variables in its band.</summary>
internal sealed record PromiseTraces(IReadOnlyList<BandTraces> Bands)
{
    /// <summary>The share of it that is used.</summary>
    public Trace Share { get; } = new("share");
}

/// <summary>A variable and its two sides. A side that is missing or open lies at the largest finite number.</summary>
internal sealed class BandTraces(FmuVariable variable)
{
    public Trace Value { get; } = new(variable.Name, variable.Unit);

    public Trace Lower { get; } = new("min");

    public Trace Upper { get; } = new("max");

    public void Add(double time, double value, double lower, double upper)
    {
        Value.Add(time, value);
        Lower.Add(time, Math.Max(lower, double.MinValue));
        Upper.Add(time, Math.Min(upper, double.MaxValue));
    }
}
