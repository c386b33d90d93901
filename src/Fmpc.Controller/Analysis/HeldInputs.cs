namespace Fmpc.Controller.Analysis;

/// <summary>A model whose last inputs are held, so that an analysis sees only the driven ones.</summary>
internal abstract class HeldInputs(IPredictionModel model, double[] held) : IPredictionModel
{
    private readonly double[] whole = [.. new double[model.InputCount - held.Length], .. held];

    public int InputCount { get; } = model.InputCount - held.Length;

    public int OutputCount => model.OutputCount;

    public int MeasurementCount => model.MeasurementCount;

    private IModelMemory Memory => (IModelMemory)model;

    public static IPredictionModel Of(IPredictionModel model, double[] held) => model switch
    {
        _ when held.Length == 0 => model,
        IHybridModel hybrid => new WithEvents(hybrid, held),
        IOdeModel ode => new Equations(ode, held),
        ISteppedModel stepped => new Stepped(stepped, held),
        _ => model,
    };

    public int MeasurementOf(int output) => model.MeasurementOf(output);

    public bool Save(int slot) => Memory.Save(slot);

    public bool Restore(int slot) => Memory.Restore(slot);

    public byte[] Serialize(int slot) => Memory.Serialize(slot);

    public bool Deserialize(int slot, ReadOnlySpan<byte> bytes) => Memory.Deserialize(slot, bytes);

    private double[] Whole(ReadOnlySpan<double> input)
    {
        input.CopyTo(whole);
        return whole;
    }

    private class Equations(IOdeModel ode, double[] values) : HeldInputs(ode, values), IOdeModel
    {
        public ReadOnlySpan<double> InitialState => ode.InitialState;

        public ReadOnlySpan<double> StateNominals => ode.StateNominals;

        public double SlopeError => ode.SlopeError;

        public IReadOnlyList<int>? StateDependencies(int derivative) => ode.StateDependencies(derivative);

        public bool Evaluate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
            Span<double> derivatives, Span<double> outputs) =>
            ode.Evaluate(time, state, Whole(input), derivatives, outputs);

        public bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
            Span<double> measurements) =>
            ode.Measure(time, state, Whole(input), measurements);
    }

    private sealed class WithEvents(IHybridModel hybrid, double[] values) : Equations(hybrid, values), IHybridModel
    {
        public int IndicatorCount => hybrid.IndicatorCount;

        public double NextEventTime => hybrid.NextEventTime;

        public bool Indicators(
            double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> indicators) =>
            hybrid.Indicators(time, state, Whole(input), indicators);

        public bool Update(double time, Span<double> state, ReadOnlySpan<double> input) =>
            hybrid.Update(time, state, Whole(input));
    }

    private sealed class Stepped(ISteppedModel stepped, double[] values) : HeldInputs(stepped, values), ISteppedModel
    {
        public double? FixedStep => stepped.FixedStep;

        public bool Step(double time, double duration, ReadOnlySpan<double> input) =>
            stepped.Step(time, duration, Whole(input));

        public bool ReadOutputs(Span<double> outputs) => stepped.ReadOutputs(outputs);
    }
}
