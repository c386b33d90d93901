using System.Text.RegularExpressions;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Linux and Windows load a library of a given name once in a process, whoever brings it. So two FMUs that each bring a
/// different libdrive.so or drive.dll would both get the first. In the unpacked files, each library that an FMU brings
/// is therefore given a name that no other has.
/// </summary>
internal static partial class PrivateLibraries
{
    private const int MostChanged = 8, FewestChanged = 3;
    private const string Letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";

    /// <param name="home">The folder of the FMU's binary.</param>
    /// <param name="root">The folder to which the FMU is unpacked.</param>
    /// <param name="files">All its files.</param>
    public static void SeparateOnLinux(string home, string root, IReadOnlyList<string> files)
    {
        var aliases = new Dictionary<string, string>();
        var waiting = new Queue<string>(Directory.GetFiles(home, "*.so*").Select(Real));
        while (waiting.TryDequeue(out string? path))
        {
            using var library = new ElfLibrary(path);
            library.Weaken(symbol => !StandardSymbol().IsMatch(symbol));
            foreach ((string name, long at, bool isOwn) in library.Names().ToList())
            {
                if (isOwn && aliases.TryGetValue(path, out string? alias))
                {
                    library.Rename(at, alias.Length <= name.Length ? alias + '\0' : Alias(name));
                }
                else if (!isOwn && Bundled(name) is string bundled && AliasOf(Real(bundled), name) is var shared
                    && shared.Length <= name.Length)
                {
                    library.Rename(at, shared + '\0');
                }
            }
        }

        string AliasOf(string library, string name)
        {
            if (!aliases.TryGetValue(library, out string? alias))
            {
                aliases[library] = alias = Alias(name);
                waiting.Enqueue(library);

                // The loader looks beside the library itself if it has been told where that is. Otherwise it is sought
                // beside the binary.
                foreach (string folder in new[] { home, Path.GetDirectoryName(library)! }.Distinct())
                {
                    File.CreateSymbolicLink(Path.Combine(folder, alias), library);
                }
            }

            return alias;
        }

        string? Bundled(string name) =>
            name.Contains('/') || name.Length < FewestChanged + 3 || SystemLibrary().IsMatch(name) ? null
            : File.Exists(Path.Combine(home, name)) ? Path.Combine(home, name)
            : files.Select(Path.GetDirectoryName).Distinct()
                .Where(folder => folder!.StartsWith(home, StringComparison.Ordinal)
                    || !folder.StartsWith(root + "/binaries", StringComparison.Ordinal))
                .Select(folder => Path.Combine(folder!, name)).FirstOrDefault(File.Exists);
    }

    /// <summary>Has each library in the folder of an FMU's binary import private copies of the others.</summary>
    public static void SeparateOnWindows(string binary)
    {
        string home = Path.GetDirectoryName(binary)!;
        string[] libraries =
            [.. Directory.GetFiles(home).Where(path => path.EndsWith(".dll", StringComparison.OrdinalIgnoreCase))];
        var aliases = new Dictionary<string, string>();
        foreach (string path in libraries.Length > 1 ? libraries : [])
        {
            using var library = new PeLibrary(path);
            foreach ((string name, long at) in library.Imports())
            {
                if (Array.Find(libraries, other => IsNamed(other, name)) is string bundled && !IsNamed(binary, name)
                    && name.Length >= FewestChanged + ".dll".Length && !SystemDll().IsMatch(name))
                {
                    aliases.TryAdd(bundled, Alias(name, kept: ".dll".Length));
                    library.Rename(at, aliases[bundled]);
                }
            }
        }

        // The originals stay, for code that loads one by its name.
        foreach ((string library, string alias) in aliases)
        {
            File.Copy(library, Path.Combine(home, alias), overwrite: true);
        }

        static bool IsNamed(string path, string name) =>
            Path.GetFileName(path).Equals(name, StringComparison.OrdinalIgnoreCase);
    }

    private static string Real(string path) => File.ResolveLinkTarget(path, returnFinalTarget: true)?.FullName ?? path;

    /// <summary>Only the start changes: a linker lets other names share the end of this one.</summary>
    private static string Alias(string name, int kept = 3)
    {
        int changed = Math.Min(MostChanged, name.Length - kept);

        // A GUID comes from the system, so a forked process does not draw the same.
        return string.Concat(Guid.NewGuid().ToByteArray()[^changed..]
            .Select(number => Letters[number % Letters.Length])) + name[changed..];
    }

    /// <summary>A process must have only one of each of these.</summary>
    [GeneratedRegex(@"^(ld-linux|lib(c|m|dl|rt|pthread|util|gcc_s|stdc\+\+)\.so)")]
    private static partial Regex SystemLibrary();

    /// <summary>The same on Windows. An interpreter's extensions, which lie elsewhere, import it by its name.</summary>
    [GeneratedRegex(
        @"^(api-ms-|ucrtbase|vcruntime|msvc[pr]|concrt|vcomp|libiomp|python\d|jvm\.)", RegexOptions.IgnoreCase)]
    private static partial Regex SystemDll();

    /// <summary>
    /// GCC marks the static variables of C++ inline functions and templates to exist once in a process, across all
    /// libraries. Those of the standard library must stay so.
    /// </summary>
    [GeneratedRegex("^_Z(GV)?Z?N?K?(S[tsabiod]|9__gnu_cxx)")]
    private static partial Regex StandardSymbol();
}
