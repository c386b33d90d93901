using System.Runtime.CompilerServices;
using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// What the estimator hands to the planner: a point of the model, and what the plant seems to have over the model. The
/// plant acts like the model under Gain·u + Load on the driven inputs, and under the forecast plus Load on the others.
/// </summary>
/// <param name="time">The time of the point.</param>
/// <param name="state">The state there.</param>
/// <param name="bounds">The bounds of the driven inputs.</param>
/// <param name="scale">A change of each of them that matters.</param>
/// <param name="model">The model, with its drifts.</param>
/// <param name="orders">The number of derivatives in <see cref="OutputOffset"/>, the value included.</param>
internal sealed class Belief(
    double time, double[] state, InputSet bounds, double[] scale, IPredictionModel model, int orders)
{
    /// <summary>
    /// An input that a load takes less than this share of its scale beyond a bound stays on it, since the model costs
    /// twice as much out there.
    /// </summary>
    private const double Negligible = 1e-4;

    public double Time { get; set; } = time;

    public InputSet Bounds => bounds;

    public double[] State { get; } = [.. state];

    /// <summary>The slot that holds the model's memory at that point.</summary>
    public int Slot { get; set; } = Simulator.Now;

    /// <summary>Positive.</summary>
    public double[] Gain { get; } = [.. Enumerable.Repeat(1.0, scale.Length)];

    /// <summary>An entry for each input of the model.</summary>
    public double[] Load { get; } = new double[model.InputCount];

    /// <summary>
    /// For each driven input, the load on it that would do to the outputs what the other estimated loads do.
    /// </summary>
    public double[] Equivalent { get; } = new double[scale.Length];

    /// <summary>For each output, what the plant has over the model, and then the derivatives of that.</summary>
    public Matrix OutputOffset { get; } = new(model.OutputCount, orders);

    /// <summary>The input to give the model for a driven input and the forecasts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Apply(ReadOnlySpan<double> input, ReadOnlySpan<double> forecasts, Span<double> modelInput)
    {
        double[] load = Load, gain = Gain;
        for (int i = 0; i < input.Length; i++)
        {
            double value = load[i] + (gain[i] * input[i]), inside = bounds.Clamp(i, value);
            modelInput[i] = Math.Abs(value - inside) < Negligible * scale[i] ? inside : value;
        }

        for (int i = input.Length, other = 0; i < load.Length; i++, other++)
        {
            modelInput[i] = load[i] + (other < forecasts.Length ? forecasts[other] : 0);
        }
    }

    /// <summary>Multiplies each input of a run of pieces by its gain, or divides it.</summary>
    public void Scale(Span<double> plan, bool divide = false)
    {
        for (int i = 0; i < Gain.Length; i++)
        {
            double factor = divide ? 1 / Gain[i] : Gain[i];
            for (int at = i, stride = Gain.Length; (uint)at < (uint)plan.Length; at += stride)
            {
                plan[at] *= factor;
            }
        }
    }
}
