using System.Runtime.InteropServices;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>A time, a state and an input, side by side in someone else's memory.</summary>
internal readonly ref struct ModelPoint(Span<double> values, int stateCount)
{
    private readonly Span<double> values = values;

    public double Time => values[0];

    public Span<double> State => values.Slice(1, stateCount);

    public Span<double> Input => values[(1 + stateCount)..];

    public void Set(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        values[0] = time;
        state.CopyTo(State);
        input.CopyTo(Input);
    }

    public void Set(ModelPoint other) => other.values.CopyTo(values);
}

/// <summary>
/// What a hybrid FMU is after an event, and the last events that led there. Objects are reused, so that an event
/// allocates nothing.
/// </summary>
internal sealed class DiscreteMode(int stateCount, int inputCount, int indicatorCount, int signatureLength)
{
    /// <summary>The most events that are kept for a replay.</summary>
    public const int MaxEvents = 32;

    private const int Header = 3;
    private readonly int width = 1 + stateCount + inputCount;

    // The time from which a replay starts, the next time event and the number of events; the indicators; the signature;
    // the anchor;
    // and the point before each event.
    private readonly double[] values =
        new double[Header + indicatorCount + signatureLength + ((1 + MaxEvents) * (1 + stateCount + inputCount))];
    private nint saved;

    /// <summary>The FMU state, taken in event mode; 0 if there is none.</summary>
    public ref nint Saved => ref saved;

    /// <summary>How many slots hold this mode.</summary>
    public int Users { get; set; }

    public ref double ReplayStart => ref values[0];

    public ref double NextEventTime => ref values[1];

    public int EventCount => (int)values[2];

    /// <summary>A point at which the FMU was in this mode.</summary>
    public ModelPoint Anchor => Event(-1);

    /// <summary>The event indicators at the anchor.</summary>
    public Span<double> Indicators => values.AsSpan(Header, indicatorCount);

    /// <summary>Derivatives and discrete variables at the anchor, by which the mode is recognised.</summary>
    public Span<double> Signature => values.AsSpan(Header + indicatorCount, signatureLength);

    /// <summary>All but the FMU state.</summary>
    public Span<byte> Bytes => MemoryMarshal.AsBytes(values.AsSpan());

    public bool IsValid => values[2] is >= 1 and <= MaxEvents && double.IsFinite(ReplayStart);

    public ModelPoint Event(int index) =>
        new(values.AsSpan(values.Length - ((MaxEvents - index) * width), width), stateCount);

    /// <summary>
    /// Takes the events of <paramref name="previous"/>, if there is one, and one more. The oldest gives way.
    /// </summary>
    public void Follow(DiscreteMode? previous, ModelPoint point)
    {
        int dropped = previous?.EventCount == MaxEvents ? 1 : 0, count = (previous?.EventCount ?? 0) - dropped;
        ReplayStart = previous is null ? point.Time : dropped == 1 ? previous.Event(0).Time : previous.ReplayStart;
        for (int i = 0; i < count; i++)
        {
            Event(i).Set(previous!.Event(i + dropped));
        }

        Event(count).Set(point);
        Anchor.Set(point);
        values[2] = count + 1;
    }
}
