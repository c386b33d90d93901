using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Asks whether the first pieces of a plan break a promise itself. A chain that leaves its bound is only a warning:
/// noise or a new load can throw the derivatives in it far off while the variables stay well inside.
/// </summary>
internal sealed class PlanCheck(
    Dynamics dynamics, Grid grid, Belief belief, PieceMeans forecasts, PromiseMonitor monitor)
{
    private readonly double[] state = new double[dynamics.StateCount];
    private readonly double[] input = new double[dynamics.Model.InputCount];
    private readonly Matrix outputs = new(grid.Intervals + 1, dynamics.Model.OutputCount);

    public bool Breaks(Iterate plan)
    {
        Resolution resolution = default;
        belief.State.CopyTo(state, 0);
        for (int k = 0; k < Math.Min(grid.Pieces, grid.Shape.Lead + 4); k++)
        {
            belief.Apply(plan.InputOf(k), forecasts[k], input);
            if ((k == 0 && !dynamics.Simulator.Restore(belief.Slot))
                || !dynamics.Simulator.Run(
                    grid.TimeOf(k), grid.LengthOf(k), state, input, grid.Intervals, outputs.Data, ref resolution))
            {
                return true;
            }

            for (int node = 1; node <= grid.Intervals; node++)
            {
                for (int i = 0; i < outputs.Columns; i++)
                {
                    outputs[node, i] += belief.OutputOffset[i, 0];
                }

                if (monitor.WouldBreak(grid.TimeOf(k, node), outputs[node]))
                {
                    return true;
                }
            }
        }

        return false;
    }
}
