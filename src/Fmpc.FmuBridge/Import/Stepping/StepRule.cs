namespace Fmpc.FmuBridge.Import;

/// <summary>How a co-simulation must be stepped, where that is not what it declares.</summary>
/// <param name="Step">The length of every step, if there is to be only one.</param>
/// <param name="Lead">
/// Added to each communication point after the first. An FMU that loops until its own sum of steps has passed that
/// point takes a step too many or too few whenever rounding decides, unless the point lies a little off its grid.
/// </param>
/// <param name="HidesRollback">Whether to tell the FMU that no earlier state will be restored, since it otherwise
/// stands still.</param>
internal sealed record StepRule(double? Step, double Lead = 0, bool HidesRollback = false)
{
    public static StepRule None { get; } = new((double?)null);
}
