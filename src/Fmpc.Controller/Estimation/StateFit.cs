using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Moves a state by the least amount that makes the model show given measurements. It finds for itself how they depend
/// on the state, so they may be the states in any order and unit, or functions of them. Of redundant measurements the
/// plainest are used.
/// </summary>
internal sealed class StateFit
{
    private const int MaxRounds = 12;

    private readonly IOdeModel model;
    private readonly double[] scale;
    private readonly double[] shown;
    private readonly double[] moved;
    private readonly double[] move;
    private readonly int[] order;
    private readonly int[] used;

    /// <summary>The derivative of each measurement by the scaled state.</summary>
    private readonly Matrix slopes;

    /// <summary>An orthonormal basis of the slopes in <see cref="used"/>.</summary>
    private readonly Matrix basis;
    private int rank;
    private bool slopesHold;

    public StateFit(IOdeModel model, double time, double[] state, double[] input, InputSet bounds)
    {
        int n = state.Length, count = model.MeasurementCount;
        (this.model, scale) =
            (model, [.. state.Select((value, i) => Math.Max(Math.Abs(value), model.StateNominals[i]))]);
        (shown, moved, move, used) = (new double[count], new double[count], new double[n], new int[count]);
        (slopes, basis, order) = (new(count, n), new(count, n), [.. Enumerable.Range(0, count)]);
        HasFeedthrough = new bool[count];
        if (model.Measure(time, state, input, shown) && TakeSlopes(time, state, input))
        {
            // A product such as u·ẏ shows its feedthrough only away from rest.
            FindFeedthrough(time, state, input, bounds);
            FindFeedthrough(time, [.. state.Select((value, i) => value + (1e-3 * scale[i] * (2 + Math.Sin(i))))], input,
                bounds);
            order = [.. order.Where(i => !HasFeedthrough[i]).OrderBy(i => n - slopes[i].Count(0.0))];
            slopesHold = model.Measure(time, state, input, shown) && TakeSlopes(time, state, input);
        }

        IsWholeState = rank == n;
    }

    /// <summary>Whether the measurements fix the whole state.</summary>
    public bool IsWholeState { get; }

    /// <summary>
    /// Which measurements jump with the input. They are not used: masters differ in which input such a value belongs
    /// to.
    /// </summary>
    public bool[] HasFeedthrough { get; }

    /// <summary>The derivative of a measurement by the state, where it was last taken.</summary>
    public double[] SlopeOf(int measurement) => [.. scale.Select((unit, j) => slopes[measurement, j] / unit)];

    /// <summary>Fits in place by Newton's method. False if the model fails on the way.</summary>
    public bool Fit(double time, Span<double> state, ReadOnlySpan<double> input, ReadOnlySpan<double> measured)
    {
        for (int round = 0; round < MaxRounds; round++)
        {
            if (!model.Measure(time, state, input, shown) || !Dense.IsFinite(shown))
            {
                return false;
            }

            // The slopes from the start serve for as long as one step with them is exact.
            if ((!slopesHold && !TakeSlopes(time, state, input)) || !Solve(measured))
            {
                return false;
            }

            double size = 0;
            for (int i = 0; i < move.Length; i++)
            {
                state[i] += move[i] * scale[i];
                size = Math.Max(size, Math.Abs(move[i]) * scale[i] / (scale[i] + Math.Abs(state[i])));
            }

            if (size < 1e-9)
            {
                break;
            }

            slopesHold &= round < 2;
        }

        return true;
    }

    public void Exchange(StateArchive archive)
    {
        (slopesHold, rank) = (archive.Exchange("slopes hold", slopesHold), archive.Exchange("rank", rank));
        slopesHold &= archive.TryExchange("slopes", slopes.Data) && archive.TryExchange("slope basis", basis.Data)
            && archive.TryExchange("slopes used", used);
    }

    private void FindFeedthrough(double time, double[] state, double[] input, InputSet bounds)
    {
        for (int j = 0; j < bounds.Range.Length; j++)
        {
            double[] raised = [.. input];
            raised[j] += 0.1 * bounds.Range[j] * bounds.Inward(j, input[j]);
            bool shows = model.Measure(time, state, input, shown) && model.Measure(time, state, raised, moved);
            for (int i = 0; shows && i < shown.Length; i++)
            {
                HasFeedthrough[i] |= Math.Abs(moved[i] - shown[i]) > 1e-9 * Math.Abs(shown[i]);
            }
        }
    }

    private bool Solve(ReadOnlySpan<double> measured)
    {
        Array.Clear(move);
        for (int k = 0; k < rank; k++)
        {
            ReadOnlySpan<double> slope = slopes[used[k]];
            Dense.AddScaled(move, (measured[used[k]] - shown[used[k]] - Dense.Dot(slope, move))
                / Dense.Dot(slope, basis[k]), basis[k]);
        }

        return Dense.IsFinite(move);
    }

    private bool TakeSlopes(double time, Span<double> state, ReadOnlySpan<double> input)
    {
        const double Step = 1.0 / (1 << 17);
        for (int j = 0; j < state.Length; j++)
        {
            double unchanged = state[j], step = Step * scale[j];
            state[j] = unchanged + step;
            if (!model.Measure(time, state, input, moved) || !Dense.IsFinite(moved))
            {
                state[j] = unchanged - step;
                model.Measure(time, state, input, moved);
            }

            (step, state[j]) = ((state[j] - unchanged) / scale[j], unchanged);
            for (int i = 0; i < shown.Length; i++)
            {
                slopes[i, j] = (moved[i] - shown[i]) / step;
            }
        }

        rank = 0;
        foreach (int i in order)
        {
            used[rank] = i;
            rank += rank < state.Length && Dense.TryExtend(basis, rank, slopes[i], 1e-7) ? 1 : 0;
        }

        return Dense.IsFinite(slopes.Data);
    }
}
