using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// How an FMU is to be seen as a model. Variables are scalars or array elements, by name. Other inputs keep their start
/// values.
/// </summary>
internal sealed record ModelSetup(
    IReadOnlyList<string> Inputs, IReadOnlyList<string> Outputs, IReadOnlyList<string> Measured)
{
    public IReadOnlyDictionary<string, ParameterValue> Parameters { get; init; } =
        new Dictionary<string, ParameterValue>();

    /// <summary>The parameters that <see cref="OdeFmuModel.SetParameters"/> sets.</summary>
    public IReadOnlyList<string> Learned { get; init; } = [];

    public double StartTime { get; init; }

    /// <summary>How long the model is needed, if that is known. It is not tried out beyond that.</summary>
    public double? Duration { get; init; }

    /// <summary>
    /// How long the controller holds an input, if that is known. An FMU that needs a constant step gets one that fits.
    /// </summary>
    public double? Piece { get; init; }

    /// <summary>What is known of the FMU already. Null to find it out.</summary>
    public ModelHabits? Habits { get; init; }

    /// <summary>
    /// Receives the FMU's first few messages. A model is tried at points where it may well fail, so the rest is
    /// dropped.
    /// </summary>
    public Action<FmiStatus, string>? Log { get; init; }

    /// <summary>
    /// Declared outputs are watched in any case, so setups that differ only in those share their experiments.
    /// </summary>
    public ProbeSetup ForProbe(ModelDescription description) =>
        new(Parameters, StartTime,
            [.. Outputs.Concat(Measured).Except(description.Outputs.Take(100).Select(output => output.Name))]);
}
