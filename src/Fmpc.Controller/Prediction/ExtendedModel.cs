using System.Runtime.CompilerServices;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// A model whose ẋ goes on as a straight line beyond the input's bounds. An estimated fault takes the model's input
/// there, where a model with a limiter would no longer answer and one with an assertion would fail. For a model that is
/// affine in its input nothing changes. After the model's own inputs come the drifts: loads that the observer may put
/// on ẋ along given directions.
/// </summary>
internal class ExtendedModel : IOdeModel
{
    private readonly IOdeModel model;
    private readonly InputSet bounds;
    private readonly Matrix drifts;
    private readonly int inputs;
    private readonly double[] nearest;
    private readonly double[] inner;
    private readonly double[] innerSlope;
    private bool wasInBox;

    private ExtendedModel(IOdeModel model, InputSet bounds, Matrix drifts)
    {
        this.model = model;
        this.bounds = bounds;
        this.drifts = drifts;
        inputs = model.InputCount;
        nearest = new double[inputs];
        inner = new double[inputs];
        innerSlope = new double[model.InitialState.Length];
    }

    public int InputCount => inputs + drifts.Rows;

    public int OutputCount => model.OutputCount;

    public int MeasurementCount => model.MeasurementCount;

    public ReadOnlySpan<double> InitialState => model.InitialState;

    public ReadOnlySpan<double> StateNominals => model.StateNominals;

    public double SlopeError => model.SlopeError;

    /// <summary>A model that hides its state cannot be extended, and stays as it is.</summary>
    public static IPredictionModel Of(IPredictionModel model, InputSet bounds, Matrix drifts = default) => model switch
    {
        IHybridModel hybrid => new WithEvents(hybrid, bounds, drifts),
        IOdeModel ode => new ExtendedModel(ode, bounds, drifts),
        _ => model,
    };

    public int MeasurementOf(int output) => model.MeasurementOf(output);

    public bool SetParameters(ReadOnlySpan<double> values) => model.SetParameters(values);

    public IReadOnlyList<int>? StateDependencies(int derivative) => model.StateDependencies(derivative);

    public bool Evaluate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives,
        Span<double> outputs)
    {
        wasInBox = bounds.IsInBox(input);
        bool works = wasInBox
            ? model.Evaluate(time, state, input[..inputs], derivatives, outputs)
            : EvaluateBeyond(time, state, input[..inputs], derivatives, outputs);
        if (input.Length > inputs && !derivatives.IsEmpty)
        {
            drifts.AddTransposedProductTo(input[inputs..], derivatives);
        }

        return works;
    }

    public bool EvaluateAgain(
        double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives)
    {
        if (!wasInBox)
        {
            return Evaluate(time, state, input, derivatives, default);
        }

        bool works = model.EvaluateAgain(time, state, input[..inputs], derivatives);
        if (input.Length > inputs)
        {
            drifts.AddTransposedProductTo(input[inputs..], derivatives);
        }

        return works;
    }

    public bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
        Span<double> measurements) =>
        model.Measure(time, state, Nearest(input), measurements);

    public bool TryStateJacobian(
        double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> jacobian) =>
        model.TryStateJacobian(time, state, Nearest(input), jacobian);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private bool EvaluateBeyond(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
        Span<double> derivatives, Span<double> outputs)
    {
        double beyond = bounds.ClampEach(input, nearest);
        if (derivatives.IsEmpty)
        {
            return model.Evaluate(time, state, nearest, derivatives, outputs);
        }

        // The line goes through the nearest input and one that lies a fifth of the range further in.
        double reach = 0.2 / beyond;
        Dense.Combine(inner, input, -1, nearest);
        Dense.Combine(inner, nearest, -reach, inner);
        if (!model.Evaluate(time, state, inner, innerSlope, default)
            || !model.Evaluate(time, state, nearest, derivatives, outputs))
        {
            return false;
        }

        Dense.AddScaled(innerSlope, -1, derivatives);
        Dense.AddScaled(derivatives, -1 / reach, innerSlope);
        return true;
    }

    private double[] Nearest(ReadOnlySpan<double> input)
    {
        wasInBox = bounds.ClampEach(input[..inputs], nearest) == 0;
        return nearest;
    }

    private sealed class WithEvents(IHybridModel hybrid, InputSet bounds, Matrix drifts)
        : ExtendedModel(hybrid, bounds, drifts), IHybridModel
    {
        public int IndicatorCount => hybrid.IndicatorCount;

        public double NextEventTime => hybrid.NextEventTime;

        public bool Indicators(
            double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> indicators) =>
            hybrid.Indicators(time, state, Nearest(input), indicators);

        public bool Update(double time, Span<double> state, ReadOnlySpan<double> input) =>
            hybrid.Update(time, state, Nearest(input));

        public bool Save(int slot) => hybrid.Save(slot);

        public bool Restore(int slot) => hybrid.Restore(slot);

        public byte[] Serialize(int slot) => hybrid.Serialize(slot);

        public bool Deserialize(int slot, ReadOnlySpan<byte> bytes) => hybrid.Deserialize(slot, bytes);
    }
}
