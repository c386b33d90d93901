namespace Fmpc.Controller.Signals;

/// <summary>
/// Arithmetic on Taylor series cut off at one length: entry k is the k-th derivative over k!.
/// A result never shares memory with an operand.
/// </summary>
internal static class Taylor
{
    /// <summary>a ← a·b.</summary>
    public static void Multiply(Span<double> a, ReadOnlySpan<double> b)
    {
        for (int k = a.Length - 1; k >= 0; k--)
        {
            double sum = 0;
            for (int j = 0; j <= k; j++)
            {
                sum += a[j] * b[k - j];
            }

            a[k] = sum;
        }
    }

    /// <summary>a ← a/b.</summary>
    public static void Divide(Span<double> a, ReadOnlySpan<double> b)
    {
        for (int k = 0; k < a.Length; k++)
        {
            double sum = a[k];
            for (int j = 0; j < k; j++)
            {
                sum -= a[j] * b[k - j];
            }

            // Far out on a sigmoid 1/(1 + exp(x)) the denominator's derivatives overflow, while the quotient's vanish.
            bool vanishes = k > 0 && !double.IsFinite(sum) && Math.Abs(a[0]) < 1e-150 && Math.Abs(b[0]) > 1e150;
            a[k] = vanishes ? 0 : sum / b[0];
        }
    }

    public static void Exp(ReadOnlySpan<double> a, Span<double> result)
    {
        result[0] = Math.Exp(a[0]);
        for (int k = 1; k < a.Length; k++)
        {
            result[k] = Chain(a, result, k);
        }
    }

    /// <summary>Sine and cosine, or their hyperbolic kin.</summary>
    public static void SinCos(ReadOnlySpan<double> a, Span<double> sin, Span<double> cos, bool hyperbolic)
    {
        (sin[0], cos[0]) = hyperbolic ? (Math.Sinh(a[0]), Math.Cosh(a[0])) : Math.SinCos(a[0]);
        for (int k = 1; k < a.Length; k++)
        {
            sin[k] = Chain(a, cos, k);
            cos[k] = hyperbolic ? Chain(a, sin, k) : -Chain(a, sin, k);
        }
    }

    /// <summary>The tangent, from y′ = 1 + y², or the hyperbolic one, from y′ = 1 − y².</summary>
    public static void Tan(ReadOnlySpan<double> a, Span<double> result, Span<double> slope, bool hyperbolic)
    {
        result[0] = hyperbolic ? Math.Tanh(a[0]) : Math.Tan(a[0]);
        for (int k = 1; k < a.Length; k++)
        {
            double square = 0;
            for (int j = 0; j < k; j++)
            {
                square += result[j] * result[k - 1 - j];
            }

            slope[k - 1] = (k == 1 ? 1 : 0) + (hyperbolic ? -square : square);
            result[k] = Chain(a, slope, k);
        }
    }

    /// <summary>a ← f(a), for the f with the given value and f′ = 1/<paramref name="denominator"/>.</summary>
    public static void Integrate(Span<double> a, double value, ReadOnlySpan<double> denominator)
    {
        a[0] = value;
        for (int k = 1; k < a.Length; k++)
        {
            double sum = k * a[k];
            for (int j = 1; j < k; j++)
            {
                sum -= j * a[j] * denominator[k - j];
            }

            a[k] = sum == 0 ? 0 : sum / (k * denominator[0]);
        }
    }

    /// <summary>a to a constant power. <paramref name="a"/> is overwritten.</summary>
    public static void Power(Span<double> a, double exponent, Span<double> result, Span<double> spare)
    {
        result.Clear();
        if (double.IsInteger(exponent) && exponent is >= 0 and <= 1024)
        {
            result[0] = 1;
            for (int bits = (int)exponent; bits > 0; bits >>= 1)
            {
                if ((bits & 1) == 1)
                {
                    Multiply(result, a);
                }

                a.CopyTo(spare);
                Multiply(a, spare);
            }
        }
        else if (a[0] == 0 && exponent > 0)
        {
            // (c·tⁿ)^p has derivatives below the order n·p, and they are zero.
            int order = Leading(a);
            for (int k = 1; k < a.Length && order < a.Length; k++)
            {
                result[k] = k < order * exponent ? 0 : double.PositiveInfinity;
            }
        }
        else
        {
            result[0] = exponent == 0.5 ? Math.Sqrt(a[0]) : Math.Pow(a[0], exponent);
            for (int k = 1; k < a.Length; k++)
            {
                double sum = 0;
                for (int j = 1; j <= k; j++)
                {
                    sum += ((exponent * j) - (k - j)) * a[j] * result[k - j];
                }

                result[k] = sum / (k * a[0]);
            }
        }
    }

    /// <summary>The position of the first entry that is not zero, or the length.</summary>
    public static int Leading(ReadOnlySpan<double> a)
    {
        int k = 0;
        while (k < a.Length && a[k] == 0)
        {
            k++;
        }

        return k;
    }

    /// <summary>Whether a lies below b just after the present time.</summary>
    public static bool IsBelow(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        int k = 0;
        while (k < a.Length - 1 && a[k] == b[k])
        {
            k++;
        }

        return a[k] < b[k];
    }

    /// <summary>Entry k of f(a), from the entries below k of f′(a).</summary>
    private static double Chain(ReadOnlySpan<double> a, ReadOnlySpan<double> slope, int k)
    {
        double sum = a[1] * slope[k - 1];
        for (int j = 2; j <= k; j++)
        {
            sum += j * a[j] * slope[k - j];
        }

        return k == 1 ? sum : sum / k;
    }
}
