namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Compares times. The allowance is a share of a span of time, and the few last bits: a run is the same on day 200 as
/// on day 0.
/// </summary>
internal static class Instants
{
    /// <summary>By how much two ways to compute a time may differ.</summary>
    public static double Rounding(double time) => double.IsFinite(time) ? 1e-15 * Math.Abs(time) : 0;

    /// <summary>Whether two times are one, judged against their distance from an earlier one.</summary>
    public static bool AreSame(double left, double right, double since) => left == right
        || Math.Abs(left - right) <= (1e-7 * Math.Abs(Math.Min(left, right) - since)) + Rounding(left);
}
