using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// The covariance of a Kalman filter, as the sum of r·rᵀ over a few roots r. A root has an entry for each part of the
/// estimate, and then what that change does to each measurement, in units of its noise. The owner moves the roots
/// through time and fills those in. With a limited number of roots the work grows only linearly with the size of the
/// estimate.
/// </summary>
internal sealed class KalmanFilter
{
    private readonly Matrix roots;

    /// <summary>The gain of each measurement at its last update.</summary>
    private readonly Matrix gains;
    private readonly int[] order;
    private readonly double[] column;
    private readonly double[] scaled;
    private readonly double[] sum;

    /// <summary>
    /// Whether this round of measurements, and the one before, had an innovation far beyond the expected one.
    /// </summary>
    private bool isSurprised, wasSurprised;

    /// <param name="size">The length of the estimate.</param>
    /// <param name="measurements">The number of measurements.</param>
    /// <param name="order">The entries that can be uncertain, those that matter most to the next measurements first.</param>
    /// <param name="rank">The most roots that are kept.</param>
    /// <param name="spare">The most that are added between two compressions.</param>
    public KalmanFilter(int size, int measurements, int[] order, int rank, int spare)
    {
        Size = size;
        this.order = order;
        Rank = Math.Min(rank, order.Length);
        roots = new(Rank + spare, size + measurements);
        gains = new(measurements, roots.Columns);
        column = new double[roots.Rows];
        scaled = new double[roots.Rows];
        sum = new double[roots.Columns];
    }

    public int Size { get; }

    /// <summary>The most roots that <see cref="Compress"/> leaves.</summary>
    public int Rank { get; }

    /// <summary>The number of roots.</summary>
    public int Count { get; private set; }

    public Span<double> this[int root] => roots[root];

    private Matrix Used => roots.Block(0, 0, Count, roots.Columns);

    public void Clear() => Count = 0;

    /// <summary>Adds each row of a matrix, times a factor, as a root.</summary>
    public void Add(in Matrix rows, double factor)
    {
        for (int k = 0; k < rows.Rows; k++)
        {
            roots[Count].Clear();
            Dense.AddScaled(roots[Count++], factor, rows[k]);
        }
    }

    /// <summary>
    /// Brings the roots down to the rank by a Cholesky factorisation in the given order. What is then left out is what
    /// the first entries are not correlated with. Where there are more entries than roots, one that those before it
    /// nearly explain gets none.
    /// </summary>
    public void Compress()
    {
        double negligible = Rank < order.Length ? 1e-4 : 1e-26;
        int done = 0;
        for (int i = 0; i < order.Length && done < Math.Min(Rank, Count); i++)
        {
            double whole = Variance(order[i]);
            Span<double> rest = column.AsSpan(done, Count - done);
            double unexplained = Dense.Dot(rest, rest);
            if (unexplained > negligible * whole)
            {
                // A Householder reflection of the remaining roots leaves this entry to the first of them.
                double length = Math.CopySign(Math.Sqrt(unexplained), rest[0]);
                rest[0] += length;
                Reflect(roots.Block(done++, 0, rest.Length, Size), rest, 1 / (length * rest[0]));
            }
        }

        Count = Rank < order.Length ? Math.Min(Count, Rank) : done;
    }

    /// <summary>
    /// The variance of an entry of the estimate or, from <see cref="Size"/> on, of what a measurement should show.
    /// </summary>
    public double Variance(int entry)
    {
        double variance = 0;
        for (int k = 0; k < Count; k++)
        {
            column[k] = roots[k, entry];
            variance += column[k] * column[k];
        }

        return variance;
    }

    /// <summary>
    /// Whether a round of innovations is a jump of the state, such as a kick: one is far beyond the expected one, and
    /// none was in the round before. Returns the measurement that says so most clearly, or −1. Innovations that are NaN
    /// do not count.
    /// </summary>
    public int FindJump(ReadOnlySpan<double> innovations)
    {
        int found = -1;
        double largest = 12 * 12;
        for (int i = 0; i < innovations.Length; i++)
        {
            double square = innovations[i] * innovations[i] / (1 + Variance(Size + i));
            (found, largest) = square > largest ? (i, square) : (found, largest);
        }

        wasSurprised = isSurprised;
        isSurprised = found >= 0;
        return wasSurprised ? -1 : found;
    }

    /// <summary>
    /// Widens the roots from one on until they explain an innovation, so that it is not taken for anything else.
    /// </summary>
    public void Explain(int firstRoot, int measurement, double innovation)
    {
        Variance(Size + measurement);
        double explained = Dense.Norm(column.AsSpan(firstRoot..Count));
        for (int k = firstRoot; k < Count && explained > 1; k++)
        {
            Dense.Scale(roots[k], Math.Max(1, Math.Abs(innovation) / explained));
        }
    }

    /// <summary>
    /// Takes in a measurement by Potter's formula, and adds to <paramref name="correction"/> what it calls for.
    /// </summary>
    /// <param name="measurement">Its position.</param>
    /// <param name="innovation">The measurement less its prediction before any correction, in units of its noise.</param>
    /// <param name="correction">The sum of the corrections so far, laid out like a root.</param>
    /// <returns>What was left of the innovation, in standard deviations.</returns>
    public double Update(int measurement, double innovation, Span<double> correction)
    {
        double variance = 1 + Variance(Size + measurement), deviation = Math.Sqrt(variance);
        Reflect(Used, column, 1 / (variance + deviation));
        gains[measurement].Clear();
        Dense.AddScaled(gains[measurement], 1 / variance, sum);
        return Repeat(measurement, innovation, correction) / deviation;
    }

    /// <summary>Corrects with the gain of a measurement's last update, and returns what was left of the innovation.</summary>
    public double Repeat(int measurement, double innovation, Span<double> correction)
    {
        innovation -= correction[Size + measurement];
        Dense.AddScaled(correction, innovation, gains[measurement]);
        return innovation;
    }

    /// <summary>
    /// Keeps one entry of a correction within limits. The other entries give way as far as they are correlated with it.
    /// </summary>
    public void Limit(int entry, double low, double high, Span<double> correction)
    {
        double excess = correction[entry] - Math.Clamp(correction[entry], low, high);
        if (excess != 0 && Variance(entry) is > 0 and double variance)
        {
            Dense.Scale(column, -excess / variance);
            Used.AddTransposedProductTo(column, correction);
        }
    }

    public bool IsFinite() => Dense.IsFinite(roots.Data.AsSpan(0, Count * roots.Columns));

    /// <summary>False if the archive has no roots, as those of the first release do not.</summary>
    public bool Exchange(StateArchive archive)
    {
        isSurprised = archive.ExchangeOr("filter surprised", isSurprised, false);
        archive.ExchangeOrClear("filter gains", gains.Data);
        Count = archive.ExchangeOr("filter rank", Count, 0);
        bool fits = archive.TryExchange("filter roots", roots.Data);
        Count = fits ? Count : 0;
        return fits;
    }

    /// <summary>block ← (I − factor·v·vᵀ)·block. It leaves vᵀ·block in <see cref="sum"/>.</summary>
    private void Reflect(in Matrix block, ReadOnlySpan<double> v, double factor)
    {
        Array.Clear(sum);
        block.AddTransposedProductTo(v, sum);
        Dense.SetScaled(scaled, -factor, v[..block.Rows]);
        block.AddTransposedProduct(Matrix.Over(scaled, 0, 1, block.Rows), Matrix.Over(sum, 0, 1, block.Columns));
    }
}
