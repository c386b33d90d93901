using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// What the filter assumes of the plant: loads that walk at random on the driven inputs, on the disturbances that are
/// not measured, and on ẋ along a few directions, the drifts. Each walks as fast as makes the same bandwidth at the
/// promised outputs. A spare sensor is trusted little further than makes that bandwidth too, and has a bias or a drift
/// for what the model cannot explain.
/// </summary>
internal sealed class LoadModel
{
    /// <summary>The other loads are taken to walk a little less than those on the driven inputs.</summary>
    private const double Other = 0.6;

    /// <summary>
    /// One step of a load moves no state by more than this share of its size, or than an input that matters does. A
    /// load that the outputs hardly feel at first would else be expected to walk beyond all reason, and its estimate
    /// would reach them in the end.
    /// </summary>
    private const double Largest = 0.04;

    /// <summary>A spare sensor's noise, as a share of that which would give it the bandwidth of the outputs.</summary>
    private const double SpareNoise = 0.3;

    /// <summary>
    /// The start gives no scale to a drift that no output feels there, as a motor's field current at standstill. It
    /// walks this much faster than its sensor's noise asks, so that the sensor tells of that drift and of nothing else.
    /// </summary>
    private const double Unfelt = 1e4;

    /// <param name="dynamics">The model, with its drifts.</param>
    /// <param name="task">The task.</param>
    /// <param name="response">The answer to the driven inputs.</param>
    /// <param name="tuning">The bandwidth.</param>
    /// <param name="state">The state at the start.</param>
    /// <param name="input">The model's whole input at which to try the loads.</param>
    /// <param name="shown">What the measurements are at the start.</param>
    public LoadModel(
        Dynamics dynamics, ControlTask task, StepResponse response, ObserverTuning tuning, double[] state,
        double[] input, double[] shown)
    {
        int m = dynamics.Driven, first = state.Length + response.OutputWidths.Length;
        var probe = new Probe(dynamics, task.StartTime, state, input, tuning.Probe.Times);
        Scale = [.. response.InputScale,
            .. input[m..].Select((value, k) => k < task.Disturbances.Length ? Math.Max(Math.Abs(value), 1) : 1)];
        bool IsEstimated(int j) => j >= m + task.Disturbances.Length || task.Disturbances[j - m].Measured is null;
        (int Input, List<double[]> Moves)[] others =
            [.. Enumerable.Range(m, input.Length - m).Where(IsEstimated)
                .Select(j => (j, probe.Moves(j, 1e-3 * Scale[j])))];

        // Later on, another load may do no more than those on the driven inputs do, for the horizon looks that far.
        double[][] InputEffects(int time) =>
            [.. tuning.InputWalks.Select(walk => Combined(tuning.InputMoves, walk, time))];
        double[] allowed = [.. probe.Times.Select((_, time) => Math.Max(
            tuning.Effect * ObserverTuning.Noise, InputEffects(time).Max(row => response.Widths([row]))))];
        var far = new Lazy<double[]>(() => FarMoves(probe, task, response));
        ReadOnlySpan<double> nominals = ((IOdeModel)dynamics.Model).StateNominals;
        double[] most = [.. nominals.ToArray().Select((nominal, i) =>
            Math.Max(Largest * Math.Max(Math.Abs(state[i]), nominal), response.StateScale[i]))];
        double StepOf(List<double[]> moves)
        {
            double step =
                Other / moves.Select((row, time) => response.Widths([row]) / allowed[time]).DefaultIfEmpty().Max();
            for (int i = 0; i < state.Length && double.IsFinite(step); i++)
            {
                double move = Math.Abs(moves[0][i]);
                step = step * move > most[i] ? Math.Min(step, Math.Max(most[i], far.Value[i]) / move) : step;
            }

            return step;
        }

        double[] steps = [.. others.Select(load => StepOf(load.Moves))];
        double[][] effects = [.. InputEffects(0), .. others.Zip(steps).Where(pair => double.IsFinite(pair.Second))
            .Select(pair => pair.First.Moves[0].Select(move => move * pair.Second).ToArray())];

        // A sensor far behind the outputs has hardly begun to move by then, which says nothing of its scale.
        double[][] early = InputEffects(0), late = InputEffects(2);
        double growth = late.Max(row => response.Widths([row])) / early.Max(row => response.Widths([row]));
        double Move(double[][] rows, int sensor) => rows.Max(row => Math.Abs(row[first + sensor]));
        bool HasScale(int sensor) =>
            Move(effects, sensor) > 0 && !(Move(late, sensor) > 8 * growth * Move(effects, sensor));
        Noise = [.. shown.Select((value, i) => Math.Max(
            SpareNoise * Move(effects, i) / tuning.Effect, HasScale(i)
                ? 1e-7 * Math.Abs(value)
                : Math.Max(1e-3 * (0.1 + Math.Abs(value)), ObserverTuning.Noise * far.Value[first + i])))];
        foreach ((int output, int at) in task.OutputMeasurements.Index().Where(pair => pair.Item >= 0))
        {
            Noise[at] = ObserverTuning.Noise * response.OutputWidths[output];
        }

        // A load that no output feels is scaled by the sensors that do.
        double BySensors(List<double[]> moves) =>
            moves.Count > 0 && Noise.Select((noise, i) => Math.Abs(moves[0][first + i]) / noise)
                .Max() is > 0 and var move
                ? Other * tuning.Effect / move
                : 0;
        Walks = [.. tuning.InputWalks.Select(walk => (double[])[.. walk, .. new double[input.Length - m]])];
        foreach (((int j, List<double[]> moves), double step) in others.Zip(steps))
        {
            double walk = double.IsFinite(step)
                ? step
                : BySensors(moves) * (j < m + task.Disturbances.Length ? 1 : Unfelt);
            Scale[j] = walk > 0 ? Math.Min(Scale[j], walk / ObserverTuning.Noise) : Scale[j];
            Walks.Add([.. input.Select((_, k) => k == j ? walk : 0)]);
        }

        Noise = [.. Noise.Zip(task.Noise, Math.Max)];

        int last = tuning.InputMoves.Concat(others.Select(load => load.Moves)).Where(run => run.Count > 0)
            .Min(run => run.Count) - 1;
        Matrix inverse = tuning.Inverse([.. tuning.InputMoves.Select(run => run[last])]);
        Equivalents = inverse * Matrix.Build(inverse.Columns, input.Length, (i, j) =>
            Array.Find(others, load => load.Input == j).Moves?.ElementAtOrDefault(last)?[state.Length + i] ?? 0);
    }

    /// <summary>Independent steps of the loads in one shift, each with an entry for every input of the model.</summary>
    public List<double[]> Walks { get; }

    /// <summary>Turns the other loads into those on the driven inputs that would do the same to the outputs.</summary>
    public Matrix Equivalents { get; }

    /// <summary>The noise assumed on each measurement.</summary>
    public double[] Noise { get; }

    /// <summary>A change of each of the model's inputs that matters.</summary>
    public double[] Scale { get; }

    /// <summary>
    /// How far each of (x, y, measurements) goes in the long run under inputs that matter, for as long as the outputs
    /// stay within a hundred widths. That is the scale of what lies far behind the inputs.
    /// </summary>
    private static double[] FarMoves(Probe probe, ControlTask task, StepResponse response)
    {
        Probe later = probe.At([.. Enumerable.Range(4, 7).Select(k => task.Shift * (1 << k))
            .TakeWhile((time, k) => k == 0 || time < 2 * task.Duration)]);
        double[] farthest = new double[response.Moves[0][0].Length];
        foreach ((int j, double scale) in response.InputScale.Index())
        {
            foreach (double[] row in later.Moves(j, response.Changes[j])
                .TakeWhile(row => scale * response.Widths([row]) < 100))
            {
                farthest = [.. farthest.Zip(row, (known, move) => Math.Max(known, scale * Math.Abs(move)))];
            }
        }

        return farthest;
    }

    /// <summary>The moves under several inputs at once, at one of the times or else at the last that there is.</summary>
    private static double[] Combined(List<double[]>[] moves, double[] amounts, int time)
    {
        double[] sum = new double[moves[0][0].Length];
        foreach ((List<double[]> run, double amount) in moves.Zip(amounts))
        {
            Dense.AddScaled(sum, amount, run[Math.Min(time, run.Count - 1)]);
        }

        return sum;
    }
}
