using Fmpc.FmuBridge.Prediction;
using MathNet.Numerics.Distributions;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>
/// All inputs of the controller FMU as a run feeds them: the measured variables, and then the live inputs. What is
/// measured gets seeded Gaussian noise, drawn anew at each master step.
/// </summary>
internal sealed class Sensors
{
    private readonly Random random;
    private readonly LiveInput[] live;
    private readonly double start;
    private readonly double[] deviations;
    private readonly double[] values;

    /// <param name="scenario">The noise and its seed.</param>
    /// <param name="binding">What is measured, and what is live. Each live input must have its feed.</param>
    /// <param name="degree">The number of derivatives that come with a live reference.</param>
    public Sensors(Scenario scenario, ScenarioBinding binding, int degree)
    {
        random = new(scenario.Simulation.Seed);
        live = [.. binding.Live];
        start = scenario.Simulation.Start;
        Degree = degree;
        deviations =
        [
            .. binding.Measured.Select(variable => scenario.Noise.GetValueOrDefault(variable.Name)),
            .. live.SelectMany(input =>
                Enumerable.Repeat(input.IsMeasured ? scenario.Noise.GetValueOrDefault(input.Variable!.Name) : 0,
                    input.Width(degree))),
        ];
        values = new double[deviations.Length];
    }

    public int Degree { get; }

    /// <summary>The last measurement.</summary>
    public ReadOnlySpan<double> Values => values;

    /// <param name="plant">The plant, at the time of the measurement.</param>
    /// <param name="applied">What the actuators were given until then.</param>
    public void Measure(PlantUnit plant, ReadOnlySpan<double> applied)
    {
        plant.Measured.CopyTo(values);
        int next = plant.Measured.Length;
        foreach (LiveInput input in live)
        {
            if (input.Kind == LiveKind.Applied)
            {
                values[next] = applied[input.Index];
            }
            else
            {
                input.Feed!.Evaluate(input.IsBoundary ? plant.Time - start : plant.Time,
                    values.AsSpan(next, input.Width(Degree)));
            }

            next += input.Width(Degree);
        }

        for (int i = 0; i < values.Length; i++)
        {
            values[i] = deviations[i] > 0 ? Normal.Sample(random, values[i], deviations[i]) : values[i];
        }
    }
}
