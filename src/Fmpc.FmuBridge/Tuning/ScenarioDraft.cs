using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;
using static Fmpc.FmuBridge.Tuning.Rounding;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>
/// A first scenario: the outputs hold a set point, and then step to another. The controller's own defaults do the rest.
/// </summary>
internal sealed record ScenarioDraft
{
    /// <summary>The most shifts that a run may have, only to outlast the plant's slowest lag.</summary>
    private const int MostShifts = 2500;

    public required IReadOnlyList<Drive> Drives { get; init; }

    public required IReadOnlyList<Goal> Goals { get; init; }

    public required IReadOnlyList<FmuVariable> Measured { get; init; }

    /// <summary>About the time that a step may take.</summary>
    public required double Pace { get; init; }

    /// <summary>The time in which the plant's lags and delays die away.</summary>
    public required double Slowest { get; init; }

    /// <summary>The longest shift that the plant allows.</summary>
    public required double LongestShift { get; init; }

    /// <summary>What the shift must be a multiple of, for a co-simulation with a fixed step.</summary>
    public required double? Grid { get; init; }

    public double StartTime { get; init; }

    public double ShiftsPerPace { get; init; } = 30;

    /// <summary>The boundary as a share of the step.</summary>
    public double Width { get; init; } = 0.1;

    /// <summary>Whether the first set point lies off the start, so that it takes time to reach too.</summary>
    public bool LeadsIn { get; init; }

    /// <summary>Whether the run has as few solves as will show a step, because each is dear.</summary>
    public bool IsBrief { get; private init; }

    /// <summary>Whether the funnel starts wide enough for each surge, and the step waits for it to close.</summary>
    public bool WaitsForSurge { get; init; }

    public double Settle => Nearest(Math.Max(Pace, 12 * Grid ?? 0));

    public double Shift =>
        Down(Math.Min(Settle / ShiftsPerPace * (IsBrief ? 2.5 : 1), LongestShift)) is var shift && Grid is double grid
        ? ToDigits(grid * Math.Max(1, Math.Floor((shift / grid) + 1e-9)), 12)
        : shift;

    /// <summary>The time from the start to the step.</summary>
    public double Lead => Math.Max(
        (LeadsIn ? 2 : 0.5) * Settle,
        WaitsForSurge ? Goals.Max(goal => goal.Surge?.End(Width * goal.Move, Settle)) ?? 0 : 0);

    public double Duration
    {
        get
        {
            double wanted = Math.Max(
                Lead + ((Goals.Any(goal => goal.IsWave) ? 6 : IsBrief ? 1.5 : 2.5) * Settle),
                IsBrief ? 0 : Math.Min(Lead + Slowest, MostShifts * Shift));
            return Math.Ceiling((Up(wanted) / Shift) - 1e-9) * Shift;
        }
    }

    /// <summary>A smaller step in half the time, which also halves the horizon, in a run with few solves.</summary>
    public ScenarioDraft Brief() => this with
    {
        IsBrief = true,
        Pace = LeadsIn ? Pace : Pace / 2,
        Goals = LeadsIn ? Goals : [.. Goals.Select(goal => goal.WithMove(goal.Move / 4))],
    };

    /// <summary>The scenario file.</summary>
    /// <param name="fmu">The path of the FMU, as the file is to name it.</param>
    /// <param name="linearModel">The same for the model, if the FMU is not its own.</param>
    /// <param name="parameters">Values to set in the plant.</param>
    /// <param name="notes">Lines for the comment at the top.</param>
    public string ToToml(
        string fmu, string? linearModel, IReadOnlyDictionary<string, ParameterValue> parameters,
        IEnumerable<string> notes)
    {
        FmuVariable[] inputs =
            [.. Drives.Select(drive => drive.Input.Variable)], outputs = [.. Goals.Select(goal => goal.Output)];
        string time = StartTime == 0 ? "t" : $"(t {(StartTime < 0 ? '+' : '-')} {Text(Math.Abs(StartTime))})";
        double timeScale = Nearest(Settle / 2);
        double? surge = WaitsForSurge ? Settle : null;
        string boundary = Goals is [Goal only] ? only.Boundary(Width, timeScale, surge)
            : Table(Goals.Select(goal => (goal.Output.Name, goal.Boundary(Width, timeScale, surge))));
        string?[] lines =
        [
            .. notes.Select(note => $"# {SafeText.Line(note)}"),
            "",
            "[plant]",
            $"fmu = {SafeText.Toml(fmu)}",
            Commented($"inputs = {List(inputs)}", "what the controller drives" + Units(inputs)),
            Commented($"outputs = {List(outputs)}", "what must follow the reference" + Units(outputs)),
            Commented($"measured = {List(linearModel is null ? Measured : outputs)}",
                "what the controller sees; it estimates the rest"),
            parameters.Count == 0 ? null
                : $"parameters = {Table(parameters.Select(pair => (pair.Key, Value(pair.Value))))}",
            linearModel is null
                ? null : "\n[model]\n"
                    + Commented($"linear = {SafeText.Toml(linearModel)}", "what the controller predicts with"),
            "",
            Commented("[reference]", "a formula of t, a number, or { table = \"profile.csv\" }"),
            .. Goals.Select(goal =>
                $"{Key(goal.Output.Name)} = \"{goal.Reference(time, Text(StartTime + Lead), timeScale)}\""),
            "",
            "[funnel]",
            Commented($"boundary = {boundary}", "the error must stay below this"),
            Goals.All(goal => goal.IsWave)
                ? null : Commented($"settle = {Text(Settle)}", "the time that a change of set point may take"),
            "",
            "[controller]",
            Commented($"shift = {Text(Shift)}", "time between two solves"),
            .. Bounds(),
            "",
            "[simulation]",
            StartTime == 0 ? null : $"start = {Text(StartTime)}",
            $"stop = {Text(StartTime + Duration)}",
        ];
        return string.Concat(lines.OfType<string>().Select(line => line + "\n")).TrimStart();
    }

    private static string Commented(string line, string comment) => $"{line,-38}  # {SafeText.Line(comment)}";

    private static string Key(string name) =>
        name.Length > 0 && name.All(c => char.IsAsciiLetterOrDigit(c) || c == '_') ? name : SafeText.Toml(name);

    private static string Table(IEnumerable<(string Name, string Value)> entries) =>
        $"{{ {string.Join(", ", entries.Select(entry => $"{Key(entry.Name)} = {entry.Value}"))} }}";

    private static string List(IEnumerable<FmuVariable> variables) =>
        $"[{string.Join(", ", variables.Select(variable => SafeText.Toml(variable.Name)))}]";

    private static string Units(IReadOnlyList<FmuVariable> variables) =>
        variables.All(variable => variable.Unit is null or "1")
            ? ""
            : $" ({string.Join(", ", variables.Select(variable => variable.Unit ?? "1"))})";

    private static string Numbers(IEnumerable<double> values) =>
        values.Select(Text).ToArray() is var texts && texts is [string one] ? one : $"[{string.Join(", ", texts)}]";

    private static string Value(ParameterValue value) =>
        value.Text is null ? Numbers(value.Numbers) : SafeText.Toml(value.Text);

    private string?[] Bounds()
    {
        string source = Drives.Any(drive => drive.Input.IsRangeFound) ? "in which it was seen to act"
            : Drives.All(drive => drive.Input.HasRange) ? "as the FMU declares it"
            : "a guess: put in what your actuator can do";
        return Drives is [{ Middle: 0 } only] && only.Min == -only.Max
            ? [Commented($"input_limit = {Text(only.Max)}", $"the largest input, {source}")]
            : [
                Commented($"input_min = {Numbers(Drives.Select(drive => drive.Min))}", $"the input's range, {source}"),
                $"input_max = {Numbers(Drives.Select(drive => drive.Max))}",
                Drives.All(drive => drive.Middle == 0) ? null
                    : Commented($"input_offset = {Numbers(Drives.Select(drive => drive.Middle))}",
                        "the input that costs nothing"),
            ];
    }
}
