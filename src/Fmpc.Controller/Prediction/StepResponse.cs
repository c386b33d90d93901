using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// How the model answers a step in each driven input over the first few shifts. Tolerances, difference steps and the
/// observer's tuning take their scales from it, so that none depends on the plant's units.
/// </summary>
internal sealed class StepResponse
{
    public const int Shifts = 12;

    /// <summary>The error allowed in one integration step, as a share of a change that matters, and of the state.</summary>
    private const double StepTolerance = 1e-4, RelativeStepTolerance = 1e-6;

    private readonly InputSet bounds;
    private readonly Simulator tried;
    private readonly int n;

    /// <summary>Tries the model from <see cref="Simulator.Now"/>, and sets the sub-steps of a stepped one.</summary>
    /// <param name="dynamics">The model.</param>
    /// <param name="task">The task.</param>
    /// <param name="state">The state at the start.</param>
    /// <param name="input">The model's input at which it was analysed.</param>
    /// <param name="widths">For each output, a change that matters to its promises.</param>
    /// <exception cref="FmpcException">The model cannot be simulated for one shift.</exception>
    public StepResponse(Dynamics dynamics, ControlTask task, double[] state, double[] input, double[] widths)
    {
        bounds = task.Actuators.Bounds;
        tried = dynamics.Simulator;
        n = state.Length;
        OutputWidths = widths;
        Probe =
            new(dynamics, task.StartTime, state, input, [.. Enumerable.Range(1, Shifts).Select(k => k * task.Shift)]);
        Changes = [.. bounds.Range.Select((range, j) =>
            bounds.Inward(j, input[j]) * range * dynamics.Simulator.DifferenceStep)];
        Moves = AllMoves();

        // The calls between two nodes double for as long as that changes the answer, as it does under one Euler step
        // per call.
        while (dynamics.Simulator is SteppedSimulator { Substeps: < 16 } stepped)
        {
            stepped.Substeps *= 2;
            Probe = Probe.At(Probe.Times);
            List<double[]>[] finer = AllMoves();
            if (Moves.Zip(finer).All(runs => Widths(Difference(runs.First, runs.Second)) <= 1e-3 * Widths(runs.Second)))
            {
                stepped.Substeps /= 2;
                break;
            }

            Moves = finer;
        }

        InputScale = [.. Moves.Select((run, j) => Math.Min(bounds.Range[j], 1 / Widths(run)))];
        double Reach(int i) => Moves.Select((run, j) => InputScale[j] * run.Max(row => Math.Abs(row[i]))).Max();

        // A state that the input barely reaches within these shifts must not get a scale near zero.
        StateScale = [.. state.Select((value, i) => Reach(i) is var reach
            ? Math.Max(reach, (1e-4 * Math.Abs(value))
                + ((reach > 0 ? 1e-7 : 1e-4) * ((IOdeModel)dynamics.Model).StateNominals[i]))
            : 0)];
    }

    public Probe Probe { get; }

    /// <summary>For each output, a change that matters to its promises.</summary>
    public double[] OutputWidths { get; }

    /// <summary>The step in each input that was taken.</summary>
    public double[] Changes { get; }

    /// <summary>For each input, the moves of (x, y, measurements) per unit after each shift. There is at least one.</summary>
    public List<double[]>[] Moves { get; }

    /// <summary>The step in each input that moves the outputs by their widths; at most the input's range.</summary>
    public double[] InputScale { get; }

    /// <summary>
    /// How far each state moves under those steps, which is a change that matters to the promises; positive.
    /// </summary>
    public double[] StateScale { get; }

    /// <summary>The largest move of the outputs in a run, in their widths.</summary>
    public double Widths(IEnumerable<double[]> run) =>
        run.Select(row => Dense.Norm([.. OutputWidths.Select((width, i) => row[n + i] / width)]))
            .DefaultIfEmpty().Max();

    /// <summary>Makes a simulator of the model as accurate as the promises need.</summary>
    public void SetTolerances(Simulator simulator)
    {
        if (simulator is OdeSimulator integrator)
        {
            integrator.RelativeTolerance = RelativeStepTolerance;
            Dense.Combine(integrator.Tolerance, new double[n], StepTolerance, StateScale);
        }
        else
        {
            ((SteppedSimulator)simulator).Substeps = ((SteppedSimulator)tried).Substeps;
        }
    }

    private static IEnumerable<double[]> Difference(List<double[]> run, List<double[]> other) =>
        run.Zip(other, (a, b) => a.Zip(b, (x, y) => x - y).ToArray());

    private List<double[]>[] AllMoves() => [.. Changes.Select((_, j) => MovesUnder(j))];

    /// <summary>
    /// The step starts as a share of the input's range. It shrinks if a generous range makes it throw the model far
    /// off, and grows if the model hardly answers it, as with stiction.
    /// </summary>
    private List<double[]> MovesUnder(int raised)
    {
        List<double[]> moves = Probe.Moves(raised, Changes[raised]);
        for (int attempt = 1; attempt < 8
            && !(moves.Count > 0 && Widths(moves) * Math.Abs(Changes[raised]) <= 30); attempt++)
        {
            moves = Probe.Moves(raised, Changes[raised] /= 30);
        }

        double whole = Math.CopySign(bounds.Range[raised], Changes[raised]);
        if (Widths(moves) * Math.Abs(whole) < 1 && Probe.Moves(raised, whole) is var large
            && Widths(large) > 30 * Widths(moves))
        {
            Changes[raised] = whole;
            return large;
        }

        return moves.Count > 0 ? moves : throw new FmpcException(
            "The model fails within one shift from its start state. Check its parameters and start values, or set input_offset to an input at which it runs.");
    }
}
