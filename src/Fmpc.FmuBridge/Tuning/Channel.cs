using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>Inputs to drive and outputs to track, with what the plant does between them at its start state.</summary>
internal sealed record Channel(
    IReadOnlyList<FmuVariable> Inputs, IReadOnlyList<FmuVariable> Outputs, PlantAnalysis Analysis)
{
    public bool IsSuitable => Analysis.Verdict == PlantVerdict.Suitable;

    public string Title => TitleOf(Inputs, Outputs);

    /// <summary>As in "tau1, tau2 → q1, q2".</summary>
    public static string TitleOf(IEnumerable<FmuVariable> inputs, IEnumerable<FmuVariable> outputs) =>
        $"{string.Join(", ", inputs.Select(input => input.Name))} → {string.Join(", ", outputs.Select(output => output.Name))}";
}

/// <summary>One input's effect on one output. The degree is null where there is none.</summary>
internal sealed record Pair(FmuVariable Input, FmuVariable Output, int? Degree, double Gain, ZeroDynamics ZeroDynamics)
{
    public string Title => Channel.TitleOf([Input], [Output]);

    public PlantVerdict Verdict => Degree switch
    {
        null => PlantVerdict.NoResponse,
        0 => PlantVerdict.DirectFeedthrough,
        _ => PlantVerdict.Suitable,
    };
}
