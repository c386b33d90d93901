using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>Where in its file each key of a scenario stands, so that a message can point there.</summary>
/// <param name="File">The file as the user named it.</param>
/// <param name="Lines">The line of each dotted key.</param>
internal sealed record ScenarioSource(string File, ILookup<string, int> Lines)
{
    /// <summary>The key that sets a property of <see cref="FunnelMpcOptions"/>.</summary>
    public static string? KeyOf(string? setting) => setting switch
    {
        nameof(FunnelMpcOptions.Reference) => "reference",
        nameof(FunnelMpcOptions.Duration) => "simulation.stop",
        nameof(FunnelMpcOptions.MeasurementNoise) => "plant.noise",
        nameof(FunnelMpcOptions.OutputScale) => "funnel.scale",
        nameof(FunnelMpcOptions.AuxiliaryBoundaries) => "funnel.auxiliary",
        nameof(FunnelMpcOptions.Boundaries) => "funnel.boundary",
        nameof(FunnelMpcOptions.Settle) => "funnel.settle",
        nameof(FunnelMpcOptions.Learn) => "model.learn",
        nameof(FunnelMpcOptions.Limits) => "limits",
        nameof(FunnelMpcOptions.Disturbances) => "model.signals",
        nameof(FunnelMpcOptions.InputStart) => "plant.parameters",
        nameof(FunnelMpcOptions.AppliedInput) => "plant.measured",
        nameof(FunnelMpcOptions.Boundary) or nameof(FunnelMpcOptions.Design) or nameof(FunnelMpcOptions.Gains)
            or nameof(FunnelMpcOptions.Alpha) or nameof(FunnelMpcOptions.Beta) or nameof(FunnelMpcOptions.Gamma)
            or nameof(FunnelMpcOptions.Epsilon) => "funnel." + setting.ToLowerInvariant(),
        null => null,
        _ => "controller" + string.Concat(
            setting.Select((c, i) => (i == 0 ? "." : char.IsUpper(c) ? "_" : "") + char.ToLowerInvariant(c))),
    };

    /// <summary>The line of a key or, if the file lacks it, of the nearest table above it; 0 if there is none.</summary>
    public int LineOf(string key) =>
        key.Length == 0 ? 0 : Lines.Contains(key)
            ? Lines[key].First()
            : LineOf(key[..Math.Max(0, key.LastIndexOf('.'))]);

    public string Describe(string? key, string message)
    {
        int line = LineOf(key ?? "");
        return $"{File}{(line > 0 ? $", line {line}" : "")}: {(key is null ? "" : SafeText.Excerpt(key) + ": ")}{message}";
    }
}
