using System.Globalization;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// A call from which an FMU did not come back, because it crashed or never ended. A process that is told of it does not
/// make that call again but lets it fail, so the same work, done once more, ends in good order where it broke off.
/// </summary>
/// <param name="Source">The FMU's file, as messages name it.</param>
/// <param name="Role">The instance's name.</param>
/// <param name="Instance">Which instance of the process it was, counted from 1; null for all of this FMU in this
/// role.</param>
/// <param name="Function">The function, without the version's prefix.</param>
/// <param name="Time">The FMU's time, from which on the function fails; NaN if it had none yet.</param>
/// <param name="Message">What happened, in a sentence that names the FMU and the call.</param>
internal sealed record LostCall(string Source, string Role, int? Instance, string Function, double Time, string Message)
{
    /// <summary>
    /// Whether the work can do without: tidying up, serialising a state, and all that is done to learn an FMU's habits.
    /// </summary>
    public bool IsDispensable => Role == InstanceNames.Probe || IsDispensableFunction;

    private bool IsDispensableFunction =>
        Function is "Terminate" or "FreeInstance" or FmiFunction.Unload
            || Function.Contains("erialize", StringComparison.Ordinal);

    public static LostCall Parse(string line)
    {
        string[] parts = [.. line.Split(' ').Select(Uri.UnescapeDataString)];
        int? instance = parts[2] == "" ? null : int.Parse(parts[2], CultureInfo.InvariantCulture);
        return new(parts[0], parts[1], instance, parts[3], double.Parse(parts[4], CultureInfo.InvariantCulture),
            parts[5]);
    }

    /// <summary>One line for <see cref="Parse"/>.</summary>
    public string ToLine()
    {
        string[] parts =
            [Source, Role, $"{Instance}", Function, Time.ToString("R", CultureInfo.InvariantCulture), Message];
        return string.Join(' ', parts.Select(Uri.EscapeDataString));
    }

    public bool Concerns(string source, string role, int instance) =>
        source == Source && (IsDispensableFunction || (role == Role && (Instance ?? instance) == instance));

    public bool IsDueAt(double time) => IsDispensableFunction || !(time < Time);
}
