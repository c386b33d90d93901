using System.Runtime.CompilerServices;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Tasks;

/// <summary>
/// The admissible inputs: the part of the ball ‖u‖ ≤ M that lies in a box. Any of the bounds may be infinite. Only a
/// <see cref="Copy"/> is ever narrowed.
/// </summary>
internal sealed class InputSet
{
    /// <summary>An input within this share of its range from a bound is on it.</summary>
    private const double Contact = 1e-9;

    private readonly double[] min;
    private readonly double[] max;
    private readonly double limit;

    public InputSet(double[] min, double[] max, double limit)
    {
        // The box need be no wider than the ball. For one input it then is the ball.
        this.min = [.. min.Select(low => Math.Max(low, -limit))];
        this.max = [.. max.Select(high => Math.Min(high, limit))];
        this.limit = min.Length == 1 ? double.PositiveInfinity : limit;
        Range = [.. this.min.Zip(this.max, (low, high) => (high - low) / 2)];
    }

    /// <summary>Half the width that each input can cover.</summary>
    public double[] Range { get; }

    public ReadOnlySpan<double> Min => min;

    public ReadOnlySpan<double> Max => max;

    public InputSet Copy() => new(min, max, limit);

    /// <summary>Makes one input's range the part of another set's that is nearest to an interval.</summary>
    public void Narrow(InputSet whole, int i, double low, double high) =>
        (min[i], max[i]) = (whole.Clamp(i, low), whole.Clamp(i, high));

    /// <summary>The direction, +1 or −1, in which an input has more room.</summary>
    public int Inward(int i, double value) => value > min[i] + Range[i] ? -1 : 1;

    /// <summary>Moves each input in a run of pieces to the nearest admissible one.</summary>
    public void Project(Span<double> plan)
    {
        for (int at = 0; double.IsFinite(limit) && at < plan.Length; at += min.Length)
        {
            Span<double> u = plan.Slice(at, min.Length);
            Dense.Scale(u, ClampedNorm(u, 1) > limit ? ShrinkFactor(u) : 1);
        }

        for (int i = 0, inputs = min.Length; i < inputs; i++)
        {
            double low = min[i], high = max[i];
            for (int at = i; (uint)at < (uint)plan.Length; at += inputs)
            {
                plan[at] = plan[at] > high ? high : plan[at] < low ? low : plan[at];
            }
        }
    }

    /// <summary>Whether each driven input is within its own range.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsInBox(ReadOnlySpan<double> u)
    {
        for (int i = 0; i < min.Length; i++)
        {
            if (u[i] < min[i] || u[i] > max[i])
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Brings one input into its own range.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Clamp(int i, double value) => value > max[i] ? max[i] : value < min[i] ? min[i] : value;

    /// <summary>Brings each driven input into its own range. Returns the largest move, as a share of the range.</summary>
    public double ClampEach(ReadOnlySpan<double> u, Span<double> clamped)
    {
        double largest = 0;
        u.CopyTo(clamped);
        for (int i = 0; i < min.Length; i++)
        {
            clamped[i] = Clamp(i, u[i]);
            largest = Math.Max(largest, Math.Abs(clamped[i] - u[i]) / Range[i]);
        }

        return largest;
    }

    /// <summary>Whether an input touches the bound that lies in a direction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Blocks(int i, double value, double direction) =>
        direction > 0 ? value >= max[i] - (Contact * Range[i]) : direction < 0
            && value <= min[i] + (Contact * Range[i]);

    /// <summary>Whether an input touches any bound.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Touches(ReadOnlySpan<double> u)
    {
        for (int i = 0; i < u.Length; i++)
        {
            if (Blocks(i, u[i], 1) || Blocks(i, u[i], -1))
            {
                return true;
            }
        }

        return TouchesBall(u);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TouchesBall(ReadOnlySpan<double> u) => double.IsFinite(limit) && Dense.Norm(u) >= limit * (1 - Contact);

    /// <summary>The share of a step, at most 1, after which it meets a bound that it does not touch yet.</summary>
    public double Reach(ReadOnlySpan<double> u, ReadOnlySpan<double> step)
    {
        double share = 1;
        for (int i = 0; i < u.Length; i++)
        {
            if (step[i] != 0 && !Blocks(i, u[i], step[i]))
            {
                share = Math.Min(share, ((step[i] > 0 ? max[i] : min[i]) - u[i]) / step[i]);
            }
        }

        double a = Dense.Dot(step, step), b = Dense.Dot(u, step);
        return double.IsFinite(limit) && a > 0 && !TouchesBall(u)
            ? Math.Min(share, (Math.Sqrt((b * b) + (a * ((limit * limit) - Dense.Dot(u, u)))) - b) / a)
            : share;
    }

    /// <summary>
    /// The nearest point is the clamped multiple of u that lies on the sphere. The result errs to the inside.
    /// </summary>
    private double ShrinkFactor(ReadOnlySpan<double> u)
    {
        double low = limit * (1 - 1e-15) / Dense.Norm(u), high = 1, norm = ClampedNorm(u, low);
        if (norm <= limit && norm >= limit * (1 - 1e-14))
        {
            return low;
        }

        low = 0;
        for (int i = 0; i < 60; i++)
        {
            double middle = (low + high) / 2;
            (low, high) = ClampedNorm(u, middle) <= limit * (1 - 1e-15) ? (middle, high) : (low, middle);
        }

        return low;
    }

    private double ClampedNorm(ReadOnlySpan<double> u, double factor)
    {
        double sum = 0;
        for (int i = 0; i < u.Length; i++)
        {
            double value = Clamp(i, factor * u[i]);
            sum += value * value;
        }

        return Math.Sqrt(sum);
    }
}
