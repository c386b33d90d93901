namespace Fmpc.Cli.Shell;

/// <summary>What the process returns. Scripts rely on these numbers.</summary>
internal static class ExitStatus
{
    /// <summary>The command did its job; a run held its funnel.</summary>
    public const int Success = 0;

    /// <summary>It ran, but the funnel was left, a solve failed or an FMU stopped.</summary>
    public const int Failed = 1;

    public const int BadInput = 2;

    public const int InternalError = 70;

    public const int Cancelled = 130;
}
