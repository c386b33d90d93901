namespace Fmpc.FmuBridge.Tuning;

/// <summary>
/// Finds the smallest bound M on the input's norm with which a run completes: the funnel holds and no solve fails.
/// </summary>
internal static class LimitSearch
{
    /// <summary>A limit this much below the result fails.</summary>
    public const double Precision = 0.02;

    private const int MostDoublings = 12;

    /// <summary>The limit; 0 if the run needs next to no input, and null if even a far larger limit does not help.</summary>
    /// <param name="start">The limit to start from.</param>
    /// <param name="completes">Tries a limit.</param>
    public static double? Smallest(double start, Func<double, bool> completes)
    {
        bool first = completes(start);
        double factor = first ? 0.5 : 2, limit = start;
        for (int i = 0; completes(limit * factor) == first; i++, limit *= factor)
        {
            if (i == MostDoublings)
            {
                return first ? 0 : null;
            }
        }

        (double fails, double holds) = first ? (limit / 2, limit) : (limit, 2 * limit);
        while (holds > fails * (1 + Precision))
        {
            // The answer is printed and typed in again, so only numbers of three digits are tried.
            double middle = Rounding.ToDigits(Math.Sqrt(fails * holds), 3);
            (fails, holds) = completes(middle) ? (fails, middle) : (middle, holds);
        }

        return holds;
    }
}
