namespace Fmpc.FmuBridge.Verification;

/// <summary>One entry of <c>[uncertain]</c>. A position runs from 0 at its low end to 1 at its high end.</summary>
internal sealed record UncertainRange(string Name, double Low, double High)
{
    /// <summary>Values are rounded to about a millionth of the range, so that people can read and type them.</summary>
    private const int Digits = 6;

    /// <summary>Whether it takes only whole numbers, as an integer or a Boolean does.</summary>
    public bool IsWhole { get; init; }

    public string? Unit { get; init; }

    public bool Varies => High > Low;

    /// <summary>A uniform position gives a uniform value, and the ends are met exactly.</summary>
    public double ValueAt(double position)
    {
        if (position <= 0 || position >= 1 || !Varies)
        {
            return position >= 1 ? High : Low;
        }

        if (IsWhole)
        {
            return Math.Min(Low + Math.Floor(position * (High - Low + 1)), High);
        }

        double value = Low + (position * (High - Low));
        double digits = Digits + Math.Floor(Math.Log10(Math.Abs(value) / (High - Low)));
        string rounded =
            value.ToString($"E{(int)Math.Clamp(digits, 0, 16)}", System.Globalization.CultureInfo.InvariantCulture);
        return Math.Clamp(double.Parse(rounded, System.Globalization.CultureInfo.InvariantCulture), Low, High);
    }

    public double PositionOf(double value) => Varies ? (value - Low) / (High - Low) : 0;
}
