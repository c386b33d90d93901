using Fmpc.FmuBridge.Identification;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>
/// The values between which an input acts, for one that shows nothing near its start. A temperature in kelvin that
/// starts at 0 lies far below the limiter behind it.
/// </summary>
/// <param name="Input">The input.</param>
/// <param name="Low">Where it begins to act.</param>
/// <param name="High">Where it stops acting, or as far as was looked.</param>
internal sealed record ActingRange(CandidateInput Input, double Low, double High)
{
    private const int Halvings = 8, Runs = 30;

    /// <summary>The change of an output, as a share of its size, that is more than a solver's noise.</summary>
    private const double Clear = 1e-3;

    /// <summary>Whether all happens at one value.</summary>
    public bool IsSwitch => Low == High;

    /// <summary>The input as if it had declared this range.</summary>
    public CandidateInput Bounded =>
        Input with { Variable = Input.Variable with { Min = Low, Max = High }, IsRangeFound = true };

    /// <summary>
    /// Holds the input ever further from its start until an output differs, and then halves the way to where that
    /// begins and ends. Null if none ever does.
    /// </summary>
    public static ActingRange? Find(TestBench bench, StepTest test, CandidateInput input, Budget budget)
    {
        double duration = test.Reach, start = test.At[input.Index];
        while (Runs * test.CostOf(duration) > budget.Left && test.CostOf(duration / 8) < test.CostOf(duration) / 3)
        {
            duration /= 8;
        }

        if (Hold(start) is not { } rest)
        {
            return null;
        }

        foreach (double far in Levels(input, start).TakeWhile(_ => !budget.IsSpent))
        {
            double[] changes = Changes(far);
            int output = Enumerable.Range(0, rest.Length).FirstOrDefault(i => changes[i] > Clear * rest[i].Peak(), -1);
            if (output >= 0)
            {
                ActingRange range = Between(input, start, far, value => Changes(value)[output] / changes[output]);
                return budget.IsSpent ? null : range;
            }
        }

        return null;

        double[][]? Hold(double value) => bench.Hold(
            [.. test.At.Select((other, j) => j == input.Index ? value : other)], test.SamplingFor(duration), budget);

        double[] Changes(double value) => Hold(value) is { } run
            ? [.. run.Zip(rest, (moved, free) => moved.Minus(free).Average(Math.Abs))]
            : new double[rest.Length];
    }

    /// <summary>The ends of a declared range; otherwise 1, 3, 10, 30 and so on, to either side.</summary>
    private static IEnumerable<double> Levels(CandidateInput input, double start) =>
        (input.HasRange ? [input.Scale]
            : Enumerable.Range(0, 13).Select(k => Math.Pow(10, k / 2) * (k % 2 == 0 ? 1 : 3)))
        .SelectMany(distance => new[] { start + distance, start - distance }).Select(input.Clamp).Distinct();

    /// <summary>Where a share rises from 0 to 1. What looks like a switch gets a second, closer look.</summary>
    private static ActingRange Between(CandidateInput input, double start, double far, Func<double, double> share)
    {
        double near = start, size = Math.Abs(far - start);
        for (int look = 0; look < 2; look++)
        {
            double begins = Bisect(near, far, value => share(value) > 0.02);
            double ends = Bisect(near, far, value => share(value) > 0.98);
            double span = Math.Abs(far - near), margin = (far - near) * 4 / (1 << Halvings);
            if (Math.Abs(ends - begins) > Math.Abs(margin) / 2)
            {
                double low = Rounding.Against(Math.Min(begins, ends), span);
                return new ActingRange(input, low, Rounding.Against(Math.Max(begins, ends), span));
            }

            (near, far) = (input.Clamp(begins - margin), input.Clamp(ends + margin));
        }

        double level = Rounding.Against((near + far) / 2, size);
        return new ActingRange(input, level, level);
    }

    private static double Bisect(double near, double far, Func<double, bool> isBeyond)
    {
        for (int round = 0; round < Halvings; round++)
        {
            double middle = (near + far) / 2;
            (near, far) = isBeyond(middle) ? (near, middle) : (middle, far);
        }

        return (near + far) / 2;
    }
}
