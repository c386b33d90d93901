namespace Fmpc.FmuBridge.Scenarios;

/// <summary>
/// A setting for each driven input, as the file gives it: one for all, a list in the inputs' order, or by name.
/// </summary>
/// <param name="Key">The dotted key.</param>
/// <param name="Listed">One entry, or one for each input; null if they are given by name.</param>
/// <param name="Named">The entries by name, or null.</param>
internal sealed record PerInput<T>(string Key, IReadOnlyList<T>? Listed, IReadOnlyDictionary<string, T>? Named)
{
    /// <summary>Each entry with the key under which it stands.</summary>
    public IEnumerable<(string Key, T Value)> Entries =>
        Listed?.Select(value => (Key, value)) ?? Named?.Select(pair => ($"{Key}.{pair.Key}", pair.Value)) ?? [];
}

/// <summary>The values that a parameter may have, both ends included.</summary>
internal readonly record struct ValueRange(double Low, double High);
