using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>Step experiments on the model, from its start in <see cref="Simulator.Now"/>. For set-up work.</summary>
/// <param name="dynamics">The model.</param>
/// <param name="time">The start time.</param>
/// <param name="state">The state there.</param>
/// <param name="input">The model's input from which the steps are taken.</param>
/// <param name="times">When to look, counted from the start.</param>
internal sealed class Probe(Dynamics dynamics, double time, double[] state, double[] input, double[] times)
{
    private List<double[]>? free;

    public double[] Times => times;

    /// <summary>
    /// The move of (x, y, measurements) at each time per unit of a step in one input, for as long as the model holds
    /// out.
    /// </summary>
    public List<double[]> Moves(int raised, double change) =>
        [.. Run([.. input.Select((u, i) => i == raised ? u + change : u)])
            .Zip(free ??= Run(input), (a, b) => a.Zip(b, (x, y) => (x - y) / change).ToArray())];

    /// <summary>The same experiments at other times, or after the simulator has been changed.</summary>
    public Probe At(double[] others) => new(dynamics, time, state, input, others);

    private List<double[]> Run(double[] held)
    {
        List<double[]> rows = [];
        double[] moved = [.. state], outputs = new double[dynamics.Model.OutputCount];
        double[] measurements = new double[dynamics.Model is IOdeModel ? dynamics.Model.MeasurementCount : 0];
        Resolution resolution = default;
        for (int k = 0; k < times.Length; k++)
        {
            double from = k == 0 ? 0 : times[k - 1], end = time + times[k];
            if (!dynamics.Advance(
                k == 0 ? Simulator.Now : Simulator.Scratch, time + from, times[k] - from, moved, held, ref resolution)
                || !dynamics.Outputs(end, moved, held, outputs)
                || (dynamics.Model as IOdeModel)?.Measure(end, moved, held, measurements) == false
                || !Dense.IsFinite(measurements) || !dynamics.Simulator.Save(Simulator.Scratch))
            {
                break;
            }

            rows.Add([.. moved, .. outputs, .. measurements]);
        }

        return rows;
    }
}
