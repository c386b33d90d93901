using System.Text.RegularExpressions;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>What a variable's unit, range and name tell of the quantity behind it.</summary>
internal static partial class Quantities
{
    public static bool IsTemperature(this FmuVariable variable) => variable.Unit is "K" or "degC" or "°C" or "degF";

    /// <summary>Whether it is a position or a speed.</summary>
    public static bool IsMotion(this FmuVariable variable) => variable.Unit is "m" or "rad" or "m/s" or "rad/s";

    /// <summary>Whether it is a voltage, a force or a torque.</summary>
    public static bool IsEffort(this FmuVariable variable) => variable.Unit is "V" or "N" or "N.m" or "Nm";

    /// <summary>
    /// Whether it shares a connector with one of the others. Inputs and outputs that do join the FMU to a neighbour.
    /// </summary>
    public static bool IsBeside(this FmuVariable variable, IEnumerable<FmuVariable> others) =>
        variable.Name[..(variable.Name.LastIndexOf('.') + 1)] is { Length: > 0 } connector
        && others.Any(other => other.Name.StartsWith(connector, StringComparison.Ordinal));

    /// <summary>Libraries give their types ranges such as 0 to 1e8 Pa, which say nothing about this plant.</summary>
    public static bool HasOwnRange(this FmuVariable variable, double start) =>
        variable.Max - variable.Min is double range and > 0 && range < Math.Max(5e6, 100 * Math.Abs(start))
        && !(variable.IsTemperature() && range > 2000);

    /// <summary>Whether it has the unit or the name of something that is summed up over time.</summary>
    public static bool IsAmount(this FmuVariable variable) =>
        AmountUnit().IsMatch(variable.Unit ?? "") || AmountWord().IsMatch(variable.Name);

    /// <summary>
    /// A change of an output that is plain to see and yet modest. Null if neither its declaration nor its start tells.
    /// </summary>
    public static double? ModestMove(this FmuVariable output, double start)
    {
        // A temperature's size says nothing about its changes.
        double? tenth = output.HasOwnRange(start) ? output.Span / 10 : null;
        double? move = new[] { tenth, output.Nominal / 2, output.IsTemperature() ? 2 : null }.Min();
        return Math.Abs(start) > 1e-6 * (move ?? 1) && !(move > Math.Abs(start))
            ? Math.Min(move ?? double.MaxValue, Math.Abs(start) / 5) : move;
    }

    [GeneratedRegex(@"^([kMG]?(J|W\.?[hs])|[^/]+[.*][sh]|kg|m3|[lL]|mol|EUR|USD|€|\$)$")]
    private static partial Regex AmountUnit();

    [GeneratedRegex("energy|count|total|cumul|integral|consum|cost", RegexOptions.IgnoreCase)]
    private static partial Regex AmountWord();
}
