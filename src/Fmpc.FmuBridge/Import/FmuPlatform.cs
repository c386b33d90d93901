using System.Runtime.InteropServices;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// An operating system and processor, with the folder under <c>binaries/</c> that each FMI version gives it.
/// </summary>
internal sealed record FmuPlatform(string Fmi2Folder, string Fmi3Folder, string Extension)
{
    public static FmuPlatform Linux64 { get; } = new("linux64", "x86_64-linux", ".so");

    public static FmuPlatform Win64 { get; } = new("win64", "x86_64-windows", ".dll");

    /// <summary>The platform of this process.</summary>
    public static FmuPlatform Current { get; } = Detect();

    public string Folder(int fmiVersion) => fmiVersion == 2 ? Fmi2Folder : Fmi3Folder;

    /// <summary>
    /// Whether a folder under <c>binaries/</c> is for another operating system. An FMU may run a 32-bit helper for this one.
    /// </summary>
    public bool IsForeign(string folder) => SystemOf(folder) is string system && system != SystemOf(Fmi3Folder);

    private static string? SystemOf(string folder) =>
        Array.Find(["darwin", "linux", "win"], system => folder.Contains(system, StringComparison.Ordinal));

    private static FmuPlatform Detect()
    {
        FmuPlatform system = OperatingSystem.IsWindows()
            ? Win64
            : OperatingSystem.IsMacOS() ? new("darwin64", "x86_64-darwin", ".dylib") : Linux64;
        string arm = system.Fmi3Folder.Replace("x86_64", "aarch64", StringComparison.Ordinal);
        return RuntimeInformation.ProcessArchitecture == Architecture.Arm64
            ? new FmuPlatform(arm, arm, system.Extension)
            : system;
    }
}
