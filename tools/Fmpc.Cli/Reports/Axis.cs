using System.Globalization;

namespace Fmpc.Cli.Reports;

/// <summary>A range of values laid along one side of a chart, with round numbers as ticks. It is never empty.</summary>
internal sealed class Axis
{
    private const double Largest = 1e150;

    private readonly bool logarithmic;
    private readonly double low;
    private readonly double high;

    private Axis(double low, double high, bool logarithmic) =>
        (this.low, this.high, this.logarithmic) = (low, high, logarithmic);

    /// <summary>The range from one value to another, widened on each side by a share of its length.</summary>
    public static Axis Linear(double low, double high, double margin)
    {
        (low, high) = (Math.Clamp(low, -Largest, Largest), Math.Clamp(high, -Largest, Largest));
        double size = Math.Max(Math.Abs(low), Math.Abs(high));
        double extra = high - low > (1e-11 * size) + (1 / Largest) ? margin * (high - low) : size > 1 / Largest
            ? size / 10
            : 1;
        return new(low == 0 && high > 0 ? 0 : low - extra, high + extra, logarithmic: false);
    }

    /// <summary>The whole powers of ten around two values of 0.1 or more.</summary>
    public static Axis Decades(double low, double high) =>
        new(Math.Floor(Math.Log10(Math.Max(low, 0.1))), Math.Floor(Math.Log10(Math.Max(high, 0.1))) + 1,
            logarithmic: true);

    /// <summary>Where a value lies, from 0 to 1 inside the range. One far outside is drawn nearer.</summary>
    public double Share(double value) =>
        Math.Clamp(((logarithmic ? Math.Log10(Math.Max(value, 0.1)) : value) - low) / (high - low), -20, 20);

    /// <summary>At most about <paramref name="count"/> ticks, each with a label that tells it from its neighbours.</summary>
    public IEnumerable<(double Value, string Label)> Ticks(int count)
    {
        double rough = (high - low) / count;
        double decade = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        double step = logarithmic
            ? Math.Ceiling(rough)
            : decade * (rough / decade) switch { <= 1 => 1, <= 2 => 2, <= 5 => 5, _ => 10 };
        for (double index = Math.Ceiling((low / step) - 1e-9); index <= (high / step) + 1e-9; index++)
        {
            double value = logarithmic ? Math.Pow(10, index * step) : (index * step) + 0.0;
            bool plain = logarithmic
                ? value < 1e6
                : Math.Max(Math.Abs(low), Math.Abs(high)) is >= 1e-3 and < 1e7 || value == 0;
            yield return (value, value.ToString(plain ? "0.############" : "0.###########e0",
                CultureInfo.InvariantCulture).Replace('-', '−'));
        }
    }
}
