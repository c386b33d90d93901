using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The admissible inputs of each piece. A horizon starts after the shortest dead time, so an input with a longer one
/// has been sent already for its first pieces. Its first free piece is within a step's rate of what was sent last.
/// </summary>
internal sealed class PlanBounds
{
    private readonly Actuators actuators;
    private readonly Grid grid;
    private readonly InputHistory history;
    private readonly InputSet[] first;

    public PlanBounds(Actuators actuators, Grid grid, InputHistory history)
    {
        this.actuators = actuators;
        this.grid = grid;
        this.history = history;
        FirstFree = FirstFreeOf(actuators, grid.Shape.Step);
        first = [.. Enumerable.Range(0, FirstFree.Max() + (actuators.HasRates ? 1 : 0))
            .Select(_ => actuators.Bounds.Copy())];
    }

    /// <summary>For each input, the piece in which what is sent now arrives.</summary>
    public int[] FirstFree { get; }

    public InputSet this[int piece] => piece < first.Length ? first[piece] : actuators.Bounds;

    public static int[] FirstFreeOf(Actuators actuators, double step) =>
        [.. actuators.DeadTime.Select(time => (int)Math.Round((time - actuators.ShortestDeadTime) / step))];

    /// <summary>Follows the grid's move.</summary>
    public void Update()
    {
        for (int k = 0; k < first.Length; k++)
        {
            for (int i = 0; i < FirstFree.Length; i++)
            {
                bool isSent = k < FirstFree[i];
                double middle = isSent
                    ? history.Mean(i, grid.TimeOf(k), grid.TimeOf(k, grid.Intervals))
                    : history.Last[i];
                double reach = isSent ? 0 : k > FirstFree[i]
                    ? double.PositiveInfinity
                    : actuators.Rate[i] * Math.Min(grid.Shape.Step, grid.Shape.Shift);
                first[k].Narrow(actuators.Bounds, i, middle - reach, middle + reach);
            }
        }
    }

    /// <summary>Moves each piece's input to the nearest admissible one.</summary>
    public void Project(Span<double> plan)
    {
        int m = FirstFree.Length, own = Math.Min(first.Length, plan.Length / m);
        for (int k = 0; k < own; k++)
        {
            first[k].Project(plan.Slice(k * m, m));
        }

        actuators.Bounds.Project(plan[(own * m)..]);
    }
}
