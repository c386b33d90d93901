using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// The mean of some signals over each piece of a horizon. A piece that is kept keeps its means, unless a signal is
/// live.
/// </summary>
internal sealed class PieceMeans(Grid grid, Signal[] signals)
{
    private readonly Matrix means = new(grid.Shape.Capacity, signals.Length);
    private readonly bool isLive = signals.Any(signal => signal is LiveSignal);

    public ReadOnlySpan<double> this[int piece] => means[grid[piece].Slot];

    /// <summary>By the midpoint rule, which also suits a signal that jumps.</summary>
    public static double Mean(Signal signal, double from, double length, int samples = 4)
    {
        double first = signal.ValueAt(from + (length / (2 * samples))), sum = 0;
        for (int i = 1; i < samples; i++)
        {
            sum += signal.ValueAt(from + ((i + 0.5) * length / samples)) - first;
        }

        return first + (sum / samples);
    }

    /// <summary>Follows the grid's move. A signal that stops making sense keeps the mean of the piece before.</summary>
    public void Update(bool all)
    {
        for (int k = 0; signals.Length > 0 && k < grid.Pieces; k++)
        {
            for (int i = 0; i < signals.Length && (all || isLive || !grid[k].IsKept); i++)
            {
                double mean = Mean(signals[i], grid.TimeOf(k), grid.LengthOf(k), 4 << Math.Min(grid[k].Level, 2));
                means[grid[k].Slot, i] = double.IsFinite(mean) ? mean : this[Math.Max(k - 1, 0)][i];
            }
        }
    }
}
