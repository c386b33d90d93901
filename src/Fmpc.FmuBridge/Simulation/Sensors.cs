using Fmpc.FmuBridge.Prediction;
using MathNet.Numerics.Distributions;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>The measured variables as the controller gets them: with seeded Gaussian noise, drawn anew at each master step.</summary>
internal sealed class Sensors(Scenario scenario, ScenarioBinding binding)
{
    private readonly Random random = new(scenario.Simulation.Seed);
    private readonly double[] deviations = [.. binding.Measured.Select(variable => scenario.Noise.GetValueOrDefault(variable.Name))];
    private readonly double[] values = new double[binding.Measured.Count];

    /// <summary>The last measurement.</summary>
    public ReadOnlySpan<double> Values => values;

    public void Measure(ReadOnlySpan<double> truth)
    {
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = deviations[i] > 0 ? Normal.Sample(random, truth[i], deviations[i]) : truth[i];
        }
    }
}
