namespace Fmpc.FmuBridge.Simulation;

/// <summary>A value at a time.</summary>
internal readonly record struct TracePoint(double Time, double Value);

/// <summary>
/// A signal in constant memory. Its points are grouped into buckets, of which only the lowest and the highest point are kept;
/// when the buckets run out, neighbours merge. So no peak is lost, and a short signal is kept whole.
/// </summary>
internal sealed class Trace(string name, string? unit = null)
{
    private const int BucketCount = 1024;

    private readonly (TracePoint Low, TracePoint High)[] buckets = new (TracePoint, TracePoint)[BucketCount];
    private long pointsPerBucket = 2;
    private long roomInBucket;
    private int used;
    private TracePoint first;
    private TracePoint last;

    public string Name => name;

    public string? Unit => unit;

    /// <summary>At most 2,050 finite points in the order of time, with the first and the last among them.</summary>
    public IReadOnlyList<TracePoint> Points => used == 0
        ? []
        : [.. buckets.Take(used).SelectMany(bucket => new[] { bucket.Low, bucket.High })
            .Prepend(first).Append(last).Distinct().OrderBy(point => point.Time)];

    /// <summary>Adds a point later than the others. A value that is not finite is left out.</summary>
    public void Add(double time, double value)
    {
        if (!double.IsFinite(value))
        {
            return;
        }

        last = new TracePoint(time, value);
        first = used == 0 ? last : first;
        if (roomInBucket == 0)
        {
            if (used == BucketCount)
            {
                MergeNeighbours();
            }

            buckets[used++] = (last, last);
            roomInBucket = pointsPerBucket;
        }

        buckets[used - 1] = Merge(buckets[used - 1], (last, last));
        roomInBucket--;
    }

    private static (TracePoint, TracePoint) Merge(
        (TracePoint Low, TracePoint High) early, (TracePoint Low, TracePoint High) late) =>
        (late.Low.Value < early.Low.Value ? late.Low : early.Low,
            late.High.Value >= early.High.Value ? late.High : early.High);

    private void MergeNeighbours()
    {
        used /= 2;
        pointsPerBucket *= 2;
        for (int i = 0; i < used; i++)
        {
            buckets[i] = Merge(buckets[2 * i], buckets[(2 * i) + 1]);
        }
    }
}
