using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Scenarios;

/// <summary>Reads what a scenario promises: <c>[reference]</c>, <c>[funnel]</c> and <c>[limits]</c>.</summary>
internal sealed class PromiseReader(TomlReader toml, SignalReader signals, TomlNode root)
{
    private readonly TomlNode reference = toml.Section(root, "reference");
    private readonly TomlNode funnel = toml.Section(root, "funnel");
    private readonly TomlNode limits = toml.Section(root, "limits");

    /// <summary>The outputs that track. <see cref="AddTo"/> finds them.</summary>
    public string[] Tracked { get; private set; } = [];

    /// <param name="options">The controller's other settings.</param>
    /// <param name="listed"><c>plant.outputs</c>, if the file has it.</param>
    public FunnelMpcOptions AddTo(FunnelMpcOptions options, string[]? listed)
    {
        OrderedDictionary<string, Signal> references = toml.ByName(reference, signals.Any, SignalReader.IsSource);
        OrderedDictionary<string, Limit> limited = toml.ByName(limits, Sides, HasSides);
        Tracked = Outputs(references, listed);
        string[] names = [.. Tracked.Union(limited.Keys)];
        if (names.Length == 0)
        {
            toml.Problem("reference",
                "missing. Under [reference], say what each output must follow, as in y = \"cos(t)\". "
                + "Or, under [limits], say where it must stay, as in y = { min = 20, max = 23 }.");
        }

        return WithBoundary(options, isNeeded: Tracked.Length > 0 || limited.Count == 0) with
        {
            Reference = [.. Tracked.Where(references.ContainsKey).Select(name => references[name])],
            Limits = limited.Count == 0
                ? null
                : [.. limited.Select(pair => pair.Value with { Output = names.IndexOf(pair.Key) })],
            OutputNames = names,
            Settle = toml.Seconds(toml.Get(funnel, "settle"), toml.Positive),
            Design = toml.Choice<DesignRule>(toml.Get(funnel, "design")),
            Alpha = toml.Positive(toml.Get(funnel, "alpha")),
            Beta = toml.Positive(toml.Get(funnel, "beta")),
            Gamma = toml.Positive(toml.Get(funnel, "gamma")),
            Gains = PositiveList(toml.Get(funnel, "gains")),
            OutputScale = Scale(),
            AuxiliaryBoundaries =
                TomlReader.List(toml.Get(funnel, "auxiliary"), node => signals.Boundary("auxiliary", node)),
            Epsilon = PositiveList(toml.Get(funnel, "epsilon")),
        };
    }

    /// <summary>Whether a table holds a limit's sides, rather than being part of a dotted name.</summary>
    private static bool HasSides(TomlNode node) =>
        node.Table!.Any(entry => entry.Key is "min" or "max" || entry.Value.Table is null);

    private FunnelMpcOptions WithBoundary(FunnelMpcOptions options, bool isNeeded)
    {
        if (!isNeeded)
        {
            foreach (TomlNode idle in new[] { toml.Get(funnel, "boundary"),
                toml.Get(funnel, "settle") }.OfType<TomlNode>())
            {
                toml.Problem(idle.Key,
                    "there is no reference that this could apply to. Add one under [reference], or remove this key.");
            }

            return options;
        }

        TomlNode? node = toml.Require(funnel, "boundary", "\"0.1 + 2*exp(-t)\"");
        if (node?.Table is null || SignalReader.NamesItsSource(node))
        {
            return node is null ? options : options with { Boundary = signals.Boundary("boundary", node) };
        }

        OrderedDictionary<string, Signal> each = toml.ByName(node, signals.Boundary, SignalReader.IsSource);
        CheckAreOutputs(node.Key, each.Keys.Except(Tracked.Select(ArrayOf)), Tracked);
        Signal?[] boundaries =
            [.. Tracked.Select(name => each.GetValueOrDefault(name) ?? each.GetValueOrDefault(ArrayOf(name)))];
        if (Tracked.Where((_, i) => boundaries[i] is null).ToArray() is [_, ..] open)
        {
            toml.Problem(node.Key,
                $"there is none for {Names.List(open)}. Give one for each output that has a reference.");
        }

        return options with { Boundaries = [.. boundaries.OfType<Signal>()] };

        static string ArrayOf(string name) => name.EndsWith(']') ? name[..Math.Max(0, name.LastIndexOf('['))] : name;
    }

    private Limit Sides(string name, TomlNode node)
    {
        if (toml.Expect(node, entry => entry.Table is not null, "a table like { min = -8, max = 8 }") is null)
        {
            return new(0);
        }

        var limit = new Limit(0, Side("min", double.NegativeInfinity), Side("max", double.PositiveInfinity));
        if ((limit.Min ?? limit.Max) is null)
        {
            toml.Problem(node.Key, "has no side. Give min, max or both, as in { min = -8, max = 8 }.");
        }

        return limit;

        Signal? Side(string key, double open) =>
            toml.Get(node, key) is { } side && !open.Equals(side.Value) ? signals.Any(name, side) : null;
    }

    private string[] Outputs(OrderedDictionary<string, Signal> references, string[]? listed)
    {
        // A whole array stands for those of its elements that have a reference.
        string[] outputs = listed?
            .SelectMany(name =>
                references.Keys.Where(key => key.StartsWith(name + "[", StringComparison.Ordinal)).DefaultIfEmpty(name))
            .Distinct().ToArray() ?? [.. references.Keys];
        CheckAreOutputs(reference.Key, references.Keys, outputs);
        foreach (string name in outputs.Except(references.Keys))
        {
            toml.Problem($"reference.{name}",
                "missing. Each of plant.outputs needs a reference: a formula of t, a number or a table.");
        }

        return outputs;
    }

    private double[]? Scale()
    {
        TomlNode? node = toml.Get(funnel, "scale");
        if (node?.Table is null)
        {
            return PositiveList(node);
        }

        OrderedDictionary<string, double> scales = toml.ByName(node, (_, entry) => toml.Positive(entry) ?? 1);
        CheckAreOutputs(node.Key, scales.Keys, Tracked);
        return [.. Tracked.Select(name => scales.GetValueOrDefault(name, 1))];
    }

    private void CheckAreOutputs(string key, IEnumerable<string> names, string[] outputs)
    {
        foreach (string name in names.Except(outputs).Take(10))
        {
            toml.Problem($"{key}.{name}", $"this is not one of the outputs that track. {Names.Suggest(name, outputs)}");
        }
    }

    private double[]? PositiveList(TomlNode? node) => TomlReader.List(node, item => toml.Positive(item) ?? 1);
}
