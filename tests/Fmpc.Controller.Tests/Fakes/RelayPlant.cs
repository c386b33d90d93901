namespace Fmpc.Controller.Tests;

/// <summary>
/// ẏ = u + load. A relay adds 2 to the load from y > 0.5 until y &lt; −0.5, and a time event adds 3 from t = 2.013 on.
/// </summary>
internal sealed class RelayPlant : IHybridModel
{
    public const double EventTime = 2.013;

    private readonly Dictionary<int, (bool, bool)> slots = [];
    private (bool Relay, bool Late) mode;

    public int InputCount => 1;

    public int OutputCount => 1;

    public int MeasurementCount => 1;

    public int IndicatorCount => 1;

    public double NextEventTime => mode.Late ? double.PositiveInfinity : EventTime;

    public ReadOnlySpan<double> InitialState => [0];

    public ReadOnlySpan<double> StateNominals => [1];

    public int MeasurementOf(int output) => 0;

    public bool Evaluate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives,
        Span<double> outputs)
    {
        derivatives.Fill(input[0] + (mode.Relay ? 2 : 0) + (mode.Late ? 3 : 0));
        outputs.Fill(state[0]);
        return true;
    }

    public bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
        Span<double> measurements) =>
        state.TryCopyTo(measurements);

    public bool Indicators(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> indicators)
    {
        indicators[0] = state[0] - (mode.Relay ? -0.5 : 0.5);
        return true;
    }

    public bool Update(double time, Span<double> state, ReadOnlySpan<double> input)
    {
        mode = (state[0] > (mode.Relay ? -0.5 : 0.5), mode.Late || time >= EventTime);
        return true;
    }

    public bool Save(int slot)
    {
        slots[slot] = mode;
        return true;
    }

    public bool Restore(int slot)
    {
        mode = slots[slot];
        return true;
    }

    public byte[] Serialize(int slot) => [Convert.ToByte(slots[slot].Item1), Convert.ToByte(slots[slot].Item2)];

    public bool Deserialize(int slot, ReadOnlySpan<byte> bytes)
    {
        slots[slot] = (bytes[0] != 0, bytes[1] != 0);
        return true;
    }
}
