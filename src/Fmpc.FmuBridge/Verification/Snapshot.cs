using System.Security.Cryptography;
using System.Text;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Scenarios;

namespace Fmpc.FmuBridge.Verification;

/// <summary>
/// A scenario with the files that it names, to be copied among the results. The runs use that copy, so an edit
/// meanwhile cannot mix two scenarios, and the results can be merged and replayed on any machine. A copy of the copy
/// has the same hash.
/// </summary>
internal sealed class Snapshot
{
    public const string FolderName = "verified-inputs";

    private readonly Scenario scenario;
    private readonly string original;
    private readonly HashSet<string> sources;

    /// <summary>The name in the copy of each file that the scenario names, by its full path.</summary>
    private readonly OrderedDictionary<string, string> names = [];
    private readonly string text;

    public Snapshot(Scenario scenario)
    {
        this.scenario = scenario;
        original = TextFile.Read(scenario.Path, ScenarioReader.MaxMegabytes);
        sources = [scenario.Plant.Path, scenario.Model.Path, scenario.LinearModel ?? scenario.Model.Path];
        sources.UnionWith(scenario.Tables.Values.Select(table => table.File));
        text = TomlText.Document(Relocated(""));
        Hash = Convert.ToHexString(
            SHA256.HashData(Encoding.UTF8.GetBytes(text + string.Concat(names.Keys.Select(HashOf)))));
    }

    /// <summary>Depends on the scenario's values and on the files' bytes, and not on comments, layout or folders.</summary>
    public string Hash { get; }

    public string Name => Path.GetFileName(scenario.Path);

    public static string HashOf(string path)
    {
        using Stream file = Open(path);
        return Convert.ToHexString(SHA256.HashData(file));
    }

    public string PathIn(string outputFolder) => Path.GetFullPath(Path.Combine(outputFolder, FolderName, Name));

    /// <exception cref="FmpcException">The scenario or one of its files lies where a result will.</exception>
    public void CheckSurvives(string outputFolder, IEnumerable<string> resultFiles)
    {
        HashSet<string> written = new(resultFiles, StringComparer.OrdinalIgnoreCase);
        if (names.Keys.Append(scenario.Path)
            .FirstOrDefault(file => written.Contains(Path.GetRelativePath(outputFolder, file))
            || Path.GetRelativePath(outputFolder, Path.GetDirectoryName(file)!) == FolderName) is { } lost)
        {
            throw new FmpcException(
                $"The results would overwrite {lost}, which the runs need. Name another folder in --out.");
        }
    }

    public void CopyTo(string outputFolder)
    {
        AtomicFile.WriteText(PathIn(outputFolder),
            "# A copy of what fmpc verify has tried. It is replaced by the next verification.\n" + text);
        foreach ((string path, string name) in names)
        {
            using Stream file = Open(path);
            AtomicFile.Write(Path.Combine(outputFolder, FolderName, name), file.CopyTo);
        }
    }

    /// <summary>
    /// The text of the scenario without <c>[uncertain]</c> and with some keys replaced, for a file beside the copy's
    /// folder.
    /// </summary>
    public string With(IEnumerable<(string Section, string Key, object Value)> keys)
    {
        TomlNode root = Relocated(FolderName + "/");
        root.Table!.Remove("uncertain");
        foreach ((string section, string key, object value) in keys)
        {
            root.Table.TryAdd(section, new(section, 0, new OrderedDictionary<string, TomlNode>()));
            root.Table[section].Table![key] = new(key, 0, value);
        }

        return TomlText.Document(root);
    }

    /// <summary>A spreadsheet may have a table open for writing.</summary>
    private static FileStream Open(string path) => new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);

    private TomlNode Relocated(string prefix)
    {
        return Relocate("", TomlNode.Parse(original, scenario.Source.File));

        TomlNode Relocate(string key, TomlNode node) => node with
        {
            Value = node.Value switch
            {
                string path when key is "fmu" or "linear" or "table" && FullPath(path) is var full
                    && sources.Contains(full) => prefix + NameOf(full),
                TomlNode[] items => items.Select(item => Relocate("", item)).ToArray(),
                OrderedDictionary<string, TomlNode> table when key != "parameters" =>
                    new OrderedDictionary<string, TomlNode>(
                    table.Select(entry => KeyValuePair.Create(entry.Key, Relocate(entry.Key, entry.Value)))),
                var other => other,
            },
        };
    }

    private string FullPath(string path) =>
        Path.GetFullPath(path.Replace('\\', '/'), Path.GetDirectoryName(scenario.Path)!);

    private string NameOf(string path)
    {
        string name = Path.GetFileName(path);
        while (!names.ContainsKey(path) && names.Values.Append(Name).Contains(name, StringComparer.OrdinalIgnoreCase))
        {
            name = "other-" + name;
        }

        names.TryAdd(path, name);
        return names[path];
    }
}
