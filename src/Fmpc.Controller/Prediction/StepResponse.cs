using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// How the model answers a step in each input over the first few shifts. Tolerances, difference steps and the observers' tuning take
/// their scales from it, so that none depends on the plant's units.
/// </summary>
internal sealed class StepResponse
{
    private const int Shifts = 12;

    private readonly Dynamics dynamics;
    private readonly Settings settings;
    private readonly double time;
    private readonly double[] start;
    private readonly double narrowestFunnel;

    /// <summary>Tries the model from <see cref="Simulator.Now"/>, and sets the sub-steps of a stepped one.</summary>
    /// <exception cref="FmpcException">The model cannot be simulated for one shift.</exception>
    public StepResponse(Dynamics dynamics, Settings settings, double time, double[] state, double narrowestFunnel)
    {
        (this.dynamics, this.settings, this.time, start, this.narrowestFunnel) = (dynamics, settings, time, state, narrowestFunnel);
        int n = state.Length, m = dynamics.Model.InputCount;
        List<double[]>[] moves = dynamics.Simulator is SteppedSimulator stepped ? ConvergedMoves(stepped) : Moves();
        State = Matrix.Build(n, m, (i, j) => moves[j][0][i]);
        InverseOutput = LinearSystem.Invert(Matrix.Build(m, m, (i, j) => moves[j][0][n + i])) ?? throw new FmpcException(
            "The outputs do not answer the inputs within one shift. Use a longer shift.",
            nameof(FunnelMpcOptions.Shift));
        Snapshots = [.. Enumerable.Range(0, Shifts).SelectMany(k => moves.Where(run => k < run.Count).Select(run => run[k][..n]))];
        InputScale = [.. moves.Select((run, j) => Math.Min(settings.Inputs.Range[j], 1 / Widths(run)))];
        double[] reach = [.. moves[0][0].Select((_, i) => moves.Select((run, j) => InputScale[j] * run.Max(row => Math.Abs(row[i]))).Max())];
        MeasurementReach = reach[(n + m)..];

        // A state that the input barely reaches within these shifts must not get a scale near zero.
        StateScale = [.. state.Select((value, i) => Math.Max(
            reach[i], (1e-4 * Math.Abs(value)) + ((reach[i] > 0 ? 1e-7 : 1e-4) * ((IOdeModel)dynamics.Model).StateNominals[i])))];
    }

    /// <summary>The move of the state in one shift, for a unit of each input.</summary>
    public Matrix State { get; }

    /// <summary>The inputs that move the outputs by one unit in one shift.</summary>
    public Matrix InverseOutput { get; }

    /// <summary>The moves of the state, earliest first: the directions that inputs and loads excite.</summary>
    public IReadOnlyList<double[]> Snapshots { get; }

    /// <summary>The step in each input that moves the outputs by the funnel's narrowest width; at most the input's range.</summary>
    public double[] InputScale { get; }

    /// <summary>How far each measurement moves under those steps; zero if it is not reached.</summary>
    public double[] MeasurementReach { get; }

    /// <summary>How far each state moves under them, which is a change that matters to the funnel; positive.</summary>
    public double[] StateScale { get; }

    /// <summary>The largest move of the outputs in a run, in funnel widths.</summary>
    private double Widths(List<double[]> run) =>
        run.Max(row => Dense.Norm([.. settings.OutputScale.Select((unit, i) => row[start.Length + i] / unit)])) / narrowestFunnel;

    /// <summary>Doubles the calls between two nodes for as long as that changes the answer, as it does under one Euler step per call.</summary>
    private List<double[]>[] ConvergedMoves(SteppedSimulator stepped)
    {
        List<double[]>[] moves = Moves();
        while (stepped.Substeps < 16)
        {
            stepped.Substeps *= 2;
            List<double[]>[] finer = Moves();
            if (moves.Zip(finer).All(runs => Widths(Differences(runs.First, runs.Second, 1)) <= 1e-3 * Widths(runs.Second)))
            {
                stepped.Substeps /= 2;
                break;
            }

            moves = finer;
        }

        return moves;
    }

    /// <summary>For each input, the moves of (x, y, measurements) per unit after each shift, for as long as the model holds out.</summary>
    private List<double[]>[] Moves()
    {
        List<double[]> free = Run(settings.RestInput);
        return [.. settings.RestInput.Select((_, j) => MovesUnder(j, free))];
    }

    /// <summary>The step starts as a share of the input's range, and shrinks if a generous range makes it throw the model far off.</summary>
    private List<double[]> MovesUnder(int raised, List<double[]> free)
    {
        double[] rest = settings.RestInput;
        double change = settings.Inputs.Inward(raised, rest[raised]) * settings.Inputs.Range[raised] * dynamics.Simulator.DifferenceStep;
        List<double[]> moves = [];
        for (int attempt = 0; attempt < 8 && free.Count > 0; attempt++, change /= 30)
        {
            moves = Differences(Run([.. rest.Select((u, i) => i == raised ? u + change : u)]), free, change);
            if (moves.Count > 0 && Widths(moves) * Math.Abs(change) <= 30)
            {
                break;
            }
        }

        return moves.Count > 0 ? moves : throw new FmpcException(
            "The model fails within one shift from its start state. Check its parameters and start values, or set input_offset to an input at which it runs.");
    }

    private static List<double[]> Differences(List<double[]> run, List<double[]> other, double unit) =>
        [.. run.Zip(other, (a, b) => a.Zip(b, (x, y) => (x - y) / unit).ToArray())];

    private List<double[]> Run(double[] input)
    {
        List<double[]> rows = [];
        double[] state = [.. start], outputs = new double[input.Length];
        double[] measurements = new double[dynamics.Model is IOdeModel ? dynamics.Model.MeasurementCount : 0];
        Resolution resolution = default;
        for (int k = 0; k < Shifts; k++)
        {
            double shift = settings.Options.Shift, end = time + ((k + 1) * shift);
            if (!dynamics.Advance(k == 0 ? Simulator.Now : Simulator.Scratch, time + (k * shift), shift, state, input, ref resolution)
                || !dynamics.Outputs(end, state, input, outputs)
                || (dynamics.Model as IOdeModel)?.Measure(end, state, input, measurements) == false
                || !Dense.IsFinite(measurements) || !dynamics.Simulator.Save(Simulator.Scratch))
            {
                break;
            }

            rows.Add([.. state, .. outputs, .. measurements]);
        }

        return rows;
    }
}
