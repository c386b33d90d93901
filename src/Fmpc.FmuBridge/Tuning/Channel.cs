using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>
/// Inputs to drive and outputs to track, with what the plant does between them at its start state and the input
/// <paramref name="At"/>.
/// </summary>
internal sealed record Channel(IReadOnlyList<FmuVariable> Inputs, IReadOnlyList<FmuVariable> Outputs, double[] At, PlantAnalysis Analysis)
{
    public bool IsSuitable => Analysis.Verdict == PlantVerdict.Suitable;

    /// <summary>As in "tau1, tau2 → q1, q2".</summary>
    public string Title =>
        $"{string.Join(", ", Inputs.Select(input => input.Name))} → {string.Join(", ", Outputs.Select(output => output.Name))}";
}
