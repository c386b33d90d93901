using System.CommandLine;
using System.CommandLine.Help;
using System.Runtime.InteropServices;
using Fmpc.Cli.Commands;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.Cli;

/// <summary>The <c>fmpc</c> command: finds the subcommand, runs it, and turns every failure into a message and an exit status.</summary>
internal static class Program
{
    private const string ExitStatuses = "Exit status: 0 the funnel held; 1 it ran, but the funnel was left or a solve failed; 2 bad input.";
    private static readonly string[] Examples = ["example paper", "run paper.toml", "init plant.fmu", "run plant.toml"];

    public static int Main(string[] args)
    {
        // The first signal asks the command to stop and tidy up. A second one ends the process.
        using var cancellation = new CancellationTokenSource();
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
        NativeOutput.Divert(show: args.Any(word => word is "--verbose" or "-v"));
        return Run(args, Terminal.OfProcess(), cancellation.Token);

        void Stop(PosixSignalContext signal)
        {
            signal.Cancel = !cancellation.IsCancellationRequested;
            cancellation.Cancel();
        }
    }

    public static int Run(string[] args, Terminal terminal, CancellationToken cancellation)
    {
        var verbose = new Option<bool>("--verbose", "-v") { Description = "Show details, and all that the FMUs log.", Recursive = true };
        var root = new Command(
            "fmpc", "Funnel MPC as an FMU: a controller that keeps a plant's tracking error inside a bound of your choice.")
        {
            new RunCommand(),
            new ExportCommand(),
            new CompareCommand(),
            new ExampleCommand(),
            new InspectCommand(),
            new InitCommand(),
            new DesignCommand(),
            verbose,
            new HelpOption(),
            new VersionOption(),
        };
        args = args is ["help", .. string[] topic] ? [.. topic, "--help"] : args;
        ParseResult parsed = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
        var command = parsed.CommandResult.Command as ToolCommand;
        if (args.Length == 0 || parsed.Action is HelpAction)
        {
            ShowHelp(args.Length == 0 ? root.Parse("--help") : parsed, command?.Examples ?? Examples, terminal);
            return args.Length == 0 ? ExitStatus.BadInput : ExitStatus.Success;
        }

        if (parsed.GetResult("--version") is not null)
        {
            terminal.Line(typeof(Program).Assembly.GetName().Version!.ToString(3));
            return ExitStatus.Success;
        }

        if (command is null || parsed.Errors.Count > 0 || Unknown(parsed, args) is not null)
        {
            terminal.Error($"{UsageError(parsed, args)}\nSee 'fmpc {(command is null ? "" : command.Name + " ")}--help'.");
            return ExitStatus.BadInput;
        }

        terminal.IsVerbose = parsed.GetValue(verbose);
        return Run(command, parsed, terminal, cancellation);
    }

    private static int Run(ToolCommand command, ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        try
        {
            return command.Run(parsed, terminal, cancellation);
        }
        catch (OperationCanceledException)
        {
            terminal.Warning("Cancelled.");
            return ExitStatus.Cancelled;
        }
        catch (Exception error) when (error is FmpcException or IOException or UnauthorizedAccessException)
        {
            terminal.Error(error.Message);
            terminal.PrintedFault();
            return ExitStatus.BadInput;
        }
        catch (Exception error)
        {
            terminal.Error($"{error.Message}\nThis is a fault in fmpc, not in your files. Please report it with the output of --verbose.");
            terminal.Detail(error.ToString());
            return ExitStatus.InternalError;
        }
    }

    private static void ShowHelp(ParseResult parsed, IEnumerable<string> examples, Terminal terminal)
    {
        using var help = new StringWriter();
        parsed.Invoke(new InvocationConfiguration { Output = help });
        string lines = string.Concat(examples.Select(example => $"  fmpc {example}\n"));
        terminal.Line($"{help.ToString().TrimEnd()}\n\nExamples:\n{lines}\n{ExitStatuses}");
    }

    /// <summary>A mistyped option, which the parser would otherwise take for a file name, or a word that it has no use for.</summary>
    private static string? Unknown(ParseResult parsed, string[] args) =>
        args.TakeWhile(word => word != "--").Select(word => word.Split('=', ':')[0])
            .FirstOrDefault(word => word is ['-', _, ..] && !char.IsAsciiDigit(word[1]) && !KnownWords(parsed).Contains(word))
        ?? (parsed.UnmatchedTokens is [string first, ..] ? first : null);

    private static string UsageError(ParseResult parsed, string[] args) => Unknown(parsed, args) is { } word
        ? $"'{word}' is not expected here.{(Names.Nearest(word, KnownWords(parsed)) is { } nearest ? $" Did you mean '{nearest}'?" : "")}"
        : string.Join('\n', parsed.Errors.Select(error => error.Message.ReplaceLineEndings("\n").Replace("\n\t", " ")));

    private static IEnumerable<string> KnownWords(ParseResult parsed) =>
        parsed.CommandResult.Command.Children.Concat(parsed.RootCommandResult.Command.Options).Where(symbol => symbol is not Argument)
            .SelectMany(symbol => ((symbol as Option)?.Aliases ?? []).Prepend(symbol.Name));
}
