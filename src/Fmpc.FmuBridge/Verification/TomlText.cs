using System.Globalization;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Scenarios;

namespace Fmpc.FmuBridge.Verification;

/// <summary>Writes parsed TOML again, without its comments and layout. Reading the text gives the same values.</summary>
internal static class TomlText
{
    public static string Key(string name) =>
        name.Length > 0 && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '-') ? name : SafeText.Toml(name);

    public static object OneOrList(IReadOnlyList<double> numbers) => numbers is [double one] ? one : numbers;

    /// <summary>A whole file. Each table at its top becomes a section.</summary>
    public static string Document(TomlNode root)
    {
        ILookup<bool, KeyValuePair<string, TomlNode>> isSection =
            root.Table!.ToLookup(entry => entry.Value.Table is not null);
        IEnumerable<string> lines = isSection[true]
            .SelectMany(section => Pairs(section.Value.Table!).Prepend($"\n[{Key(section.Key)}]"));
        return string.Join('\n', Pairs(isSection[false]).Concat(lines)) + "\n";
    }

    /// <summary>
    /// A dotted key stays one, since it is read as a dotted name where a table would say where a signal comes from.
    /// </summary>
    private static IEnumerable<string> Pairs(IEnumerable<KeyValuePair<string, TomlNode>> table) =>
        table.SelectMany(entry =>
        entry.Value is { Dotted: true, Table: { } inner }
            ? Pairs(inner).Select(pair => $"{Key(entry.Key)}.{pair}")
            : [$"{Key(entry.Key)} = {Value(entry.Value)}"]);

    private static string Value(object? value) => value switch
    {
        TomlNode node => Value(node.Value),
        string text => SafeText.Toml(text),
        bool flag => flag ? "true" : "false",
        double number when double.IsInfinity(number) => number > 0 ? "inf" : "-inf",
        double number => number.ToString(CultureInfo.InvariantCulture).ToLowerInvariant(),
        IEnumerable<KeyValuePair<string, TomlNode>> table => $"{{ {string.Join(", ", Pairs(table))} }}",
        IEnumerable<KeyValuePair<string, object>> table =>
            Value(table.Select(pair => KeyValuePair.Create(pair.Key, new TomlNode("", 0, pair.Value)))),
        _ => $"[{string.Join(", ", ((System.Collections.IEnumerable)value!).Cast<object>().Select(Value))}]",
    };
}
