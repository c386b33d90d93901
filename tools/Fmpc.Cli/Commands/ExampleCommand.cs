using System.CommandLine;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Files;

namespace Fmpc.Cli.Commands;

/// <summary><c>fmpc example</c>: lists the examples that the tool carries, or writes one out.</summary>
internal sealed class ExampleCommand : ToolCommand
{
    private readonly Argument<string?> name =
        new("name")
        {
            Description = "The example to write. Without it, all are listed.",
            Arity = ArgumentArity.ZeroOrOne
        };
    private readonly Option<string> folder;
    private readonly Option<bool> force;

    public ExampleCommand()
        : base("example", "List the examples, or write one with its plant FMU.", "example", "example paper",
            "example reactor --out reactor")
    {
        Add(name);
        folder = AddOut("folder", "Where to write. The default is the current folder.");
        force = AddFlag("--force", "Overwrite files that differ from the example's.");
    }

    public override int Run(ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        var examples = new SortedDictionary<string, string>(
            Directory.GetFiles(Path.Combine(AppContext.BaseDirectory, "examples"), "*.toml")
                .ToDictionary(path => Path.GetFileNameWithoutExtension(path)),
            StringComparer.OrdinalIgnoreCase);
        if (parsed.GetValue(name) is not { } wanted)
        {
            terminal.Table(examples.Select(example => new[] { example.Key, Summary(example.Value) }));
            terminal.Line("\nWrite one with: fmpc example paper");
            return ExitStatus.Success;
        }

        string source = examples.GetValueOrDefault(wanted)
            ?? throw new FmpcException($"There is no example '{wanted}'. {Names.Suggest(wanted, examples.Keys)}");
        var scenario = Scenario.Load(source);
        (string Path, byte[] Content)[] files =
        [
            .. new[] { source, scenario.Plant.Path, scenario.Model.Path }.Distinct()
                .Select(file =>
                    (Path.Combine(parsed.GetValue(folder) ?? ".", Path.GetFileName(file)), File.ReadAllBytes(file))),
        ];
        if (!parsed.GetValue(force) && files.FirstOrDefault(Differs).Path is { } taken)
        {
            throw new FmpcException(
                $"{Shown(taken)} exists and differs from the example's. Choose another folder with --out, or overwrite it with --force.");
        }

        foreach ((string path, byte[] content) in files)
        {
            AtomicFile.Write(path, stream => stream.Write(content));
        }

        terminal.Line($"Wrote {string.Join(" and ", files.Select(file => Shown(file.Path)))}.\nNext: fmpc run {Quoted(files[0].Path)}");
        return ExitStatus.Success;
    }

    /// <summary>The first sentence of the comment at the top of a scenario.</summary>
    private static string Summary(string path) =>
        string.Concat(File.ReadLines(path).TakeWhile(line => line.StartsWith('#')).Select(line => line[1..]))
            .Split(". ")[0].Trim(' ', '.');

    private static bool Differs((string Path, byte[] Content) file) =>
        File.Exists(file.Path) && !File.ReadAllBytes(file.Path).SequenceEqual(file.Content);
}
