namespace Fmpc.Controller.Tasks;

/// <summary>Checks of the options. Each throws an <see cref="FmpcException"/> that names the setting.</summary>
internal static class Check
{
    public static void That(bool condition, string? setting, FormattableString message)
    {
        if (!condition)
        {
            throw new FmpcException(FormattableString.Invariant(message), setting);
        }
    }

    public static void Positive(double? value, string setting, string name) =>
        That(value is null or (> 0 and < double.PositiveInfinity), setting,
            $"The {name} is {value}. Make it a positive, finite number.");

    /// <summary>A list at its full length, from a single entry that serves for all, or from the default.</summary>
    public static T[] Fill<T>(IReadOnlyList<T>? values, int count, T fallback, string setting)
    {
        That(values is null || values.Count == 1 || values.Count == count, setting,
            $"There are {values?.Count} values where {count} are needed. Give that many, or one for all.");
        return [.. Enumerable.Range(0, count)
            .Select(i => values is null ? fallback : values[values.Count == 1 ? 0 : i])];
    }
}
