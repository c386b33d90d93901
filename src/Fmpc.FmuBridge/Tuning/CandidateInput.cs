using System.Text.RegularExpressions;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>What speaks for an input being an actuator, the strongest first. FMI itself does not say.</summary>
internal enum InputEvidence
{
    /// <summary>It has a declared range.</summary>
    Range,

    /// <summary>Its name or description is that of an actuator.</summary>
    Wording,

    None,

    /// <summary>It is a temperature without a range, as those of the surroundings are.</summary>
    Temperature,

    /// <summary>Its name or description is that of a disturbance.</summary>
    Disturbance,
}

/// <summary>An input, with what its declaration tells of its role and its size.</summary>
/// <param name="Variable">The declaration.</param>
/// <param name="Index">Its position among the inputs of the survey.</param>
/// <param name="Start">Its start value.</param>
internal sealed partial record CandidateInput(FmuVariable Variable, int Index, double Start)
{
    private const string Surroundings =
        "disturb|dist($|[^a])|nois|amb(ient|$|[^a-z])|outdoor|outside|environ|weather|wind($|[^io])|solar|slope";
    private const string Loads = "load|leak|demand|occup";
    private const string OneWay = "valve|fan|pump|heat|cool|boiler|throttle|thrust|brake";
    private const string TwoWay = "actuat|command|cmd|control|servo|motor|steer|volt|torque|force|pedal";

    public string Name => Variable.Name;

    /// <summary>Whether its range comes from experiments, and not from its declaration.</summary>
    public bool IsRangeFound { get; init; }

    /// <summary>Such a range, in a sentence.</summary>
    public string Window =>
        $"'{SafeText.Line(Name)}' does nothing near its start value {Rounding.Text(Start)}, and was "
        + $"seen to act from {Rounding.Text(Min)} to {Rounding.Text(Max)}. If other inputs start as far from their "
        + "working point, give them values with --set.";

    public bool HasRange => Variable.HasOwnRange(Start);

    public InputEvidence Evidence => Hint switch
    {
        "surroundings" => InputEvidence.Disturbance,
        _ when HasRange => InputEvidence.Range,
        "load" => InputEvidence.Disturbance,
        _ when Variable.IsTemperature() => InputEvidence.Temperature,
        null => InputEvidence.None,
        _ => InputEvidence.Wording,
    };

    public bool IsActuator => Evidence <= InputEvidence.Wording;

    /// <summary>Whether <see cref="Scale"/> is more than a guess.</summary>
    public bool HasScale => HasRange || Variable.Nominal is not null || IsOpening;

    /// <summary>How far the input may be moved.</summary>
    public double Scale => HasRange ? Variable.Span!.Value
        : Variable.IsTemperature() ? 10
        : 2 * Variable.Nominal ?? (Start == 0 || IsOpening ? 1 : Math.Abs(Start));

    /// <summary>The declared minimum. Without one, what works only one way stops at 0.</summary>
    public double Min => Variable.Min ?? (IsOneWay ? 0 : double.NegativeInfinity);

    public double Max => Variable.Max ?? (IsOpening ? 1 : double.PositiveInfinity);

    private bool IsOneWay => Hint == "oneWay" && Start >= 0 && !Variable.IsTemperature();

    /// <summary>A valve or a fan with no unit and no size is taken to run from 0 to 1.</summary>
    private bool IsOpening =>
        Start is >= 0 and <= 1 && Variable is { Unit: null or "1", Nominal: null, Max: null }
            && Opening().IsMatch(Name);

    /// <summary>
    /// In a name, a disturbance's word decides wherever it stands. In a description, the first word decides.
    /// </summary>
    private string? Hint =>
        KindOf(DisturbanceWord().Match(Name)) ?? KindOf(AnyWord().Match($"{Name} {Variable.Description}"));

    public static InputEvidence EvidenceOf(FmuVariable input) =>
        new CandidateInput(input, 0, input.Start ?? 0).Evidence;

    /// <summary>
    /// A value that lies well inside the range, and off the start, where a closed valve or stiction may hide the input.
    /// </summary>
    public double Inside(int side) => double.IsFinite(Max - Min) && (HasRange || IsOpening)
        ? (Min + Max) / 2 is double middle && Math.Abs(middle - Start) > Scale / 8 ? middle
        : middle + (side * Scale / 4)
        : Start + Towards(Start, side * Scale / 2);

    /// <summary>Whether both are elements of one array.</summary>
    public bool IsSiblingOf(CandidateInput other) =>
        Name.EndsWith(']') && other.Name.StartsWith(Name[..(Name.LastIndexOf('[') + 1)], StringComparison.Ordinal);

    /// <summary>A change from a value, reversed if it would leave the range.</summary>
    public double Towards(double from, double change) => from + change > Max || from + change < Min ? -change : change;

    public double Clamp(double value) => Math.Max(Min, Math.Min(Max, value));

    private static string? KindOf(Match match) =>
        match.Groups.Values.Skip(1).FirstOrDefault(group => group.Success)?.Name;

    [GeneratedRegex($"(?<surroundings>{Surroundings})|(?<load>{Loads})",
        RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture)]
    private static partial Regex DisturbanceWord();

    [GeneratedRegex(
        $"(?<surroundings>{Surroundings})|(?<load>{Loads})|(?<oneWay>{OneWay})|(?<twoWay>{TwoWay})",
        RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture)]
    private static partial Regex AnyWord();

    [GeneratedRegex("valve|fan|throttle", RegexOptions.IgnoreCase)]
    private static partial Regex Opening();
}
