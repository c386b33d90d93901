using System.Numerics;
using Fmpc.Controller.Analysis;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller;

/// <summary>How a plant departs from the paper's class, if it does. Only one with no response cannot be controlled.</summary>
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
    /// <summary>The model hides its state, is very large, or has no independent input for each output.</summary>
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
    private readonly bool degreeVaries;

    /// <param name="point">The model at its start.</param>
    /// <param name="outputs">The outputs in question.</param>
    internal PlantAnalysis(OperatingPoint point, int[] outputs)
    {
        int inputs = point.Input.Length;
        Linearization = point.Linearization;
        Input = point.Input;
        Outputs = [.. outputs.Select(i => point.Outputs[i])];
        OutputDegrees = [.. outputs.Select(i => point.Responses[i].Degree)];
        InputGain = [.. outputs.Select(i => point.Responses[i].Gain)];
        RelativeDegree = OutputDegrees.Max() ?? 0;
        IsControllable = inputs > 0 && outputs.Length > 0 && !OutputDegrees.Contains(null);
        degreeVaries = outputs.Any(i => point.NearbyDegrees[i] < point.Responses[i].Degree);
        Matrix gain = Matrix.Build(outputs.Length, inputs, (i, j) => InputGain[i][j]);
        InverseGain = IsControllable
            ? RightInverse.Of(gain, point.InputScale, point.Linearization is null ? 1e3 : 1e7)
            : null;
        Verdict = outputs.Length != inputs || inputs == 0 ? PlantVerdict.NotSquare
            : OutputDegrees.Contains(0) ? PlantVerdict.DirectFeedthrough
            : !IsControllable ? PlantVerdict.NoResponse
            : OutputDegrees.Distinct().Count() > 1 ? PlantVerdict.MixedRelativeDegree
            : InverseGain is null ? PlantVerdict.SingularGain
            : PlantVerdict.Suitable;
        Explanation = Explain(inputs);
        poles = new(() => point.Linearization is { } model ? Spectrum.Poles(model) : null);
        zeros = new(() => point.Linearization is { } model && InverseGain is { } inverse
            ? Spectrum.Zeros(model, [.. outputs.Select(i => (i, point.Responses[i].Degree!.Value))], Inverses(inverse))
            : null);

        Matrix[] Inverses(Matrix first) => inputs == outputs.Length ? [first]
            : [first, RightInverse.Of(gain, [.. point.InputScale.Select((scale, j) => scale * (2 + Math.Sin(j + 1)))],
                1e9) ?? first];
    }

    /// <summary>Whether some input reaches every output. The controller takes any such plant, whatever the verdict.</summary>
    public bool IsControllable { get; }

    /// <summary>What puts a funnel on these outputs outside the theorem, as a clause; null if nothing does.</summary>
    public string? WhyUnproven => !IsControllable ? "no input is seen to reach a variable"
        : OutputDegrees.Contains(0) ? "a variable jumps with the input"
        : Outputs.Count > Input.Count ? "there are fewer inputs than promised variables"
        : InverseGain is null ? "the input gain is singular"
        : degreeVaries ? "the relative degree is lower away from the start"
        : ZeroDynamics == ZeroDynamics.Unstable ? "the zero dynamics are unstable"
        : null;

    /// <summary>
    /// The input at which the model was analysed. It is another than the one asked for if the model does not answer
    /// there.
    /// </summary>
    public IReadOnlyList<double> Input { get; }

    /// <summary>Whether the plant is of the paper's class.</summary>
    public PlantVerdict Verdict { get; }

    /// <summary>The verdict in plain words, with the cure.</summary>
    public string Explanation { get; }

    /// <summary>
    /// How often the outputs must be differentiated before the inputs appear (r); the largest, if they differ.
    /// </summary>
    public int RelativeDegree { get; }

    /// <summary>The relative degree of each output; null where no input reaches it.</summary>
    public IReadOnlyList<int?> OutputDegrees { get; }

    /// <summary>The gain g in y^(r) = f + g·u, with a row for each output.</summary>
    public IReadOnlyList<IReadOnlyList<double>> InputGain { get; }

    /// <summary>The outputs at the point.</summary>
    public IReadOnlyList<double> Outputs { get; }

    /// <summary>The zeros of the linearised model; null if <see cref="ZeroDynamics"/> is unknown.</summary>
    public IReadOnlyList<Complex>? Zeros => zeros.Value;

    /// <summary>The poles of the linearised model; null if it hides its state or is very large.</summary>
    public IReadOnlyList<Complex>? Poles => poles.Value;

    /// <summary>What the zeros say of the internal dynamics.</summary>
    public ZeroDynamics ZeroDynamics => Zeros is null ? ZeroDynamics.Unknown
        : Zeros.Any(zero => zero.Real > 0) ? ZeroDynamics.Unstable
        : Zeros.Any(zero => zero.Real == 0) ? ZeroDynamics.Marginal
        : ZeroDynamics.Stable;

    /// <summary>What the user should know about the zero dynamics, or null.</summary>
    public string? Warning => ZeroDynamics switch
    {
        ZeroDynamics.Unstable =>
            "The zero dynamics are unstable: to move one way, the output must first move the other. "
            + "The guarantee does not hold, so only a run shows whether the funnel does. A reference slower than the zero, or a set point "
            + "with time to settle, usually holds with the default horizon.",
        ZeroDynamics.Marginal =>
            "A zero lies on the imaginary axis, so a hidden state may drift or swing while the output tracks. "
            + "That is often harmless, as with the angle of a shaft whose speed is controlled.",
        _ => null,
    };

    internal Integration.Linearization? Linearization { get; }

    /// <summary>
    /// A right inverse of g that takes the least of each input's scale; null unless the rows of g are independent.
    /// </summary>
    internal Matrix? InverseGain { get; }

    /// <summary>Analyses a model at its initial state.</summary>
    /// <param name="model">The model, standing at its start, where it is left.</param>
    /// <param name="time">The start time.</param>
    /// <param name="input">The input to analyse at. The default is 0.</param>
    /// <param name="inputScale">The typical size of each input: a model that does not answer is probed that far on
    /// either side. The default is its own size, and at least 1.</param>
    /// <param name="timeScale">For a stepped model: the longest step to try, which must be long enough to show a
    /// response.</param>
    /// <exception cref="FmpcException">The model cannot be evaluated there.</exception>
    public static PlantAnalysis Of(
        IPredictionModel model, double time = 0, IReadOnlyList<double>? input = null,
        IReadOnlyList<double>? inputScale = null,
        double timeScale = 1)
    {
        ArgumentNullException.ThrowIfNull(model);
        double[] at = [.. input ?? new double[model.InputCount]];
        double[] state = model is IOdeModel ode ? ode.InitialState.ToArray() : [];
        double[] scale = [.. inputScale ?? at.Select(value => Math.Max(1, Math.Abs(value)))];
        var point = OperatingPoint.Find(
            model, time, state, [at, .. OperatingPoint.Across(at, scale)], scale, timeScale, model.OutputCount);
        return new(point, [.. Enumerable.Range(0, model.OutputCount)]);
    }

    private string Explain(int inputs)
    {
        string Which(int? degree) =>
            OutputDegrees.Count == 1 ? "The output" : $"Output {OutputDegrees.ToList().IndexOf(degree) + 1}";
        const string Unproven = "The controller does what it can, and only a run shows whether the funnel holds.";
        string independence = InverseGain is null
            ? $"The input gain is singular: the inputs cannot move the outputs independently at the start state. {Unproven}"
            : "The inputs move the outputs independently.";
        return Verdict switch
        {
            _ when inputs == 0 || Outputs.Count == 0 => "There is no input or no output. Name at least one of each.",
            _ when !IsControllable =>
                $"{Which(null)} shows no response to the input at the start state, anywhere in the input's range. "
                + "Choose another input or output, or start values at which the input acts.",
            PlantVerdict.NotSquare when inputs < Outputs.Count =>
                $"There are fewer inputs ({inputs}) than outputs ({Outputs.Count}). {Unproven}",
            PlantVerdict.NotSquare =>
                $"Funnel MPC applies, with more inputs ({inputs}) than outputs ({Outputs.Count}). {independence}",
            PlantVerdict.DirectFeedthrough =>
                $"{Which(0)} has direct feedthrough: it jumps when the input does (relative degree 0). {Unproven}",
            PlantVerdict.MixedRelativeDegree =>
                $"Funnel MPC applies, with a chain for each relative degree ({string.Join(", ", OutputDegrees)}). {independence}",
            PlantVerdict.SingularGain => independence,
            _ => $"Funnel MPC applies: the relative degree is {RelativeDegree} and the input gain is invertible.",
        };
    }
}
