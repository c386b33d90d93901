using System.Reflection;
using Fmpc.FmuBridge;

namespace Fmpc.Benchmarks;

/// <summary>One row of the table.</summary>
/// <param name="Name">What the command line and the results call it.</param>
/// <param name="Load">Gives the scenario, and may write it into a folder first.</param>
/// <param name="HasPeer">Whether the driver for acados has this plant.</param>
internal sealed record Case(string Name, Func<string, Scenario> Load, bool HasPeer = false)
{
    private static readonly string Root =
        Assembly.GetExecutingAssembly().GetCustomAttributes<AssemblyMetadataAttribute>()
            .Single(entry => entry.Key == "Root").Value!;

    /// <summary>The cases beside acados, those that vary a size, and then all other examples as they stand.</summary>
    public static IReadOnlyList<Case> All { get; } =
    [
        .. new Case[]
        {
            new("paper", _ => Example("paper"), HasPeer: true),
            new("reactor", _ => Example("reactor"), HasPeer: true),
            new("arm", _ =>
                Example("arm", o => o with { InputLimit = null, InputMin = [-36, -18], InputMax = [36, 18] }),
                    HasPeer: true),
            new("chain-24", folder => Chain(folder, "Chain24", 1), HasPeer: true),
            new("chain-24x12", folder => Chain(folder, "Chain24x12", 12), HasPeer: true),
            new("chain-240", folder => Chain(folder, "Chain240", 1)),
            new("rod-50", folder => Conductor(folder, "Rod50")),
            new("rod-200", folder => Conductor(folder, "Rod200")),
            new("rod-500", folder => Conductor(folder, "Rod500")),
            new("rod-2000", folder => Conductor(folder, "Rod2000")),
            new("plate-196", folder => Conductor(folder, "Plate196")),
            new("plate-1936", folder => Conductor(folder, "Plate1936")),
            new("paper-default-horizon", _ => Example("paper", o => o with { Horizon = null })),
            new("paper-tenfold-horizon", _ => Example("paper", o => o with { Horizon = 10 * o.Horizon })),
            new("arm-ball", _ => Example("arm")),
        }.Concat(Examples.Select(OfFile)).DistinctBy(task => task.Name),
    ];

    private static IEnumerable<string> Examples =>
        Directory.EnumerateFiles(Path.Combine(Root, "fmus"), "*.toml", SearchOption.AllDirectories)
            .Order(StringComparer.Ordinal);

    public static Case OfFile(string path) => new(Path.GetFileNameWithoutExtension(path), _ => Scenario.Load(path));

    private static Scenario Example(
        string name, Func<Controller.FunnelMpcOptions, Controller.FunnelMpcOptions>? change = null)
    {
        var scenario = Scenario.Load(Examples.First(path => Path.GetFileNameWithoutExtension(path) == name));
        return change is null ? scenario : scenario with { Options = change(scenario.Options) };
    }

    private static Scenario Chain(string folder, string plant, int inputs) => Write(folder, plant, $"""
        [reference]
        {string.Join('\n', Enumerable.Range(1, inputs).Select(i => $"'{(inputs == 1 ? "y" : $"y[{i}]")}' = '0.5*sin(2*t)'"))}
        [funnel]
        boundary = "0.1 + 2*exp(-t)"
        [controller]
        shift = 0.04
        horizon = 0.4
        input_min = -30
        input_max = 30
        [simulation]
        stop = 6
        """);

    private static Scenario Conductor(string folder, string plant) => Write(folder, plant, """
        [reference]
        y = "1 + 0.5*sin(t)"
        [funnel]
        boundary = "0.05 + 2*exp(-t)"
        [controller]
        shift = 0.05
        input_limit = 10
        [simulation]
        stop = 5
        """);

    private static Scenario Write(string folder, string plant, string task)
    {
        string path = Path.Combine(folder, plant + ".toml");
        File.Copy(Path.Combine(Root, "tools", "Fmpc.Benchmarks", "Plants", plant + ".fmu"),
            Path.Combine(folder, plant + ".fmu"));
        File.WriteAllText(path, $"[plant]\nfmu = '{plant}.fmu'\n{task}\n");
        return Scenario.Load(path);
    }
}
