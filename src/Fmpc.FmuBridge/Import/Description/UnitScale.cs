namespace Fmpc.FmuBridge.Import;

/// <summary>What a unit measures, and on which scale: a value in base units is Factor·value + Offset.</summary>
/// <param name="Dimensions">The exponents of kg, m, s, A, K, mol and cd, as text. An angle has none.</param>
/// <param name="Factor">The size of one step.</param>
/// <param name="Offset">Where 0 lies. It does not apply to a difference.</param>
internal sealed record UnitScale(string Dimensions, double Factor = 1, double Offset = 0)
{
    private const string Time = "s1";
    private static readonly string[] BaseUnits = ["kg", "m", "s", "A", "K", "mol", "cd"];

    /// <summary>
    /// Null if the variable has no unit, or one that is neither defined nor well known. Many tools name units without
    /// defining them.
    /// </summary>
    public static UnitScale? Of(ModelDescription description, FmuVariable? variable)
    {
        UnitScale? scale = description.Units.GetValueOrDefault(variable?.Unit ?? "") is { Count: > 0 } parts
            ? new(
                string.Concat(BaseUnits.Where(unit => parts.GetValueOrDefault(unit) != 0)
                    .Select(unit => $"{unit}{(int)parts[unit]}")),
                parts.GetValueOrDefault("factor", 1),
                parts.GetValueOrDefault("offset"))
            : WellKnown(variable?.Unit);
        return variable?.IsRelative == true && scale != null ? scale with { Offset = 0 } : scale;
    }

    /// <summary>The FMU's independent variable, if that is a time in another unit than seconds.</summary>
    public static FmuVariable? OddTime(ModelDescription description) => description.Variables.FirstOrDefault(variable =>
        variable.Causality == Causality.Independent
            && Of(description, variable) is { Dimensions: Time, Factor: not 1 });

    /// <summary>
    /// Whether two units measure the same on different scales, as kN and N do. Units of different quantities are let
    /// through: a model may stand in for the plant with an acceleration where that has a force.
    /// </summary>
    public static bool Differ(UnitScale? left, UnitScale? right) => left != null && left.Dimensions == right?.Dimensions
        && !(Agree(left.Factor, right.Factor) && Agree(left.Offset, right.Offset));

    private static bool Agree(double left, double right) => Math.Abs(left - right) <= 1e-6 * Math.Abs(left);

    private static UnitScale? WellKnown(string? name) => name switch
    {
        "1" or "-" or "rad" => new(""),
        "%" => new("", 0.01),
        "deg" or "°" => new("", Math.PI / 180),
        "rad/s" => new("s-1"),
        "rpm" or "rev/min" => new("s-1", Math.PI / 30),
        "degC" or "°C" => new("K1", 1, 273.15),
        "degF" or "°F" => new("K1", 5.0 / 9, 459.67 * 5 / 9),
        "min" => new(Time, 60),
        "h" => new(Time, 3600),
        "d" => new(Time, 86_400),
        "km/h" => new("m1s-1", 1 / 3.6),
        "bar" => Coherent("Pa")! with { Factor = 1e5 },
        _ when Coherent(name) is { } unit => unit,
        ['M' or 'k' or 'h' or 'c' or 'm' or 'u', .. string rest] when Coherent(rest) is { } unit =>
            unit with
            {
                Factor = name[0] switch
                {
                    'M' => 1e6,
                    'k' => 1e3,
                    'h' => 1e2,
                    'c' => 1e-2,
                    'm' => 1e-3,
                    _ =>
                1e-6
                }
            },
        _ => null,
    };

    /// <summary>The units that take a prefix.</summary>
    private static UnitScale? Coherent(string? name) => name switch
    {
        "s" or "m" or "A" or "K" => new(name + "1"),
        "m/s" => new("m1s-1"),
        "N" => new("kg1m1s-2"),
        "J" or "N.m" or "Nm" => new("kg1m2s-2"),
        "W" => new("kg1m2s-3"),
        "Pa" => new("kg1m-1s-2"),
        "V" => new("kg1m2s-3A-1"),
        _ => null,
    };
}
