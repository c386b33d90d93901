using System.IO.Compression;
using System.Text;

namespace Fmpc.Tests;

/// <summary>Finds the FMUs that the build makes, and repacks them with the faults of real archives.</summary>
internal static class TestFmu
{
    /// <summary>
    /// A reference plant such as MassOnCar, or a test FMU that <c>tests/TestFmus/Fmpc.TestFmus.proj</c> lists.
    /// </summary>
    public static string PathOf(string name, int fmiVersion = 2)
    {
        string file = name + (fmiVersion == 3 ? ".fmi3.fmu" : ".fmu");
        return Directory.GetDirectories(Repository.PathTo("fmus"))
            .Append(Repository.PathTo("tests", "TestFmus"))
            .Append(Repository.PathTo("tests", "TaskPlants"))
            .Select(folder => Path.Combine(folder, file))
            .FirstOrDefault(File.Exists) ?? throw new FileNotFoundException($"{file} has not been built.");
    }

    /// <summary>Copies an FMU with changed entries, and returns the copy's path.</summary>
    public static string Repack(string source, string target, Action<Dictionary<string, byte[]>> edit)
    {
        var entries = new Dictionary<string, byte[]>();
        using (ZipArchive original = ZipFile.OpenRead(source))
        {
            foreach (ZipArchiveEntry entry in original.Entries)
            {
                using Stream stream = entry.Open();
                stream.ReadExactly(entries[entry.FullName] = new byte[entry.Length]);
            }
        }

        edit(entries);
        using ZipArchive copy = ZipFile.Open(target, ZipArchiveMode.Create);
        foreach ((string name, byte[] bytes) in entries)
        {
            using Stream stream = copy.CreateEntry(name, CompressionLevel.Fastest).Open();
            stream.Write(bytes);
        }

        return target;
    }

    /// <summary>Copies an FMU with a changed model description.</summary>
    public static string WithDescription(string source, string target, Func<string, string> edit) =>
        Repack(source, target, entries =>
        entries["modelDescription.xml"] =
            Encoding.UTF8.GetBytes(edit(Encoding.UTF8.GetString(entries["modelDescription.xml"]))));
}
