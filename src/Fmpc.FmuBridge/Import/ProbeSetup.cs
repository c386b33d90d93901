namespace Fmpc.FmuBridge.Import;

/// <summary>How an FMU is started for an experiment on its habits.</summary>
/// <param name="Parameters">Values by name.</param>
/// <param name="StartTime">Where its time starts.</param>
/// <param name="Watched">Variables to watch beside the declared outputs.</param>
internal sealed record ProbeSetup(
    IReadOnlyDictionary<string, ParameterValue> Parameters, double StartTime, IReadOnlyList<string> Watched)
{
    /// <summary>A key for <see cref="FmuPackage.Finding"/>, from this and whatever else decides the outcome.</summary>
    public string Key(params object?[] more) => string.Join('\n',
        [StartTime, .. more, .. Watched,
            .. Parameters.Select(pair => $"{pair.Key}={pair.Value.Text}{string.Join(' ', pair.Value.Numbers)}")]);
}
