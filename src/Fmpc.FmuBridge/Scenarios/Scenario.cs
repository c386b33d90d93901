using Fmpc.Controller;

namespace Fmpc.FmuBridge;

/// <summary>A scenario file, read and checked as far as that is possible without opening its FMUs. Immutable.</summary>
public sealed record Scenario
{
    /// <summary>The file that was read.</summary>
    public required string Path { get; init; }

    /// <summary>The controller's settings. Its references are in the order of <see cref="ReferenceNames"/>.</summary>
    public required FunnelMpcOptions Options { get; init; }

    /// <summary>The plant that the master steps.</summary>
    internal FmuSettings Plant { get; init; } = new("", new Dictionary<string, ParameterValue>());

    /// <summary>What the controller predicts with: the plant's FMU and parameters, overridden by <c>[model]</c>.</summary>
    internal FmuSettings Model { get; init; } = new("", new Dictionary<string, ParameterValue>());

    /// <summary>The inputs to drive; null for all real inputs that have no signal.</summary>
    internal IReadOnlyList<string>? Inputs { get; init; }

    /// <summary>The outputs that must track: <c>plant.outputs</c>, or else the keys of <c>[reference]</c>.</summary>
    internal IReadOnlyList<string> ReferenceNames { get; init; } = [];

    /// <summary>What the controller sees; null for the plant's real outputs.</summary>
    internal IReadOnlyList<string>? Measured { get; init; }

    /// <summary>The plant's other inputs.</summary>
    internal IReadOnlyDictionary<string, Signal> Signals { get; init; } = new Dictionary<string, Signal>();

    /// <summary>Standard deviations of the noise on measured variables.</summary>
    internal IReadOnlyDictionary<string, double> Noise { get; init; } = new Dictionary<string, double>();

    /// <summary>The outputs whose reference is an input of the FMU, each with what a simulated run feeds it, if the file says.</summary>
    internal IReadOnlyDictionary<string, Signal?> LiveReferences { get; init; } = new Dictionary<string, Signal?>();

    /// <summary>The default of the FMU's <c>coupling</c> parameter, and the order in which a simulated run steps.</summary>
    internal int Coupling { get; init; }

    /// <summary>The master's settings.</summary>
    internal SimulationSettings Simulation { get; init; } = new(0, 10, 0.1, 1);
}

/// <summary>An FMU file with the parameters and start values to set in it.</summary>
internal sealed record FmuSettings(string Path, IReadOnlyDictionary<string, ParameterValue> Parameters);

/// <summary>A value from a <c>parameters</c> table: numbers (several for an array, 0 or 1 for a Boolean), or text.</summary>
internal sealed record ParameterValue(IReadOnlyList<double> Numbers, string? Text = null);

/// <summary>The <c>[simulation]</c> table, with defaults filled in.</summary>
internal sealed record SimulationSettings(double Start, double Stop, double Step, int Seed);
