using System.Globalization;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>Numbers as a person would write them.</summary>
internal static class Rounding
{
    public static double ToDigits(double value, int digits) =>
        double.Parse(value.ToString($"G{digits}", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);

    /// <summary>The largest of 1, 2 and 5 times a power of ten that is not above a positive value.</summary>
    public static double Down(double value)
    {
        double power = Math.Pow(10, Math.Floor(Math.Log10(value) + 1e-9));
        return ToDigits(power * (value / power) switch { > 4.9999 => 5, > 1.9999 => 2, _ => 1 }, 1);
    }

    /// <summary>The nearest to a positive value among 1, 1.5, 2, 3, 4, 5, 6 and 8 times a power of ten.</summary>
    public static double Nearest(double value)
    {
        double power = Math.Pow(10, Math.Floor(Math.Log10(value)));
        return ToDigits(power * ((double[])[1, 1.5, 2, 3, 4, 5, 6, 8, 10])
            .MinBy(round => Math.Abs(Math.Log(round * power / value))), 2);
    }

    /// <summary>The smallest number of two digits that is not below a positive value.</summary>
    public static double Up(double value)
    {
        double unit = Math.Pow(10, Math.Floor(Math.Log10(value)) - 1);
        return ToDigits(Math.Ceiling((value / unit) - 1e-9) * unit, 2);
    }

    /// <summary>A value without the digits that are below a hundredth of a positive size.</summary>
    public static double Against(double value, double size)
    {
        double unit = Math.Pow(10, Math.Floor(Math.Log10(size)) - 2);
        return ToDigits(Math.Round(value / unit) * unit, 14) + 0.0;
    }

    /// <summary>A time for a message.</summary>
    public static string Seconds(double time) => $"{Text(ToDigits(time, 2))} s";

    /// <summary>The text of a number in a scenario or a formula.</summary>
    public static string Text(double value) =>
        ToDigits(value, 14).ToString(CultureInfo.InvariantCulture).Replace("E+", "e").Replace('E', 'e');
}
