using System.Text.RegularExpressions;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>A unit of time as a fraction of seconds, which converts 40 ms to exactly 0.04.</summary>
internal readonly partial record struct TimeUnit(double Factor, double Divisor)
{
    /// <summary>The unit of a name, or null. No name means seconds.</summary>
    public static TimeUnit? Named(string name) => name.Trim().ToLowerInvariant() switch
    {
        "" or "-" or "s" or "sec" or "secs" or "sek" or "second" or "seconds" or "sekunden" => new(1, 1),
        "ms" or "msec" or "millisecond" or "milliseconds" => new(1, 1e3),
        "us" or "µs" or "μs" or "microseconds" => new(1, 1e6),
        "ns" => new(1, 1e9),
        "min" or "mins" or "minute" or "minutes" or "minuten" => new(60, 1),
        "h" or "hr" or "hrs" or "hour" or "hours" or "stunden" => new(3600, 1),
        "d" or "day" or "days" => new(86_400, 1),
        _ => null,
    };

    /// <summary>The seconds in a text like "20 min", or null.</summary>
    public static double? SecondsIn(string text) =>
        Quantity().Match(text) is { Success: true } match && TableNumbers.Parse(match.Groups[1].Value) is { } number
            ? Named(match.Groups[2].Value)?.ToSeconds(number)
            : null;

    public double ToSeconds(double value) => value * Factor / Divisor;

    [GeneratedRegex(@"^ ?([0-9.,]{1,30}) ?(\p{L}{1,12}) ?$")]
    private static partial Regex Quantity();
}
