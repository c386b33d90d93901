using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>
/// How far a full input can move each output within a time, from the model's answer to small steps. This is the degree
/// and the gain that count at each time scale, whatever the first derivative to show the input is.
/// </summary>
internal sealed class Reach
{
    private readonly double[] times;

    /// <summary>For each output, the farthest that any one input has moved it until each time.</summary>
    private readonly double[][] curves;
    private readonly List<double[]>[] moves;
    private readonly int states, tracked;

    /// <param name="task">The task.</param>
    /// <param name="response">The first few shifts.</param>
    /// <param name="swings">How far each output may have to go. The trial ends when all have got there or come to
    /// rest.</param>
    public Reach(ControlTask task, StepResponse response, double[] swings)
    {
        Swings = swings;
        states = response.StateScale.Length;
        tracked = task.Tracked;

        // Where the state is hidden, only the whole way to rest shows an unstable zero.
        double[] goals = states == 0 && tracked > 1 ? [.. swings.Select(_ => double.PositiveInfinity)] : swings;
        int shifts = 12;
        do
        {
            shifts *= 4;
            times = [.. Enumerable.Range(0, 32).Select(k => k < 4 ? k + 1 : (2 + (k % 2 == 0 ? 1 : 2)) << ((k / 2) - 1))
                .TakeWhile(count => count <= shifts).Select(count => count * task.Shift)];
            Probe probe = response.Probe.At(times);
            moves = [.. response.Changes.Select((change, j) => probe.Moves(j, change))];
            curves = [.. swings.Select((_, i) =>
                times.Select((_, k) => task.Actuators.Range.Select((range, j) => range * Farthest(j, i, k)).Max())
                    .ToArray())];
        }
        while (shifts < 768 && times[^1] < task.Duration
            && curves.Zip(goals).Any(pair => IsUnderWay(pair.First, pair.Second)));

        static bool IsUnderWay(double[] curve, double swing) => curve[^1] < swing && curve[^1] > 1.05 * curve[^3];
    }

    public double[] Swings { get; }

    /// <summary>The rate ω at which a chain of r integrators would move as far in a time.</summary>
    public static double RateOf(double time, int degree) =>
        Math.Pow(Polynomials.Factorial(degree), 1.0 / Math.Max(degree, 1)) / time;

    /// <summary>How far a full input moves an output within a time.</summary>
    public double Within(int output, double time) => curves[output][IndexOf(time)];

    /// <summary>How far a unit of one input moves an output within a time.</summary>
    public double PerUnit(int input, int output, double time)
    {
        int last = Math.Max(1, IndexOf(time));
        return Farthest(input, output, last) * Math.Pow(Math.Min(1, time / times[last]), Slope(input, output, last));
    }

    /// <summary>
    /// The highest power of time by which any input still moves an output at a time: the degree that counts there.
    /// </summary>
    public int Power(int output, double time) =>
        (int)(0.3 + moves.Select((_, j) => Slope(j, output, Math.Max(1, IndexOf(time)))).Max());

    /// <summary>When a full input has moved an output by a distance, or else most of the way that it ever goes.</summary>
    public double TimeTo(int output, double distance)
    {
        double[] curve = curves[output];
        distance = Math.Min(distance, 0.7 * curve[^1]);
        int k = Math.Max(1, Array.FindIndex(curve, reached => reached >= distance));
        double power = Math.Log(curve[k] / curve[k - 1]) / Math.Log(times[k] / times[k - 1]);
        return power is > 0.1 and < double.PositiveInfinity ? times[k] * Math.Pow(distance / curve[k], 1 / power)
            : curve[0] >= distance ? times[0] / 2
            : times[k];
    }

    /// <summary>
    /// When the first outputs have turned round, if they start the wrong way: one alone, or the tracked ones as a
    /// whole. Otherwise 0.
    /// </summary>
    public double WrongWayTime(int outputs) => Enumerable.Range(0, outputs).Select(TurnOf).Append(TurnOfAll()).Max();

    /// <summary>
    /// An unstable zero of a square plant gives the determinant of its step responses another sign at rest than at
    /// first.
    /// </summary>
    private double TurnOfAll()
    {
        if (tracked < 2 || tracked != moves.Length)
        {
            return 0;
        }

        var system = new LinearSystem(tracked);
        int SignAt(int time)
        {
            Matrix.Build(tracked, tracked, (i, j) => moves[j][time][states + i]).CopyTo(system.Matrix);
            return system.Factor() ? system.Sign : 0;
        }

        int[] signs = [.. Enumerable.Range(0, moves.Min(run => run.Count)).Select(SignAt)];
        return signs is [var first, .., var last] && first * last < 0 ? times[Array.IndexOf(signs, last)] / 2 : 0;
    }

    private double TurnOf(int output) => moves.Max(run =>
    {
        double[] path = [.. run.Select(row => row[states + output])];
        double farthest = path.DefaultIfEmpty().MaxBy(Math.Abs),
            first = path.FirstOrDefault(move => Math.Abs(move) > 1e-3 * Math.Abs(farthest));
        return first * farthest < 0
            ? times[Array.FindIndex(path, move => move * farthest > 0 && Math.Abs(move) >= Math.Abs(first))]
            : 0;
    });

    private double Farthest(int input, int output, int last) =>
        moves[input].Take(last + 1).Select(row => Math.Abs(row[states + output])).DefaultIfEmpty().Max();

    private double Slope(int input, int output, int last) => Farthest(input, output, last - 1) is > 0 and double before
        ? Math.Log(Farthest(input, output, last) / before) / Math.Log(times[last] / times[last - 1])
        : 0;

    private int IndexOf(double time) => Math.Min(times.Count(passed => passed < time * (1 - 1e-9)), times.Length - 1);
}
