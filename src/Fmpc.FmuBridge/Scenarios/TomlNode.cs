using System.Text.RegularExpressions;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>A value in a TOML file, with its key and line.</summary>
/// <param name="Key">The dotted key from the top of the file.</param>
/// <param name="Line">The line on which the key stands.</param>
/// <param name="Value">A double, a bool, a string, an array of nodes, a table of nodes by name, or null for any other
/// type.</param>
/// <param name="Dotted">Whether this is a table only because a dotted key passes through it.</param>
internal sealed partial record TomlNode(string Key, int Line, object? Value, bool Dotted = false)
{
    private const int MaxDepth = 64;

    public OrderedDictionary<string, TomlNode>? Table => Value as OrderedDictionary<string, TomlNode>;

    /// <exception cref="FmpcException">The text is not TOML.</exception>
    public static TomlNode Parse(string text, string file)
    {
        DocumentSyntax document;
        try
        {
            document = SyntaxParser.Parse(PathString().Replace(text, KeepBackslashes), file, validate: false);
        }
        catch (TomlException error)
        {
            throw new FmpcException($"{file} is not valid TOML: {SafeText.Excerpt(error.Message)}", null, error);
        }

        if (document.Diagnostics.Where(problem => problem.Kind == DiagnosticMessageKind.Error)
            .MinBy(problem => problem.Span.Offset) is { } first)
        {
            string line = text.Split('\n').ElementAtOrDefault(first.Span.Start.Line)?.Trim() ?? "";
            throw new FmpcException(
                $"{file}, line {first.Span.Start.Line + 1}: not valid TOML: {SafeText.Excerpt(first.Message)}\n"
                + $"    {SafeText.Excerpt(line)}\n{Cure(line)}");
        }

        TomlNode root = NewTable("", 1);
        root.AddAll(document.KeyValues, file);
        foreach (TableSyntaxBase table in document.Tables)
        {
            TomlNode node = root.Add(table.Name!, file, (key, line) =>
                table is TableSyntax ? NewTable(key, line) : new(key, line, null));
            if (node.Table is not null)
            {
                node.AddAll(table.Items, file);
            }
        }

        return root;
    }

    /// <summary>The line of this key and of each key below it.</summary>
    public IEnumerable<KeyValuePair<string, int>> Lines() =>
        [new(Key, Line), .. Table?.Values.SelectMany(node => node.Lines()) ?? []];

    [GeneratedRegex("""(?<=\b(?:fmu|table)"?[ \t]{0,100}=[ \t]{0,100}")[^"\n]*""")]
    private static partial Regex PathString();

    [GeneratedRegex(@"\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}")]
    private static partial Regex DeliberateEscape();

    /// <summary>
    /// In a path typed as "models\tank.fmu" a backslash parts folders, though TOML would take it for an escape.
    /// </summary>
    private static string KeepBackslashes(Match path) =>
        DeliberateEscape().Replace(path.Value, "").Contains('\\') ? path.Value.Replace(@"\", @"\\") : path.Value;

    private static string Cure(string line) => line.AsSpan().ContainsAny("“”„‘’")
        ? "Use straight quotes (\") instead of typographic ones."
        : "Write key = value, with quotes around text, formulas and names like \"x[1]\", and numbers like 0.5.";

    private static TomlNode NewTable(string key, int line, bool dotted = false) =>
        new(key, line, new OrderedDictionary<string, TomlNode>(), dotted);

    private static TomlNode Convert(string key, int line, ValueSyntax? syntax, string file)
    {
        if (syntax is InlineTableSyntax inline)
        {
            TomlNode table = NewTable(key, line);
            table.AddAll(inline.Items.Select(item => item.KeyValue!), file);
            return table;
        }

        return new(key, line, syntax switch
        {
            IntegerValueSyntax integer => (double)integer.Value,
            FloatValueSyntax number => number.Value,
            BooleanValueSyntax boolean => boolean.Value,
            StringValueSyntax text => text.Value,
            ArraySyntax array => array.Items.Select(item => Convert(key, line, item.Value, file)).ToArray(),
            _ => null,
        });
    }

    private void AddAll(IEnumerable<KeyValueSyntax> pairs, string file)
    {
        foreach (KeyValueSyntax pair in pairs)
        {
            Add(pair.Key!, file, (key, line) => Convert(key, line, pair.Value, file));
        }
    }

    private TomlNode Add(KeySyntax syntax, string file, Func<string, int, TomlNode> create)
    {
        int line = syntax.Span.Start.Line + 1;
        BareKeyOrStringValueSyntax?[] parts = [syntax.Key, .. syntax.DotKeys.Select(dotted => dotted.Key)];
        TomlNode node = this;
        for (int i = 0; i < parts.Length; i++)
        {
            string name =
                (parts[i] is BareKeySyntax bare ? bare.Key?.Text : (parts[i] as StringValueSyntax)?.Value) ?? "";
            string key = node.Key.Length == 0 ? name : $"{node.Key}.{name}";
            if (key.AsSpan().Count('.') >= MaxDepth)
            {
                throw new FmpcException(
                    $"{file}, line {line}: the key is nested more than {MaxDepth} levels deep. Check the line.");
            }

            TomlNode fresh = i < parts.Length - 1 ? NewTable(key, line, dotted: true) : create(key, line);
            if (node.Table!.TryGetValue(name, out TomlNode? known)
                && (known.Table is null || fresh.Table is not { Count: 0 } || !(known.Dotted || fresh.Dotted)))
            {
                throw new FmpcException(
                    $"{file}, line {line}: {SafeText.Excerpt(key)} is already set on line {known.Line}. Remove one of the two.");
            }

            node = node.Table[name] = known ?? fresh;
        }

        return node;
    }
}
