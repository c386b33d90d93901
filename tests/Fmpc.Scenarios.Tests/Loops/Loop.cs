using System.Text.RegularExpressions;
using Fmpc.FmuBridge;

namespace Fmpc.Tests.Loops;

/// <summary>The text of a scenario, to change key by key and to run.</summary>
internal sealed record Loop(string Text)
{
    public static Loop Example(string name, int fmiVersion = 2)
    {
        string path =
            Directory.GetFiles(Repository.PathTo("fmus"), name + ".toml", SearchOption.AllDirectories).Single();
        return new Loop(File.ReadAllText(path))
            .WithFmu("plant", TestFmu.PathOf(Path.GetFileName(Path.GetDirectoryName(path)), fmiVersion));
    }

    /// <summary>
    /// A variant of the misbehaving test FMU, with the given parameters, that follows sin t. Its model behaves.
    /// </summary>
    public static Loop Oscillator(string parameters, string variant = "Misbehaving", int fmiVersion = 2) => new Loop($$"""
        [plant]
        inputs = ["u"]
        parameters = { {{parameters}} }
        [reference]
        y = "sin(t)"
        [funnel]
        boundary = "0.1 + exp(-t)"
        [controller]
        shift = 0.04
        input_limit = 10
        [simulation]
        stop = 6
        """).WithFmu("plant", TestFmu.PathOf(variant, fmiVersion)).WithFmu("model", TestFmu.PathOf("Stateless"));

    /// <summary>Sets keys, each written as <c>table.key = value</c>. One without a value is removed.</summary>
    public Loop With(params string[] settings) => new(settings.Aggregate(Text, (text, setting) =>
    {
        string[] parts = setting.Split('.', 2);
        string header = $"[{parts[0]}]\n", key = Regex.Escape(parts[1].Split(" =")[0]);
        text = text.Contains(header, StringComparison.Ordinal) ? text : $"{text}\n{header}";
        text = Regex.Replace(text, $@"(?<={Regex.Escape(header)}(?:(?!\[).*\n)*){key} =.*\n?", "");
        return setting.Contains('=') ? text.Replace(header, header + parts[1] + "\n") : text;
    }));

    public Loop WithFmu(string table, string path) => With($"{table}.fmu = '{path}'");

    /// <summary>Makes the plant, with its parameters, the model too.</summary>
    public Loop AsItsOwnModel() => With("model.fmu");

    public Scenario Load(TemporaryFolder folder) => Scenario.Load(folder.Write("loop.toml", Text));

    public Outcome Run()
    {
        using var folder = new TemporaryFolder();
        return Run(folder);
    }

    public Outcome Run(TemporaryFolder folder) =>
        new(ClosedLoop.Run(Load(folder), folder.PathTo("out")), folder.PathTo("out"));
}
