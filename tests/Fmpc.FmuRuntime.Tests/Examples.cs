using System.Collections.Concurrent;
using System.IO.Compression;
using Fmpc.FmuBridge;

namespace Fmpc.FmuRuntime.Tests;

/// <summary>The examples, and their controllers exported once for all tests.</summary>
[TestClass]
public static class Examples
{
    private static readonly ConcurrentDictionary<(string, int), Lazy<string>> Exported = new();

    internal static TemporaryFolder Shared { get; } = new();

    [AssemblyCleanup]
    public static void Clean() => Shared.Dispose();

    /// <summary>
    /// Copies an example with its plant into a folder, after <paramref name="edit"/> has changed the scenario's text.
    /// </summary>
    internal static Scenario CopyTo(TemporaryFolder folder, string example, Func<string, string> edit = null)
    {
        string source =
            Directory.GetFiles(Repository.PathTo("fmus"), example + ".toml", SearchOption.AllDirectories).Single();
        string plant = Path.GetFileName(Path.GetDirectoryName(source));
        File.Copy(TestFmu.PathOf(plant), folder.PathTo(plant + ".fmu"), overwrite: true);
        return Scenario.Load(folder.Write(example + ".toml", (edit ?? (text => text))(File.ReadAllText(source))));
    }

    /// <summary>An unpacked controller. The scenario and the plant that it was made from are gone.</summary>
    internal static string Unpacked(string example, int fmiVersion = 2) =>
        Exported.GetOrAdd((example, fmiVersion), _ => new(() =>
    {
        using var folder = new TemporaryFolder();
        return Unpack(CopyTo(folder, example), Shared.PathTo($"{example}{fmiVersion}"), fmiVersion);
    })).Value;

    internal static string Unpack(Scenario scenario, string target, int fmiVersion = 2)
    {
        ControllerExport.Write(scenario, target + ".fmu", fmiVersion);
        ZipFile.ExtractToDirectory(target + ".fmu", target);
        return target;
    }
}
