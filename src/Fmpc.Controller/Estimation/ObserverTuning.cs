using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// The observer's tuning, in the units of the promises and the shift. A load that walks by 1.7·B·R/S in a shift, where
/// S is the move that a unit of it causes in 2/B shifts, is followed with a bandwidth of about B a shift under the
/// noise R, whatever its degree.
/// </summary>
internal sealed class ObserverTuning
{
    /// <summary>The noise assumed on an output, as a share of its width.</summary>
    public const double Noise = 0.01;

    /// <summary>
    /// How far the first estimate of a state and of a load may be off, in changes that move an output by its width.
    /// </summary>
    public const double StateSpread = 3, LoadSpread = 0.3;

    /// <summary>
    /// The standard deviation of the plant's input gain, as a multiple of the model's: at the start, and its walk in a
    /// shift.
    /// </summary>
    public const double GainSpread = 0.5, GainWalk = 3e-3;

    private const double FastestBandwidth = 0.6;

    /// <summary>The most that a load is expected to change in a shift, as a share of the input's range.</summary>
    private const double FastestWalk = 0.04;

    private readonly StepResponse response;
    private readonly int states;
    private readonly double[] range;

    /// <summary>The number of outputs that steer: the tracked ones, or else the limited ones.</summary>
    private readonly int steering;

    /// <param name="task">The task.</param>
    /// <param name="response">The model's answer to its driven inputs.</param>
    /// <param name="degree">The highest relative degree of the outputs that steer.</param>
    /// <param name="delayRate">The highest bandwidth that the dead time allows, in 1/time.</param>
    /// <param name="noiseRate">The bandwidth at which the stated noise leaves the input calm.</param>
    public ObserverTuning(ControlTask task, StepResponse response, int degree, double delayRate, double noiseRate)
    {
        this.response = response;
        states = response.StateScale.Length;
        steering = task.Tracked > 0 ? task.Tracked : response.OutputWidths.Length;
        range = task.Actuators.Range;
        double Stated(int output) => task.OutputMeasurements[output] is >= 0 and int at ? task.Noise[at] : 0;
        OutputNoise = [.. response.OutputWidths.Select((width, i) => Math.Max(Noise * width, Stated(i)))];

        // A weak actuator slows the observer down, until the loads that it would have to assume are within reason.
        double Share(double[] walk) => Dense.Norm([.. walk.Zip(range, (step, whole) => step / whole)]) / FastestWalk;
        int first = (int)Math.Clamp(Math.Round(2 / (delayRate * task.Shift)), 3, 2000);
        for (Shifts = first; Shifts < StepResponse.Shifts; Shifts++)
        {
            if (Walks([.. response.Moves.Select(run => run[Math.Min(Shifts, run.Count) - 1])]).Min(Share) <= 1)
            {
                break;
            }
        }

        Probe = response.Probe.At([Shifts * task.Shift, 2 * Shifts * task.Shift, 4 * Shifts * task.Shift]);
        InputMoves = [.. response.Changes.Select((change, j) =>
            Probe.Moves(j, change) is { Count: > 0 } run ? run : [response.Moves[j][^1]])];
        InputWalks = [.. Walks([.. InputMoves.Select(run => run[0])])
            .Select(walk => walk.Select(step => step / Math.Max(1, Share(walk))).ToArray())];

        double excess = Enumerable.Range(0, steering).Max(i => OutputNoise[i] / (Noise * response.OutputWidths[i]));
        LeastAlertness = Math.Clamp(excess * Math.Pow(noiseRate * task.Shift / Bandwidth, degree + 1), 1e-4, 1);
        OffsetShare = Math.Min(Bandwidth, noiseRate * task.Shift) / 2;
    }

    /// <summary>The noise assumed on each output.</summary>
    public double[] OutputNoise { get; }

    /// <summary>2/B.</summary>
    public int Shifts { get; }

    /// <summary>B.</summary>
    public double Bandwidth => Math.Min(FastestBandwidth, 2.0 / Shifts);

    /// <summary>Looks after 2/B shifts, and twice and four times as long.</summary>
    public Probe Probe { get; }

    /// <summary>For each driven input, its moves at those times. There is at least one.</summary>
    public List<double[]>[] InputMoves { get; }

    /// <summary>Independent steps in one shift of the random walk of the loads on the driven inputs.</summary>
    public double[][] InputWalks { get; }

    public double LeastAlertness { get; }

    /// <summary>The share of its miss by which an output's offset moves in a shift.</summary>
    public double OffsetShare { get; }

    /// <summary>What one step of a walk moves a variable by in 2/B shifts, in units of the variable's noise.</summary>
    public double Effect => 1.7 * Bandwidth;

    /// <summary>
    /// For each output that steers, the least inputs that move it alone by one unit, by damped least squares.
    /// </summary>
    /// <param name="moves">The move of (x, y) under a unit of each driven input.</param>
    public Matrix Inverse(double[][] moves)
    {
        double Unit(int output) => Noise * response.OutputWidths[output];
        Matrix effect = Matrix.Build(steering, range.Length, (i, j) => moves[j][states + i] * range[j] / Unit(i));
        Matrix transposed = Matrix.Build(range.Length, steering, (j, i) => effect[i, j]), square = effect * transposed;
        for (int i = 0; i < steering; i++)
        {
            square[i, i] += 1e-2 + ((steering > range.Length ? 1e-4 : 1e-12) * square[i, i]);
        }

        Matrix inverse = transposed * (LinearSystem.Invert(square) ?? new(steering, steering));
        return Matrix.Build(range.Length, steering, (j, i) => inverse[j, i] * range[j] / Unit(i));
    }

    /// <summary>
    /// A load for each output that steers, which moves it alone; and where there are spare inputs, one on each.
    /// </summary>
    private IEnumerable<double[]> Walks(double[][] moves)
    {
        Matrix inverse = Inverse(moves);
        double Alone(int input) => 0.3 / Math.Max(1 / range[input], response.Widths([moves[input]]) / (Effect * Noise));
        return Enumerable.Range(0, steering)
            .Select(i => range.Select((_, j) => inverse[j, i] * Effect * Noise * response.OutputWidths[i]).ToArray())
            .Concat(Enumerable.Range(0, steering == range.Length ? 0 : range.Length)
                .Select(input => range.Select((_, j) => j == input ? Alone(input) : 0).ToArray()));
    }
}
