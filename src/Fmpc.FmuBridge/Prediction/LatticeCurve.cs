namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// Reads one value of a model, as the FMU gives it, at a state and an input that lie side by side. NaN if it cannot.
/// </summary>
internal delegate double RawValue(double time, ReadOnlySpan<double> point);

/// <summary>
/// A smooth stand-in for a value that is coarsely rounded: cubic interpolation between the points of a fixed lattice,
/// along the few axes on which the value depends. It is continuous, and depends on nothing but the point. Allocates
/// nothing.
/// </summary>
/// <param name="read">The value.</param>
/// <param name="axes">Positions in the point. Each multiplies the cost by four.</param>
/// <param name="pitches">The lattice's spacing for every position.</param>
internal sealed class LatticeCurve(RawValue read, int[] axes, double[] pitches)
{
    public const int MostAxes = 3;

    private readonly double[] point = new double[pitches.Length];

    public double At(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        state.CopyTo(point);
        input.CopyTo(point.AsSpan(state.Length));
        return Along(0, time);
    }

    private double Along(int depth, double time)
    {
        if (depth == axes.Length)
        {
            return read(time, point);
        }

        int axis = axes[depth];
        double wanted = point[axis], cell = Math.Floor(wanted / pitches[axis]), s = (wanted / pitches[axis]) - cell;

        // Lagrange's weights for the nodes −1, 0, 1 and 2.
        ReadOnlySpan<double> weights =
            [-s * (s - 1) * (s - 2) / 6, (s + 1) * (s - 1) * (s - 2) / 2, -(s + 1) * s * (s - 2) / 2,
                (s + 1) * s * (s - 1) / 6];
        double sum = 0;
        for (int node = 0; node < weights.Length; node++)
        {
            point[axis] = (cell + node - 1) * pitches[axis];
            sum += weights[node] * Along(depth + 1, time);
        }

        point[axis] = wanted;
        return sum;
    }
}
