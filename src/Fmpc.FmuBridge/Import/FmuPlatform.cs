using System.Runtime.InteropServices;

namespace Fmpc.FmuBridge.Import;

/// <summary>An operating system and processor, with the folder under <c>binaries/</c> that each FMI version gives it.</summary>
internal sealed record FmuPlatform(string Fmi2Folder, string Fmi3Folder, string Extension)
{
    public static FmuPlatform Linux64 { get; } = new("linux64", "x86_64-linux", ".so");

    public static FmuPlatform Win64 { get; } = new("win64", "x86_64-windows", ".dll");

    /// <summary>The platform of this process.</summary>
    public static FmuPlatform Current { get; } = Detect();

    public string Folder(int fmiVersion) => fmiVersion == 2 ? Fmi2Folder : Fmi3Folder;

    private static FmuPlatform Detect()
    {
        FmuPlatform system = OperatingSystem.IsWindows()
            ? Win64
            : OperatingSystem.IsMacOS() ? new("darwin64", "x86_64-darwin", ".dylib") : Linux64;
        string arm = system.Fmi3Folder.Replace("x86_64", "aarch64", StringComparison.Ordinal);
        return RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? new FmuPlatform(arm, arm, system.Extension) : system;
    }
}
