using System.Runtime.InteropServices;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>What a hybrid FMU is after an event, and the last events that led there. Objects are reused, so that an event allocates nothing.</summary>
internal sealed class DiscreteMode(int stateCount, int inputCount, int indicatorCount, int signatureLength)
{
    /// <summary>The most events that are kept for a replay.</summary>
    public const int MaxEvents = 32;

    private const int Header = 3;
    private readonly int width = 1 + stateCount + inputCount;

    // The time from which a replay starts, the next time event and the number of events; the indicators; the signature; the state
    // after the last event; and (t, x, u) before each event.
    private readonly double[] values = new double[Header + indicatorCount + signatureLength + stateCount + (MaxEvents * (1 + stateCount + inputCount))];
    private nint saved;

    /// <summary>The FMU state, taken in event mode; 0 if there is none.</summary>
    public ref nint Saved => ref saved;

    /// <summary>How many slots hold this mode.</summary>
    public int Users { get; set; }

    public ref double ReplayStart => ref values[0];

    public ref double NextEventTime => ref values[1];

    public int EventCount => (int)values[2];

    /// <summary>The event indicators just after the last event.</summary>
    public Span<double> Indicators => values.AsSpan(Header, indicatorCount);

    /// <summary>Derivatives and discrete variables just after the last event, by which the mode is recognised.</summary>
    public Span<double> Signature => values.AsSpan(Header + indicatorCount, signatureLength);

    /// <summary>The continuous state just after the last event.</summary>
    public Span<double> StateAfter => values.AsSpan(Header + indicatorCount + signatureLength, stateCount);

    /// <summary>All but the FMU state.</summary>
    public Span<byte> Bytes => MemoryMarshal.AsBytes(values.AsSpan());

    public bool IsValid => values[2] is >= 1 and <= MaxEvents && double.IsFinite(ReplayStart);

    public double Time(int index) => Event(index)[0];

    public ReadOnlySpan<double> State(int index) => Event(index).Slice(1, stateCount);

    public ReadOnlySpan<double> Input(int index) => Event(index)[(1 + stateCount)..];

    /// <summary>Takes the events of <paramref name="previous"/>, if there is one, and one more. The oldest gives way.</summary>
    public void Follow(DiscreteMode? previous, double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        int dropped = previous?.EventCount == MaxEvents ? 1 : 0, count = (previous?.EventCount ?? 0) - dropped;
        ReplayStart = previous is null ? time : dropped == 1 ? previous.Time(0) : previous.ReplayStart;
        for (int i = 0; i < count; i++)
        {
            previous!.Event(i + dropped).CopyTo(Event(i));
        }

        Span<double> last = Event(count);
        last[0] = time;
        state.CopyTo(last[1..]);
        input.CopyTo(last[(1 + stateCount)..]);
        values[2] = count + 1;
    }

    private Span<double> Event(int index) => values.AsSpan(values.Length - ((MaxEvents - index) * width), width);
}
