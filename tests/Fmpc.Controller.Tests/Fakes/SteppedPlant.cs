using System.Runtime.InteropServices;

namespace Fmpc.Controller.Tests;

/// <summary>Hides a model's state, as co-simulation does. Each call takes one Euler step, or one of Heun's.</summary>
internal sealed class SteppedPlant(IOdeModel model, bool euler = false) : ISteppedModel
{
    /// <summary>The state, and then the time.</summary>
    private readonly double[] state = [.. model.InitialState, 0];
    private readonly double[] first = new double[model.InitialState.Length];
    private readonly double[] second = new double[model.InitialState.Length];
    private readonly double[] held = new double[model.InputCount];
    private readonly Dictionary<int, double[]> slots = [];

    /// <summary>With it, a call takes as many steps of this length as fit.</summary>
    public double? FixedStep { get; init; }

    public bool Fails { get; set; }

    public int InputCount => model.InputCount;

    public int OutputCount => model.OutputCount;

    public int MeasurementCount => model.OutputCount;

    public int MeasurementOf(int output) => output;

    public bool Step(double time, double duration, ReadOnlySpan<double> input)
    {
        if (Fails || Math.Abs(time - state[^1]) > 1e-4 * duration)
        {
            return false;
        }

        state[^1] = time + duration;
        input.CopyTo(held);
        double steps = FixedStep is double tick
            ? Math.Floor((state[^1] / tick) + 1e-6) - Math.Floor((time / tick) + 1e-6)
            : 1;
        for (int i = 0; i < steps; i++)
        {
            Move(time + (i * (FixedStep ?? 0)), FixedStep ?? duration, input);
        }

        return true;
    }

    private void Move(double time, double duration, ReadOnlySpan<double> input)
    {
        model.Evaluate(time, state.AsSpan(..^1), input, first, default);
        Numerics.Dense.AddScaled(state, duration, first);
        if (!euler)
        {
            model.Evaluate(time + duration, state.AsSpan(..^1), input, second, default);
            Numerics.Dense.AddScaled(second, -1, first);
            Numerics.Dense.AddScaled(state, duration / 2, second);
        }
    }

    public bool ReadOutputs(Span<double> outputs) => model.Evaluate(0, state.AsSpan(..^1), held, default, outputs);

    public bool Save(int slot) =>
        state.AsSpan()
            .TryCopyTo(CollectionsMarshal.GetValueRefOrAddDefault(slots, slot, out _) ??= new double[state.Length]);

    public bool Restore(int slot) => slots[slot].AsSpan().TryCopyTo(state);

    public byte[] Serialize(int slot) => MemoryMarshal.AsBytes(slots[slot].AsSpan()).ToArray();

    public bool Deserialize(int slot, ReadOnlySpan<byte> bytes) =>
        bytes.TryCopyTo(MemoryMarshal.AsBytes(slots[slot].AsSpan()));
}
