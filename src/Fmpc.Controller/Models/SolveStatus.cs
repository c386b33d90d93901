namespace Fmpc.Controller;

/// <summary>
/// How a solve ended. The input is finite and within its bounds after each. The numbers are fixed: the FMU shows them.
/// </summary>
public enum SolveStatus
{
    /// <summary>The controller is switched off, and its input follows the applied one. This is no failure.</summary>
    Off = -1,

    /// <summary>The plan is optimal and stays inside the funnel.</summary>
    Solved = 0,

    /// <summary>The iterations ran out, or stalled. The plan stays inside the funnel, so this is no failure.</summary>
    IterationLimit = 1,

    /// <summary>
    /// No input within the bounds was found that keeps the prediction inside the funnel. The one that leaves it least
    /// is applied.
    /// </summary>
    Infeasible = 2,

    /// <summary>The present state is already outside the funnel θ. The input steers back.</summary>
    OutsideFunnel = 3,

    /// <summary>The model could not be simulated from the present state. The previous plan goes on.</summary>
    ModelFailed = 4,

    /// <summary>
    /// A measurement was not a finite number, or too far off to believe. The plan starts from the other measurements
    /// and the model.
    /// </summary>
    BadMeasurement = 5,

    /// <summary>A limited variable is already beyond its limit. The input steers back.</summary>
    OutsideLimit = 6,
}

/// <summary>Questions about a <see cref="SolveStatus"/>.</summary>
public static class SolveStatusExtensions
{
    /// <summary>Whether the solve gives no assurance that the error stays in the funnel.</summary>
    public static bool IsFailure(this SolveStatus status) => status > SolveStatus.IterationLimit;

    /// <summary>The status in a few plain words, for a log or a report.</summary>
    public static string Describe(this SolveStatus status) => status switch
    {
        SolveStatus.Off => "switched off",
        SolveStatus.Solved => "solved",
        SolveStatus.IterationLimit => "stopped at the iteration limit, inside the funnel",
        SolveStatus.Infeasible =>
            "infeasible: no input within the bounds keeps the prediction inside the funnel and the limits",
        SolveStatus.OutsideFunnel => "the error or its rate is outside the funnel",
        SolveStatus.OutsideLimit => "a variable is beyond its limit",
        SolveStatus.ModelFailed => "the model failed during prediction",
        _ => "a measurement is not a finite number, or is implausible",
    };
}
