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
    private readonly double time;
    private readonly double[] start;
    private readonly double shift;

    /// <summary>Tries the model from <see cref="Simulator.Now"/>.</summary>
    /// <exception cref="FmpcException">The model cannot be simulated for one shift.</exception>
    public StepResponse(Dynamics dynamics, Settings settings, double time, double[] state, double narrowestFunnel)
    {
        (this.dynamics, this.time, start, shift) = (dynamics, time, state, settings.Options.Shift);
        int n = state.Length, m = dynamics.Model.InputCount;
        List<double[]>[] moves = Moves(settings);

        // More calls between two nodes help a model that takes one Euler step per call.
        while (dynamics.Simulator is SteppedSimulator { Substeps: < 16 } stepped)
        {
            stepped.Substeps *= 2;
            List<double[]>[] finer = Moves(settings);
            if (moves.Zip(finer).All(pair => pair.First.Zip(pair.Second).All(at => Differ(at.First, at.Second) <= 1e-3 * pair.Second.Max(row => Dense.Norm(row)))))
            {
                stepped.Substeps /= 2;
                break;
            }

            moves = finer;
        }

        State = Matrix.Build(n, m, (i, j) => moves[j][0][i]);
        InverseOutput = LinearSystem.Invert(Matrix.Build(m, m, (i, j) => moves[j][0][n + i])) ?? throw new FmpcException(
            "The outputs do not answer the inputs within one shift. Use a longer shift: at least four of the model's own fixed steps, if it has them.",
            nameof(FunnelMpcOptions.Shift));
        Snapshots = [.. Enumerable.Range(0, Shifts).SelectMany(k => moves.Where(run => k < run.Count).Select(run => run[k][..n]))];
        InputScale = [.. moves.Select((run, j) => Math.Min(
            settings.Inputs.Range[j], narrowestFunnel / run.Max(row => Dense.Norm([.. settings.OutputScale.Select((unit, i) => row[n + i] / unit)]))))];
        double[] reach = [.. moves[0][0].Select((_, i) => moves.Select((run, j) => InputScale[j] * run.Max(row => Math.Abs(row[i]))).Max())];
        (StateReach, MeasurementReach) = (reach[..n], reach[(n + m)..]);
        StateScale = [.. StateReach.Select((size, i) => Math.Max(size, 1e-4 * (size > 0 ? Math.Abs(state[i]) : Math.Abs(state[i]) + ((IOdeModel)dynamics.Model).StateNominals[i])))];

        // A state that the input barely reaches within these shifts must not get a scale near zero.
        for (int i = 0; i < n; i++)
        {
            StateScale[i] = Math.Max(StateScale[i], 1e-7 * ((IOdeModel)dynamics.Model).StateNominals[i]);
        }

        static double Differ(double[] a, double[] b) => Dense.Norm([.. a.Zip(b, (x, y) => x - y)]);
    }

    /// <summary>The move of the state in one shift, for a unit of each input.</summary>
    public Matrix State { get; }

    /// <summary>The inputs that move the outputs by one unit in one shift.</summary>
    public Matrix InverseOutput { get; }

    /// <summary>The moves of the state, earliest first: the directions that inputs and loads excite.</summary>
    public IReadOnlyList<double[]> Snapshots { get; }

    /// <summary>The step in each input that moves the outputs by the funnel's narrowest width; at most the input's range.</summary>
    public double[] InputScale { get; }

    /// <summary>How far each state moves under those steps; zero if it is not reached.</summary>
    public double[] StateReach { get; }

    /// <summary>How far each measurement moves under those steps.</summary>
    public double[] MeasurementReach { get; }

    /// <summary>A change in each state that matters to the funnel; positive.</summary>
    public double[] StateScale { get; }

    /// <summary>For each input, the moves of (x, y, measurements) per unit after each shift, for as long as the model holds out.</summary>
    private List<double[]>[] Moves(Settings settings)
    {
        double[] input = settings.RestInput;
        List<double[]> free = Run(input);
        return [.. input.Select((value, j) =>
        {
            double change = settings.Inputs.Inward(j, value) * settings.Inputs.Range[j] * dynamics.Simulator.DifferenceStep;
            List<double[]> moves = [.. Run([.. input.Select((u, i) => i == j ? u + change : u)]).Zip(free, (a, b) => a.Zip(b, (x, y) => (x - y) / change).ToArray())];
            return moves.Count > 0 ? moves : throw new FmpcException(
                "The model fails within one shift from its start state. Check its parameters and start values, or set input_offset to an input at which it runs.");
        })];
    }

    private List<double[]> Run(double[] input)
    {
        List<double[]> rows = [];
        double[] state = [.. start], outputs = new double[input.Length];
        double[] measurements = new double[dynamics.Model is IOdeModel ? dynamics.Model.MeasurementCount : 0];
        Resolution resolution = default;
        for (int k = 0; k < Shifts; k++)
        {
            double end = time + ((k + 1) * shift);
            if (!dynamics.Advance(k == 0 ? Simulator.Now : Simulator.Scratch, end - shift, shift, state, input, ref resolution)
                || !dynamics.Outputs(end, state, input, outputs) || (dynamics.Model as IOdeModel)?.Measure(end, state, input, measurements) == false
                || !Dense.IsFinite(measurements) || !dynamics.Simulator.Save(Simulator.Scratch))
            {
                break;
            }

            rows.Add([.. state, .. outputs, .. measurements]);
        }

        return rows;
    }
}
