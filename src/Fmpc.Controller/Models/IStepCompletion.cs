namespace Fmpc.Controller;

/// <summary>
/// An <see cref="IHybridModel"/> that stands in for the plant and wants to know of each step that the integrator
/// accepts, to keep its past or to ask for an event. Time never goes back behind such a step, so it can serve a
/// <see cref="ModelSimulation"/> only.
/// </summary>
public interface IStepCompletion : IHybridModel
{
    /// <summary>Takes note of an accepted point. <see cref="IHybridModel.Update"/> follows at the same point.</summary>
    bool CompleteStep(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input);
}
