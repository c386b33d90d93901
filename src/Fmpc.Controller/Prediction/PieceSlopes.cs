using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// The derivative of (y, x′) by (x, u) along one piece, as <c>Start + τ·Trend</c>. The time τ runs from 0 to 1 over the
/// piece, and x′ is the derivative by τ. It is taken in the middle alone, or after one quarter and after three.
/// </summary>
internal sealed class PieceSlopes
{
    /// <summary>
    /// Up to this many columns a pattern saves nothing. Every entry is then taken, and none can be missing.
    /// </summary>
    private const int MostForFull = 8;

    private readonly ColouredDifferences differences;
    private readonly bool isFull;
    private readonly int outputs, acting;

    /// <summary>For each state, the positions of the entries a_ij and a_ji of ∂f/∂x, where both are there.</summary>
    private readonly (int Entry, int Mirror)[][] loops;

    /// <param name="model">The model.</param>
    /// <param name="found">Which of (ẋ, y) depend on which of (x, u).</param>
    /// <param name="acting">The number of inputs, from the first on, without whose effect the slopes are of no use.</param>
    public PieceSlopes(IOdeModel model, Sparsity found, int acting)
    {
        this.acting = acting;
        int n = model.InitialState.Length, size = found.Columns.Length;
        outputs = model.OutputCount;
        isFull = size <= MostForFull;
        int[][] rows = isFull ? [.. found.Rows.Select(_ => Enumerable.Range(0, size).ToArray())]
            : [.. found.Rows[n..], .. found.Rows[..n]];
        Pattern = new(rows, size);
        differences = new(model, Pattern);
        Start = SparseMatrix.WithPattern(rows, size);
        Trend = SparseMatrix.WithPattern(rows, size);
        loops = [.. Enumerable.Range(0, n).Select(i => Pattern.Columns[i].Where(entry => entry.Row >= outputs)
            .Select(entry => (entry.Position, Mirror: PositionOf(outputs + i, entry.Row - outputs)))
            .Where(pair => pair.Mirror >= 0).ToArray())];
        _ = Pattern.Groups;

        int PositionOf(int row, int column) =>
            Array.BinarySearch(rows[row], column) is >= 0 and int at ? Start.Starts[row] + at : -1;
    }

    public Sparsity Pattern { get; }

    public SparseMatrix Start { get; }

    /// <summary>Valid only if <see cref="HasTrend"/>.</summary>
    public SparseMatrix Trend { get; }

    public bool HasTrend { get; private set; }

    /// <summary>The step for differences in each entry of (x, u).</summary>
    public Span<double> Steps => differences.Steps;

    /// <summary>The number of entries in the rows of y, which come first.</summary>
    public int OutputEntries => Start.Starts[outputs];

    /// <summary>Takes one Jacobian for a whole piece. False as below.</summary>
    public bool Take(double time, double length, ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        HasTrend = false;
        return TakeAt(time, length, state, input, Start.Values);
    }

    /// <summary>False if the model fails, an input does nothing here, or the pattern lacks an entry.</summary>
    /// <param name="time">The start of the piece.</param>
    /// <param name="length">Its length.</param>
    /// <param name="quarters">x after one, two and three quarters.</param>
    /// <param name="input">The model's whole input.</param>
    /// <param name="hasTrend">Whether to take two Jacobians.</param>
    public bool Take(double time, double length, in Matrix quarters, ReadOnlySpan<double> input, bool hasTrend)
    {
        if (!hasTrend)
        {
            return Take(time + (length / 2), length, quarters[1], input);
        }

        HasTrend = true;
        if (!TakeAt(time + (length / 4), length, quarters[0], input, Start.Values)
            || !TakeAt(time + (3 * length / 4), length, quarters[2], input, Trend.Values))
        {
            return false;
        }

        Dense.AddScaled(Trend.Values, -1, Start.Values);
        Dense.Scale(Trend.Values, 2);
        Dense.AddScaled(Start.Values, -0.25, Trend.Values);
        return true;
    }

    /// <summary>
    /// Puts the entries of <see cref="Trend"/> and <see cref="Start"/> that are not zero side by side, each from a
    /// column on.
    /// </summary>
    public void Merge(SparseMatrix both, int trendColumn, int startColumn)
    {
        ReadOnlySpan<int> starts = Start.Starts, columns = Start.Indices;
        ReadOnlySpan<double> start = Start.Values, trend = HasTrend ? Trend.Values : default;
        both.Clear();
        for (int i = 1, at = 0; i < starts.Length; i++)
        {
            for (; at < starts[i]; at++)
            {
                if (at < trend.Length && trend[at] != 0)
                {
                    both.Add(trendColumn + columns[at], trend[at]);
                }

                if (start[at] != 0)
                {
                    both.Add(startColumn + columns[at], start[at]);
                }
            }

            both.EndRow();
        }
    }

    /// <summary>
    /// About the spectral radius of ∂x′/∂x at the start. It comes from the diagonal of |A|², which no unit changes.
    /// </summary>
    public double FastestRate()
    {
        ReadOnlySpan<double> values = Start.Values;
        double largest = 0;
        foreach ((int Entry, int Mirror)[] pairs in loops)
        {
            double sum = 0;
            foreach ((int entry, int mirror) in pairs)
            {
                sum += Math.Abs(values[entry] * values[mirror]);
            }

            largest = double.MaxNative(largest, sum);
        }

        return Math.Sqrt(2 * largest);
    }

    private bool TakeAt(double time, double length, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
        Span<double> entries)
    {
        differences.MoveTo(time, state, input);
        if (!differences.TakeValue() || !differences.Take(entries) || !(isFull || differences.Confirms(entries)))
        {
            return false;
        }

        Dense.Scale(entries[OutputEntries..], length);
        foreach (Sparsity.Entry[] column in Pattern.Columns.AsSpan(state.Length, acting))
        {
            bool hasEffect = false;
            foreach (Sparsity.Entry entry in column)
            {
                hasEffect |= entries[entry.Position] != 0;
            }

            if (!hasEffect)
            {
                return false;
            }
        }

        return true;
    }
}
