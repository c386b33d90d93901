using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>
/// Takes typed values out of a TOML file and collects what is wrong with them, so that all problems are told at once.
/// A value that is absent or wrong reads as null. A key is known by being asked for.
/// </summary>
internal sealed class TomlReader(ScenarioSource source)
{
    private const int MostProblemsShown = 20;

    private readonly List<(string Key, string Message)> problems = [];
    private readonly OrderedDictionary<TomlNode, List<string>> asked = [];

    public bool HasProblems => problems.Count > 0;

    public void Problem(string key, string message) => problems.Add((key, message));

    /// <exception cref="FmpcException">There are problems or unknown keys.</exception>
    public void Finish()
    {
        foreach ((TomlNode table, List<string> known) in asked)
        {
            foreach ((string name, TomlNode node) in table.Table!.Where(entry => !known.Contains(entry.Key))
                .Take(MostProblemsShown))
            {
                TomlNode? home =
                    asked.FirstOrDefault(other => other.Value.Contains(name) && !other.Key.Key.Contains('.')).Key;
                string cure = home is null ? Names.Suggest(name, known)
                    : home.Key.Length == 0 ? "It belongs at the top level of the file."
                    : $"It belongs under [{home.Key}].";
                Problem(node.Key, $"unknown key. {cure}");
            }
        }

        if (HasProblems)
        {
            IEnumerable<string> lines =
                problems.OrderBy(problem => source.LineOf(problem.Key) is > 0 and var line ? line : int.MaxValue)
                .Take(MostProblemsShown).Select(problem => source.Describe(problem.Key, problem.Message));
            int more = problems.Count - MostProblemsShown;
            throw new FmpcException(string.Join('\n', lines) + (more > 0 ? $"\nand {more} more problems." : ""));
        }
    }

    public TomlNode? Get(TomlNode table, string name)
    {
        asked.TryAdd(table, []);
        asked[table].Add(name);
        return table.Table!.GetValueOrDefault(name);
    }

    public TomlNode? Require(TomlNode table, string name, string example)
    {
        TomlNode? node = Get(table, name);
        if (node is null)
        {
            Problem($"{table.Key}.{name}", $"missing. Add it under [{table.Key}], as in {name} = {example}.");
        }

        return node;
    }

    /// <summary>A table, which is empty if the file has none.</summary>
    public TomlNode Section(TomlNode root, string name) =>
        Expect(Get(root, name), node => node.Table is not null, $"a table that starts with [{name}]")
        ?? new(name, 0, new OrderedDictionary<string, TomlNode>());

    /// <summary>The node if it passes the test. Otherwise the problem says what was wanted and what was found.</summary>
    public TomlNode? Expect(TomlNode? node, Func<TomlNode, bool> test, string wanted)
    {
        if (node is null || test(node))
        {
            return node;
        }

        string found = node.Value switch
        {
            double number => FormattableString.Invariant($"{number}"),
            bool boolean => boolean ? "true" : "false",
            string text => $"the text \"{SafeText.Excerpt(text)}\"",
            TomlNode[] items => items.Length == 0 ? "an empty list" : "a list",
            null => "a date or a list of tables",
            _ => "a table",
        };
        bool quotedNumber =
            node.Value is string quoted && TableNumbers.Parse(quoted) is { } meant && test(node with { Value = meant });
        Problem(node.Key, $"must be {wanted}, not {found}.{(quotedNumber ? " Write it without quotes." : "")}");
        return null;
    }

    public double? Number(TomlNode? node, Func<double, bool> test, string wanted) =>
        Expect(node, n => n.Value is double value && test(value), wanted)?.Value as double?;

    public double? Number(TomlNode? node) => Number(node, double.IsFinite, "a finite number");

    public double? Positive(TomlNode? node) =>
        Number(node, value => value is > 0 and <= double.MaxValue, "a positive number");

    public double? NotNegative(TomlNode? node) =>
        Number(node, value => value is >= 0 and <= double.MaxValue, "zero or a positive number");

    /// <summary>A time. One written with a unit is refused with the number to write.</summary>
    public double? Seconds(TomlNode? node, Func<TomlNode?, double?> read)
    {
        if (node?.Value is string text && TimeUnit.SecondsIn(text) is { } seconds)
        {
            Problem(node.Key,
                FormattableString.Invariant($"a time is a plain number of seconds. For \"{text}\", write {seconds}."));
            return null;
        }

        return read(node);
    }

    public int? Integer(TomlNode? node, int least, int most = int.MaxValue) =>
        (int?)Number(node, value =>
            double.IsInteger(value) && value >= least && value <= most, $"a whole number from {least} to {most}");

    public bool? Boolean(TomlNode? node) => Expect(node, n => n.Value is bool, "true or false")?.Value as bool?;

    public string? Text(TomlNode? node) =>
        Expect(node, n => n.Value is string { Length: > 0 }, "text in quotes")?.Value as string;

    public T Choice<T>(TomlNode? node)
        where T : struct, Enum
    {
        string[] names = [.. Enum.GetNames<T>().Select(name => name.ToLowerInvariant())];
        string wanted = string.Join(" or ", names.Select(name => $"\"{name}\""));
        return Expect(node, n => names.Contains((n.Value as string)?.ToLowerInvariant()), wanted)?.Value is string text
            ? Enum.Parse<T>(text, true)
            : default;
    }

    /// <summary>A list, or a single value that stands for a list of one.</summary>
    public static T[]? List<T>(TomlNode? node, Func<TomlNode, T> read) =>
        node is null ? null : [.. (node.Value as TomlNode[] ?? [node]).Select(read)];

    /// <summary>A table by variable name. A dotted name counts as one name, with or without quotes.</summary>
    /// <param name="node">The table.</param>
    /// <param name="read">Reads one entry from its name and node.</param>
    /// <param name="isValue">Tells a table that is an entry's value from one that is part of a dotted name.</param>
    public OrderedDictionary<string, T> ByName<T>(
        TomlNode? node, Func<string, TomlNode, T> read, Func<TomlNode, bool>? isValue = null)
    {
        var entries = new OrderedDictionary<string, T>();
        if (Expect(node, n => n.Table is not null, "a table like { name = value }") is { } table)
        {
            Collect(table);
        }

        return entries;

        void Collect(TomlNode parent)
        {
            foreach (TomlNode child in parent.Table!.Values)
            {
                string name = child.Key[(node!.Key.Length + 1)..];
                if (child.Table is { Count: > 0 } && isValue?.Invoke(child) != true)
                {
                    Collect(child);
                }
                else if (!entries.TryAdd(name, read(name, child)))
                {
                    Problem(child.Key, "is set twice. Remove one of the two.");
                }
            }
        }
    }

    /// <summary>Runs a step that may refuse its input, and keeps the refusal as a problem of the node.</summary>
    public T? Attempt<T>(TomlNode node, Func<T> step)
    {
        try
        {
            return step();
        }
        catch (FmpcException error)
        {
            Problem(node.Key, error.Message);
            return default;
        }
    }
}
