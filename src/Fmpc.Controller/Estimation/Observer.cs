using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// What all corrections of the model share: which measurements to believe, how quickly to follow them, and the limits
/// on the faults of the inputs. On its own it only keeps an offset for each measured output, which is all that can be
/// done for some.
/// </summary>
internal class Observer
{
    /// <summary>The limits on the plant's input gain as a multiple of the model's.</summary>
    private const double LeastGain = 0.25, LargestGain = 10;

    /// <summary>A jump of a hundred funnel widths, in units of the noise, must come twice to be believed.</summary>
    private const double Glitch = 100 / ObserverTuning.Noise;

    /// <summary>A spare sensor that repeats its last value this far from the estimate is stuck.</summary>
    private const double Stuck = 30;

    private readonly double[] lastChange;
    private readonly double[] lastValue;
    private readonly bool[] isDoubted;

    /// <summary>The running mean of each measurement's innovation, in standard deviations.</summary>
    private readonly double[] drift;
    private readonly int[] offsetOutputs;

    /// <param name="estimator">What is corrected.</param>
    /// <param name="task">The task.</param>
    /// <param name="tuning">The scales.</param>
    /// <param name="offsetOutputs">The measured outputs that no filter explains.</param>
    public Observer(Estimator estimator, ControlTask task, ObserverTuning tuning, int[] offsetOutputs)
    {
        Estimator = estimator;
        Task = task;
        Tuning = tuning;
        this.offsetOutputs = offsetOutputs;
        lastChange = new double[task.Actuators.Count];
        lastValue = new double[task.Noise.Length];
        isDoubted = new bool[task.Noise.Length];
        drift = new double[task.Noise.Length];
        Alertness = tuning.LeastAlertness;
    }

    protected Estimator Estimator { get; }

    protected Belief Belief => Estimator.Belief;

    protected ControlTask Task { get; }

    protected ObserverTuning Tuning { get; }

    /// <summary>
    /// The share of their fastest drift that the loads are expected to have. Under noise it rests at the least that
    /// keeps the input calm, and rises for as long as the innovations have a mean that noise does not explain.
    /// </summary>
    protected double Alertness { get; set; }

    /// <summary>Takes in the measurements that belong to the estimator's time. Those that are bad are left out.</summary>
    /// <param name="measured">The measurements.</param>
    /// <param name="modelWorks">False if the model failed on its way there.</param>
    public SolveStatus Update(ReadOnlySpan<double> measured, bool modelWorks)
    {
        SolveStatus status = Filter(measured, modelWorks);
        if (offsetOutputs.Length > 0 && Estimator.ModelOutputs() is { IsEmpty: false } outputs)
        {
            foreach (int output in offsetOutputs)
            {
                int at = Task.OutputMeasurements[output];
                double miss = measured[at] - outputs[output] - Belief.OutputOffset[output, 0];
                bool isGood = Believes(at, measured[at], miss / Tuning.OutputNoise[output], isSpare: false);
                Belief.OutputOffset[output, 0] += isGood ? Tuning.OffsetShare * miss : 0;
                status = isGood ? status : SolveStatus.BadMeasurement;
            }
        }

        return Dense.IsFinite(measured) ? status : SolveStatus.BadMeasurement;
    }

    /// <summary>Goes on from a state and loads that were set from outside.</summary>
    public virtual void ForgetBiases()
    {
    }

    public virtual void Exchange(StateArchive archive)
    {
        archive.Exchange("last change", lastChange);
        archive.ExchangeOrClear("last values", lastValue);
        archive.ExchangeOrClear("doubts", isDoubted);
        archive.ExchangeOrClear("innovation means", drift);
        Alertness = archive.ExchangeOr("alertness", Alertness, 1);
    }

    protected virtual SolveStatus Filter(ReadOnlySpan<double> measured, bool modelWorks) => SolveStatus.Solved;

    /// <summary>
    /// Whether to take in a measurement, whose innovation is in units of its noise. A filter would remember a glitch
    /// for long.
    /// </summary>
    protected bool Believes(int measurement, double value, double innovation, bool isSpare)
    {
        bool isWild = !(Math.Abs(innovation) <= Glitch),
            isStuck = isSpare && value == lastValue[measurement] && Math.Abs(innovation) > Stuck;
        bool believes = Math.Abs(innovation) < 1e15 && !isStuck && (!isWild || isDoubted[measurement]);
        isDoubted[measurement] = isWild && double.IsFinite(innovation);
        lastValue[measurement] = value;
        return believes;
    }

    /// <summary>Fills in what a filter's roots from one on do to the measurements.</summary>
    protected virtual void TakeSlopes(int first)
    {
    }

    /// <summary>Takes the measurements whose innovation is not NaN into a filter, and follows with the alertness.</summary>
    /// <param name="filter">The filter.</param>
    /// <param name="jumps">The roots that explain a sudden surprise.</param>
    /// <param name="innovations">The innovations, in units of the noise.</param>
    /// <param name="correction">Receives the correction.</param>
    protected void TakeIn(
        KalmanFilter filter, in Matrix jumps, ReadOnlySpan<double> innovations, Span<double> correction)
    {
        if (filter.FindJump(innovations) is >= 0 and int surprising)
        {
            int first = filter.Count;
            filter.Add(jumps, 1);
            TakeSlopes(first);
            filter.Explain(first, surprising, innovations[surprising]);
        }

        // With this memory, noise alone gives the mean a standard deviation of 0.28.
        const double Memory = 0.15, Significant = 1;
        bool isDrifting = false;
        correction.Clear();
        for (int i = 0; i < innovations.Length; i++)
        {
            if (!double.IsNaN(innovations[i]))
            {
                drift[i] += Memory * (Math.Clamp(filter.Update(i, innovations[i], correction), -6, 6) - drift[i]);
                isDrifting |= Math.Abs(drift[i]) > Significant;
            }
        }

        Alertness = Math.Clamp(Alertness * (isDrifting ? 1.6 : 0.98), Tuning.LeastAlertness, 1);
    }

    /// <summary>
    /// Applies a filter's correction to the loads and gains of the driven inputs, after limiting it in place.
    /// </summary>
    /// <param name="filter">The filter.</param>
    /// <param name="loads">Where the loads begin in its estimate.</param>
    /// <param name="gains">Where the gains begin.</param>
    /// <param name="correction">The correction.</param>
    protected void CorrectInputs(KalmanFilter filter, int loads, int gains, Span<double> correction)
    {
        for (int i = 0; i < lastChange.Length; i++)
        {
            // An input that cancels a varying load seems to do nothing, which would drag the gain down and overdrive
            // the loop.
            // A load keeps the sign of the corrections, while a gain that is really too high makes it alternate.
            double change =
                correction[loads + i] + (correction[gains + i] * Estimator.MeanInput(i)), gain = Belief.Gain[i];
            double least = change * lastChange[i] < 0 && !Task.IsNoisy ? LeastGain : Math.Min(gain, 1);
            filter.Limit(gains + i, least - gain, LargestGain - gain, correction);
            lastChange[i] = change;
        }

        for (int i = 0; i < lastChange.Length && Dense.IsFinite(correction); i++)
        {
            // The limit keeps a failed sensor from winding the load up.
            double limit = LargestGain * ((2 * Task.Actuators.Range[i]) + Math.Abs(Task.Actuators.Rest[i]));
            Belief.Load[i] = Math.Clamp(Belief.Load[i] + correction[loads + i], -limit, limit);
            Belief.Gain[i] = Math.Clamp(Belief.Gain[i] + correction[gains + i], LeastGain, LargestGain);
        }
    }
}
