using System.CommandLine;

namespace Fmpc.Cli.Shell;

/// <summary>
/// A subcommand of <c>fmpc</c>. It reports bad input by throwing an <see cref="Controller.FmpcException"/>.
/// </summary>
/// <param name="name">What the user types.</param>
/// <param name="description">One sentence for the help.</param>
/// <param name="examples">Command lines for the help, without the leading "fmpc".</param>
internal abstract class ToolCommand(string name, string description, params string[] examples)
    : Command(name, description)
{
    public IReadOnlyList<string> Examples => examples;

    /// <summary>Does the work and returns an <see cref="ExitStatus"/>.</summary>
    public abstract int Run(ParseResult parsed, Terminal terminal, CancellationToken cancellation);

    /// <summary>A path as one would type it here: relative if it lies below the current folder.</summary>
    protected static string Shown(string path) =>
        Path.GetRelativePath(".", path) is var relative && !relative.StartsWith("..", StringComparison.Ordinal)
            ? relative
            : Path.GetFullPath(path);

    /// <summary>A path to paste into a command line.</summary>
    protected static string Quoted(string path) =>
        Shown(path) is var shown && shown.Contains(' ') ? $"\"{shown}\"" : shown;

    protected static string NoScenario(string fmu) =>
        $"{fmu} is an FMU, and this command needs a scenario. Write one with: fmpc init {Quoted(fmu)}";

    /// <summary>Adds a required argument that names a file.</summary>
    protected Argument<string> AddFile(string name, string description)
    {
        var argument = new Argument<string>(name) { Description = description };
        argument.Validators.Add(RefuseEmpty);
        Add(argument);
        return argument;
    }

    protected Argument<string> AddScenario()
    {
        Argument<string> argument = AddFile("scenario", "The scenario file (.toml).");
        argument.Validators.Add(result =>
        {
            if (result.Tokens is [{ Value: string path }] && path.EndsWith(".fmu", StringComparison.OrdinalIgnoreCase))
            {
                result.AddError(NoScenario(path));
            }
        });
        return argument;
    }

    /// <summary>Adds <c>--out</c>, which names a file or a folder.</summary>
    protected Option<string> AddOut(string kind, string description)
    {
        var option = new Option<string>("--out", "-o") { HelpName = kind, Description = description };
        option.Validators.Add(RefuseEmpty);
        Add(option);
        return option;
    }

    protected Option<bool> AddFlag(string name, string description)
    {
        var option = new Option<bool>(name) { Description = description, Arity = ArgumentArity.Zero };
        Add(option);
        return option;
    }

    private static void RefuseEmpty(System.CommandLine.Parsing.SymbolResult result)
    {
        if (result.Tokens.Any(token => string.IsNullOrWhiteSpace(token.Value)))
        {
            result.AddError("A path is empty. Name a file or folder.");
        }
    }
}
