namespace Fmpc.FmuBridge.Import;

/// <summary>The names of instances, which say what each is for.</summary>
internal static class InstanceNames
{
    public const string Plant = "plant";
    public const string Model = "model";
    public const string Controller = "controller";

    /// <summary>An instance on which an FMU's habits are tried out. Its failures are findings, not faults.</summary>
    public const string Probe = "probe";
}
