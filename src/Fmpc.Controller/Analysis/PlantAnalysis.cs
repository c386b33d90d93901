using System.Numerics;
using Fmpc.Controller.Analysis;
using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller;

/// <summary>Whether funnel MPC applies to a plant, and if not, why.</summary>
public enum PlantVerdict
{
    /// <summary>All outputs have one relative degree, and the input gain is invertible.</summary>
    Suitable,

    /// <summary>An output depends on an input directly: relative degree 0.</summary>
    DirectFeedthrough,

    /// <summary>No input reaches one of the outputs.</summary>
    NoResponse,

    /// <summary>The inputs cannot move the outputs independently.</summary>
    SingularGain,

    /// <summary>The numbers of inputs and outputs differ.</summary>
    NotSquare,

    /// <summary>The outputs have different relative degrees.</summary>
    MixedRelativeDegree,
}

/// <summary>What the rest of the plant does while its outputs are held still.</summary>
public enum ZeroDynamics
{
    /// <summary>The model hides its state, or the method does not apply.</summary>
    Unknown,

    /// <summary>Every zero is in the open left half-plane.</summary>
    Stable,

    /// <summary>A zero is on the imaginary axis, and none to the right of it.</summary>
    Marginal,

    /// <summary>A zero is in the right half-plane.</summary>
    Unstable,
}

/// <summary>Relative degree, input gain and zeros of a model at one point, found from the model alone. Immutable.</summary>
public sealed class PlantAnalysis
{
    private readonly Lazy<Complex[]?> zeros;
    private readonly Lazy<Complex[]?> poles;

    private PlantAnalysis(OutputResponse[] responses, int inputs, double[] outputs, Linearization? linearization)
    {
        (Outputs, Linearization) = (outputs, linearization);
        OutputDegrees = [.. responses.Select(response => response.Degree)];
        InputGain = [.. responses.Select(response => response.Gain)];
        RelativeDegree = OutputDegrees.Max() ?? 0;
        Matrix gain = Matrix.Build(responses.Length, inputs, (i, j) => InputGain[i][j]);
        Verdict = responses.Length != inputs || inputs == 0 ? PlantVerdict.NotSquare
            : OutputDegrees.Contains(0) ? PlantVerdict.DirectFeedthrough
            : OutputDegrees.Contains(null) ? PlantVerdict.NoResponse
            : OutputDegrees.Distinct().Count() > 1 ? PlantVerdict.MixedRelativeDegree
            : IsSingular(gain, linearization is null ? 1e3 : 1e7) ? PlantVerdict.SingularGain
            : PlantVerdict.Suitable;
        InverseGain = Verdict == PlantVerdict.Suitable ? LinearSystem.Invert(gain).GetValueOrDefault() : default;
        Explanation = Explain(inputs);
        poles = new(() => linearization is null ? null : Spectrum.Poles(linearization));
        zeros = new(() =>
            linearization is null || Verdict != PlantVerdict.Suitable ? null : Spectrum.Zeros(linearization, RelativeDegree, InverseGain));
    }

    /// <summary>Whether the method applies.</summary>
    public PlantVerdict Verdict { get; }

    /// <summary>The verdict in plain words, with the cure.</summary>
    public string Explanation { get; }

    /// <summary>How often the outputs must be differentiated before the inputs appear (r); the largest, if they differ.</summary>
    public int RelativeDegree { get; }

    /// <summary>The relative degree of each output; null where no input reaches it.</summary>
    public IReadOnlyList<int?> OutputDegrees { get; }

    /// <summary>The gain g in y^(r) = f + g·u, with a row for each output.</summary>
    public IReadOnlyList<IReadOnlyList<double>> InputGain { get; }

    /// <summary>The outputs at the point.</summary>
    public IReadOnlyList<double> Outputs { get; }

    /// <summary>The zeros of the linearised model; null if it hides its state or the method does not apply.</summary>
    public IReadOnlyList<Complex>? Zeros => zeros.Value;

    /// <summary>The poles of the linearised model; null if it hides its state.</summary>
    public IReadOnlyList<Complex>? Poles => poles.Value;

    /// <summary>What the zeros say of the internal dynamics.</summary>
    public ZeroDynamics ZeroDynamics => Zeros is null ? ZeroDynamics.Unknown
        : Zeros.Any(zero => zero.Real > 0) ? ZeroDynamics.Unstable
        : Zeros.Any(zero => zero.Real == 0) ? ZeroDynamics.Marginal
        : ZeroDynamics.Stable;

    /// <summary>What the user should know about the zero dynamics, or null.</summary>
    public string? Warning => ZeroDynamics switch
    {
        ZeroDynamics.Unstable => "The zero dynamics are unstable: while the output tracks, hidden states and the input grow without bound. "
            + "The guarantee does not hold, and the funnel will probably be left. Track another output, such as one nearer to the actuator.",
        ZeroDynamics.Marginal => "A zero lies on the imaginary axis, so a hidden state may drift or swing while the output tracks. "
            + "That is often harmless, as with the angle of a shaft whose speed is controlled.",
        _ => null,
    };

    internal Linearization? Linearization { get; }

    /// <summary>g⁻¹, for a suitable plant.</summary>
    internal Matrix InverseGain { get; }

    /// <summary>Analyses a model at its initial state.</summary>
    /// <param name="model">The model, standing at its start, where it is left.</param>
    /// <param name="time">The start time.</param>
    /// <param name="input">The input to analyse at. The default is 0.</param>
    /// <param name="inputScale">For a stepped model: the typical size of each input. The default is its own size, and at least 1.</param>
    /// <param name="timeScale">For a stepped model: the longest step to try, which must be long enough to show a response.</param>
    /// <exception cref="FmpcException">The model cannot be evaluated there.</exception>
    public static PlantAnalysis Of(
        IPredictionModel model, double time = 0, IReadOnlyList<double>? input = null, IReadOnlyList<double>? inputScale = null,
        double timeScale = 1)
    {
        ArgumentNullException.ThrowIfNull(model);
        double[] at = [.. input ?? new double[model.InputCount]];
        double[] state = model is IOdeModel ode ? ode.InitialState.ToArray() : [];
        return Of(model, time, state, at, [.. inputScale ?? at.Select(value => Math.Max(1, Math.Abs(value)))], timeScale);
    }

    /// <summary>Analyses at a given state, and saves the model's memory in <see cref="Simulator.Now"/>.</summary>
    internal static PlantAnalysis Of(
        IPredictionModel model, double time, double[] state, double[] input, double[] inputScale, double longestStep)
    {
        double[] outputs = new double[model.OutputCount];
        if ((model as IHybridModel)?.Update(time, state, input) == false || (model as IModelMemory)?.Save(Simulator.Now) == false
            || (model as ISteppedModel)?.ReadOutputs(outputs) == false)
        {
            throw new FmpcException("The model fails at its start, or cannot save its state. Check its parameters and start values.");
        }

        if (model is ISteppedModel stepped and not IOdeModel)
        {
            return new(SteppedResponses.Of(stepped, time, input, inputScale, longestStep), model.InputCount, outputs, null);
        }

        var linear = new Linearization((IOdeModel)model, time, state, input);
        return new([.. outputs.Select((_, i) => OutputResponse.Of(linear, i))], model.InputCount, linear.Value[state.Length..], linear);
    }

    internal static string ExplainCounts(int inputs, int outputs) =>
        $"Unequal numbers of inputs ({inputs}) and outputs ({outputs}): the method needs one input for each output. Name as many of each, and at least one.";

    /// <summary>Judges by |g⁻¹|·|g|, whose diagonal does not depend on the units of inputs and outputs.</summary>
    private static bool IsSingular(Matrix gain, double limit) =>
        LinearSystem.Invert(gain) is not { } inverse
        || Enumerable.Range(0, gain.Rows).Any(i => (inverse.Map(Math.Abs) * gain.Map(Math.Abs))[i, i] > limit);

    private string Explain(int inputs)
    {
        string Which(int? degree) => OutputDegrees.Count == 1 ? "The output" : $"Output {OutputDegrees.ToList().IndexOf(degree) + 1}";
        return Verdict switch
        {
            PlantVerdict.NotSquare => ExplainCounts(inputs, OutputDegrees.Count),
            PlantVerdict.DirectFeedthrough => $"{Which(0)} has direct feedthrough: it jumps when the input does (relative degree 0). "
                + "Track a variable further from the input, such as a speed or a position, or add the actuator's lag to the model.",
            PlantVerdict.NoResponse => $"{Which(null)} shows no response to the input at the start state. "
                + "Choose another input or output, or start values or an input_offset at which the input acts.",
            PlantVerdict.MixedRelativeDegree =>
                $"The outputs have different relative degrees ({string.Join(", ", OutputDegrees)}), and the method needs one for all. "
                + "Track outputs of one kind, such as all positions or all speeds.",
            PlantVerdict.SingularGain => "The input gain is singular: the inputs cannot move the outputs independently at the start state. "
                + "Choose other inputs or outputs, or other start values.",
            _ => $"Funnel MPC applies: the relative degree is {RelativeDegree} and the input gain is invertible.",
        };
    }
}
