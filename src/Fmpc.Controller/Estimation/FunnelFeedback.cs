using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// The funnel controller of robust funnel MPC. It keeps the gap e_S = y − y_M within the room 1/φ = ψ − ‖y_M − y_ref‖
/// that the model leaves: w_1 = φ·e_S, w_{i+1} = φ·τ^i·e_S^(i) + a_i·w_i, and it adds −g⁻¹·a_r·w_r/(φ·τ^r) to the
/// input. The time unit τ and the gain g make it independent of units and of the sign of g. Each a_i grows as 1/(1 −
/// ‖w_i‖²), up to what the sampled loop can bear.
/// </summary>
internal sealed class FunnelFeedback
{
    /// <summary>
    /// The loop's largest rate times the master step, for r = 1. Differences of a higher order lag more, and bear less.
    /// </summary>
    private const double LargestRate = 0.5;

    private readonly Matrix inverseGain;
    private readonly double timeUnit;

    /// <summary>Row i is the i-th divided difference of the scaled gap, over the last i + 1 samples.</summary>
    private readonly Matrix differences;
    private readonly double[] times;
    private readonly double[] w;
    private int samples;

    /// <param name="inverseGain">The inverse of g, by the scaled outputs.</param>
    /// <param name="degree">r.</param>
    /// <param name="rate">1/τ.</param>
    public FunnelFeedback(Matrix inverseGain, int degree, double rate)
    {
        this.inverseGain = inverseGain;
        timeUnit = 1 / rate;
        differences = new(degree, inverseGain.Columns);
        times = new double[degree];
        w = new double[inverseGain.Columns];
        Input = new double[inverseGain.Rows];
    }

    /// <summary>What is added to the planned input.</summary>
    public double[] Input { get; }

    /// <param name="time">The time of the sample.</param>
    /// <param name="gap">y − y_M, scaled.</param>
    /// <param name="room">1/φ, positive.</param>
    public void Update(double time, ReadOnlySpan<double> gap, double room)
    {
        int r = times.Length;
        double step = time - times[0];
        Differentiate(time, gap);
        if (samples < Math.Max(r, 2))
        {
            return;
        }

        // The gains double from one error to the next, and their limits treble: that keeps the nested loops apart.
        double largest = 2 * LargestRate / (r + 1) * timeUnit / step;
        Array.Clear(w);
        for (int i = 0; i < r; i++)
        {
            Dense.AddScaled(w, Polynomials.Factorial(i) * Math.Pow(timeUnit, i) / room, differences[i]);
            double slack = 1 - Dense.Dot(w, w), limit = largest / Math.Pow(3, r - 1 - i);
            Dense.Scale(w, slack > 0 ? Math.Min(Math.Pow(2, i + 2 - r) / slack, limit) : limit);
        }

        Dense.Scale(w, -room / Math.Pow(timeUnit, r));
        inverseGain.Multiply(w, Input);
        if (!Dense.IsFinite(Input))
        {
            Array.Clear(Input);
            samples = 0;
        }
    }

    public void Exchange(StateArchive archive)
    {
        archive.Exchange("feedback", Input);
        archive.Exchange("gap differences", differences.Data);
        archive.Exchange("gap times", times);
        samples = archive.Exchange("gap samples", samples);
    }

    private void Differentiate(double time, ReadOnlySpan<double> gap)
    {
        for (int j = 0; j < gap.Length; j++)
        {
            double value = gap[j];
            for (int i = 0; i < times.Length; i++)
            {
                (differences[i, j], value) = (value, i < samples ? (value - differences[i, j]) / (time - times[i]) : 0);
            }
        }

        times.AsSpan(0, times.Length - 1).CopyTo(times.AsSpan(1));
        (times[0], samples) = (time, Math.Min(samples + 1, times.Length + 1));
    }
}
