namespace Fmpc.Controller;

/// <summary>
/// An <see cref="IOdeModel"/> with events. Between events its mode, the <see cref="IModelMemory"/>, stays as it is.
/// </summary>
public interface IHybridModel : IOdeModel, IModelMemory
{
    /// <summary>The number of event indicators.</summary>
    int IndicatorCount { get; }

    /// <summary>The next time event of the present mode, or positive infinity.</summary>
    double NextEventTime { get; }

    /// <summary>Computes the indicators. A state event is where one changes between z &gt; 0 and z ≤ 0.</summary>
    bool Indicators(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> indicators);

    /// <summary>
    /// Brings the mode in line with a point, and may change <paramref name="state"/>. Called at each event, and after each
    /// <see cref="IModelMemory.Restore"/>, since state and input may have jumped.
    /// </summary>
    bool Update(double time, Span<double> state, ReadOnlySpan<double> input);
}
