using Fmpc.Controller.Optimization;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>
/// The bandwidths, in 1/time, that noise and dead time allow the loop, and the weights on the input that follow from
/// them.
/// </summary>
internal sealed class Calmness
{
    /// <summary>The standard deviation that noise may give an input, as a share of its range.</summary>
    private const double NoiseBudget = 0.015;

    /// <summary>The bandwidth times the dead time. A loop of this speed bears an error of a fifth in the dead time.</summary>
    private const double DelayBandwidth = 2;

    /// <summary>
    /// Under noise the observer does most of the calming, and a weight on changes also holds back what tracking and
    /// prices need. So it is multiplied by this share of the cost of a full input.
    /// </summary>
    private const double NoiseShare = 0.08;

    private readonly PlantStudy study;

    public Calmness(PlantStudy study)
    {
        this.study = study;
        DelayRate = DelayBandwidth / study.Task.Actuators.DeadTime.Max();
        NoiseRate = Steering.Min(RateUnderNoise);
    }

    /// <summary>Infinite without a dead time.</summary>
    public double DelayRate { get; }

    /// <summary>Infinite without noise on an output that steers.</summary>
    public double NoiseRate { get; }

    /// <summary>The tracked outputs, or else the limited ones.</summary>
    public int[] Steering =>
        [.. Enumerable.Range(0, study.Task.Tracked > 0 ? study.Task.Tracked : study.Degrees.Length)];

    /// <summary>
    /// An input at the end of its range costs as much as an error of 0.45·θ, or next to nothing where prices decide. A
    /// change costs as much as the error that it causes at the bandwidth. A weight that is given stands alone.
    /// </summary>
    public InputWeights Weights()
    {
        ControlTask task = study.Task;

        // A funnel's barrier pulls towards its middle, and prices must outweigh that to make use of its width.
        double price = InputCost.FullInput * (task.Tracked > 0 ? 100 : 1);
        double full = task.Actuators.Price is null ? InputCost.FullInput : 0.01 * price;
        double Effect(int input, double rate) => Steering.Max(i =>
            study.Reach.PerUnit(input, i, Reach.RateOf(rate, study.Degrees[i])) / study.Response.OutputWidths[i]);
        double Change(int input, double rate) =>
            task.Options.InputWeight is null && rate * task.Shift < 0.6 ? Math.Pow(Effect(input, rate) / rate, 2) : 0;
        return new(
            [.. task.Actuators.Range.Select(range => task.Options.InputWeight ?? full / (range * range))],
            [.. task.Actuators.Range.Select((_, j) =>
                Math.Max(Change(j, DelayRate), NoiseShare * full * Change(j, NoiseRate)))],
            price);
    }

    /// <summary>At the bandwidth ω, noise of σ a sample gives the input about 1.4·3^(r−1)·σ·√(ωδ)·ω^r/g.</summary>
    private double RateUnderNoise(int output)
    {
        ControlTask task = study.Task;
        double noise = task.OutputMeasurements[output] is >= 0 and int at ? task.Noise[at] : 0, rate = 1 / task.Shift;
        int degree = Math.Max(1, study.Degrees[output]);
        for (int round = 0; noise > 0 && round < 6; round++)
        {
            double move =
                1.4 * Math.Pow(3, degree - 1) * noise * Math.Sqrt(Math.Min(1, rate * task.Shift)) / NoiseBudget;
            rate = Reach.RateOf(study.Reach.TimeTo(output, move), degree);
        }

        return noise > 0 ? rate : double.PositiveInfinity;
    }
}
