using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Integration;

/// <summary>Runs a model that integrates itself.</summary>
internal sealed class SteppedSimulator(ISteppedModel model) : Simulator(model)
{
    /// <summary>Calls of the model between two nodes. A model that takes one Euler step per call needs several.</summary>
    public int Substeps { get; set; } = 1;

    /// <summary>Large, to stand above the noise of the model's own step-size control.</summary>
    public override double DifferenceStep => 5e-2;

    public override bool Run(
        double time, double duration, Span<double> state, ReadOnlySpan<double> input, int intervals,
        Span<double> outputs,
        ref Resolution resolution)
    {
        int count = model.OutputCount;
        double step = duration / (intervals * Substeps);
        for (int node = 0; node <= intervals; node++)
        {
            for (int i = 0; node > 0 && i < Substeps; i++)
            {
                Work++;
                if (!model.Step(time + ((((node - 1) * Substeps) + i) * step), step, input))
                {
                    return false;
                }
            }

            if (!outputs.IsEmpty && !model.ReadOutputs(outputs.Slice(node * count, count)))
            {
                return false;
            }
        }

        return Dense.IsFinite(outputs);
    }
}
