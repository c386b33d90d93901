using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;
using static Fmpc.FmuBridge.Tuning.Rounding;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>The numbers of a first scenario for a channel. They are rounded only as they are written.</summary>
internal sealed record ScenarioDraft
{
    /// <summary>The run lasts this many times <see cref="TimeScale"/>: about two periods of the wave.</summary>
    public const int Length = 12;

    public required Channel Channel { get; init; }

    public required IReadOnlyList<FmuVariable> Measured { get; init; }

    public required double StartTime { get; init; }

    /// <summary>The time in which the reference moves and the funnel narrows.</summary>
    public required double TimeScale { get; init; }

    public required double Shift { get; init; }

    /// <summary>What the shift must be a multiple of, for a co-simulation with a fixed step.</summary>
    public required double? Grid { get; init; }

    /// <summary>How far each reference moves from its output's start value, with the sign of its first move.</summary>
    public required double[] Moves { get; init; }

    /// <summary>The slope of a ramp that is added to each reference, for outputs that cannot stand still. Otherwise null.</summary>
    public double[]? Rates { get; init; }

    /// <summary>Whether the references swing about the start. Otherwise they move to a new level, which needs input to one side only.</summary>
    public required bool IsWave { get; init; }

    /// <summary>For each output, about the funnel's first width. It narrows to a tenth of that.</summary>
    public required double[] Widths { get; init; }

    /// <summary>For each input, the value about which it works.</summary>
    public required double[] Offsets { get; init; }

    /// <summary>For each input, how far it may go from its offset, within the range that the FMU declares.</summary>
    public required double[] Reaches { get; init; }

    /// <summary>Whether the references move well beyond the funnel's final width, so that holding it shows something.</summary>
    public bool IsDemanding => Moves.Zip(Widths).All(pair => Math.Abs(pair.First) > 0.3 * pair.Second);

    public double Min(int input) => Math.Max(Offset(input) - Up(Reaches[input]), Channel.Inputs[input].Min ?? double.NegativeInfinity);

    public double Max(int input) => Math.Min(Offset(input) + Up(Reaches[input]), Channel.Inputs[input].Max ?? double.PositiveInfinity);

    /// <summary>The scenario file.</summary>
    /// <param name="fmu">The path of the FMU, as the file is to name it.</param>
    /// <param name="parameters">Values to set in the plant.</param>
    /// <param name="notes">Lines for the comment at the top.</param>
    public string ToToml(string fmu, IReadOnlyDictionary<string, ParameterValue> parameters, IEnumerable<string> notes)
    {
        double scale = Down(1.5 * TimeScale), shift = Down(Math.Min(1.5 * Shift, scale / 20));
        shift = Grid is double grid ? grid * Math.Max(1, Math.Floor((shift / grid) + 1e-9)) : shift;
        double[] sizes = [.. Widths.Select(Down)];
        double unit = sizes.Length == 1 ? sizes[0] : 1;
        string time = StartTime == 0 ? "t" : $"(t {(StartTime < 0 ? '+' : '-')} {Text(Math.Abs(StartTime))})";
        string?[] lines =
        [
            .. notes.Select(note => $"# {SafeText.Line(note)}"),
            "",
            "[plant]",
            $"fmu = {SafeText.Toml(fmu)}",
            Commented($"inputs = {List(Channel.Inputs)}", "what the controller drives" + Units(Channel.Inputs)),
            Commented($"outputs = {List(Channel.Outputs)}", "what must follow the reference" + Units(Channel.Outputs)),
            Commented($"measured = {List(Measured)}", "what the controller sees; it estimates the rest"),
            parameters.Count == 0
                ? null
                : $"parameters = {{ {string.Join(", ", parameters.Select(pair => $"{Key(pair.Key)} = {Value(pair.Value)}"))} }}",
            "",
            Commented("[reference]", "a formula of t, a number, or { table = \"profile.csv\" }"),
            .. Channel.Outputs.Select((output, i) => $"{Key(output.Name)} = \"{Reference(i, sizes[i], Over(time, scale))}{Ramp(i, time)}\""),
            "",
            Commented("[funnel]", "the error must stay below this boundary: wide at first, then narrow"),
            $"boundary = \"{Text(unit / 10)} + {Factor(unit)}exp(-{Over("t", scale)})\"",
            sizes.Length == 1 ? null : Commented($"scale = {Numbers(sizes)}", "each output's error is divided by this"),
            "",
            "[controller]",
            Commented($"shift = {Text(shift)}", "time between two solves"),
            .. Bounds(),
            "",
            "[simulation]",
            StartTime == 0 ? null : $"start = {Text(StartTime)}",
            $"stop = {Text(StartTime + (Math.Ceiling((Length * scale / shift) - 1e-9) * shift))}",
        ];
        return string.Concat(lines.OfType<string>().Select(line => line + "\n")).TrimStart();
    }

    private static string Commented(string line, string comment) => $"{line,-38}  # {SafeText.Line(comment)}";

    private static string Key(string name) =>
        name.Length > 0 && name.All(c => char.IsAsciiLetterOrDigit(c) || c == '_') ? name : SafeText.Toml(name);

    private static string List(IEnumerable<FmuVariable> variables) =>
        $"[{string.Join(", ", variables.Select(variable => SafeText.Toml(variable.Name)))}]";

    private static string Units(IReadOnlyList<FmuVariable> variables) =>
        variables.All(variable => variable.Unit is null or "1")
            ? ""
            : $" ({string.Join(", ", variables.Select(variable => variable.Unit ?? "1"))})";

    private static string Numbers(IEnumerable<double> values) =>
        values.Select(Text).ToArray() is var texts && texts is [string one] ? one : $"[{string.Join(", ", texts)}]";

    private static string Value(ParameterValue value) => value.Text is null ? Numbers(value.Numbers) : SafeText.Toml(value.Text);

    private static string Factor(double value) => value == 1 ? "" : $"{Text(value)}*";

    private static string Over(string time, double scale) => scale <= 1 ? Factor(1 / scale) + time : $"{time}/{Text(scale)}";

    private double Offset(int input) => Math.Clamp(
        Against(Offsets[input], 10 * Reaches[input]),
        Channel.Inputs[input].Min ?? double.NegativeInfinity,
        Math.Max(Channel.Inputs[input].Min ?? double.NegativeInfinity, Channel.Inputs[input].Max ?? double.PositiveInfinity));

    private string Reference(int output, double size, string phase)
    {
        double start = Against(Channel.Analysis.Outputs[output], size), move = Moves[output];
        string shape = IsWave ? $"sin({phase})" : $"(1 - exp(-{phase}))";
        return (start != 0 ? $"{Text(start)} {(move < 0 ? '-' : '+')} " : move < 0 ? "-" : "")
            + Factor(IsWave ? Down(Math.Abs(move)) : ToDigits(Math.Abs(move), 2)) + shape;
    }

    private string Ramp(int output, string time) => Rates?[output] is double rate and not 0
        ? $" {(rate < 0 ? '-' : '+')} {Factor(ToDigits(Math.Abs(rate), 2))}{time}"
        : "";

    private string[] Bounds()
    {
        int[] inputs = [.. Enumerable.Range(0, Offsets.Length)];
        return inputs is [0] && Offset(0) == 0 && Min(0) == -Max(0)
            ? [Commented($"input_limit = {Text(Max(0))}", "the largest input; put in what your actuator can do")]
            : [
                Commented($"input_min = {Numbers(inputs.Select(Min))}", "the input's range; put in what your actuator can do"),
                $"input_max = {Numbers(inputs.Select(Max))}",
                .. inputs.All(i => Offset(i) == 0)
                    ? []
                    : new[] { Commented($"input_offset = {Numbers(inputs.Select(Offset))}", "the input that costs nothing") },
            ];
    }
}
