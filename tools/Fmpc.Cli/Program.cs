using System.CommandLine;
using System.CommandLine.Help;
using System.Diagnostics;
using System.Runtime.InteropServices;
using Fmpc.Cli.Commands;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;

namespace Fmpc.Cli;

/// <summary>
/// The <c>fmpc</c> command: finds the subcommand, runs it, and turns every failure into a message and an exit status.
/// </summary>
internal static class Program
{
    public const string OwnFault =
        "This is a fault in fmpc, not in your files. Please report it with the output of --verbose.";

    private const string ExitStatuses = """
        Exit status:
          0  Done. For run, compare and verify: every promise held, and no solve failed.
          1  A run did not hold or ended early, init found no task, or identify no model.
          2  Bad input.
        """;

    private static readonly string[] Examples = ["example paper", "run paper.toml", "init plant.fmu", "run plant.toml"];

    public static int Main(string[] args)
    {
        // A signal asks the command to stop and tidy up. The supervisor sees to it that this does not take long.
        var cancellation = new CancellationTokenSource();
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
        if (Worker.Connect() is { } worker)
        {
            return worker.Serve(() => Run(args, worker, cancellation.Token), cancellation);
        }

        return Debugger.IsAttached ? Run(args, Terminal.OfProcess(), cancellation.Token)
            : Supervise(args, Terminal.OfProcess(), cancellation.Token);

        void Stop(PosixSignalContext signal)
        {
            signal.Cancel = true;
            cancellation.Cancel();
        }
    }

    /// <summary>Runs a command in a worker process, which its FMUs may take down.</summary>
    public static int Supervise(string[] args, Terminal terminal, CancellationToken cancellation)
    {
        try
        {
            return new Supervisor(args, terminal, cancellation).Run();
        }
        catch (Exception error) when (error is FmpcException or IOException or System.ComponentModel.Win32Exception)
        {
            terminal.Error(error.Message);
            return ExitStatus.BadInput;
        }
    }

    /// <summary>Runs a command in this process.</summary>
    public static int Run(string[] args, Terminal terminal, CancellationToken cancellation)
    {
        var verbose = new Option<bool>("--verbose",
            "-v")
        { Description = "Show details, and all that the FMUs log.", Recursive = true };
        Option<double> callLimit = CallLimitOption();
        var root = new Command(
            "fmpc",
            "Funnel MPC as an FMU: a controller that keeps a plant's errors and limits inside bounds of your choice.")
        {
            new RunCommand(),
            new VerifyCommand(),
            new ExportCommand(),
            new CompareCommand(),
            new ExampleCommand(),
            new InspectCommand(),
            new InitCommand(),
            new IdentifyCommand(),
            new DesignCommand(),
            verbose,
            callLimit,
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
            terminal.Error(
                $"{UsageError(parsed, args)}\nSee 'fmpc {(command is null ? "" : command.Name + " ")}--help'.");
            return ExitStatus.BadInput;
        }

        terminal.IsVerbose = parsed.GetValue(verbose);
        terminal.CallLimit = parsed.GetValue(callLimit);
        using var warnings = new FmuWarnings(terminal.Warning);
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
            terminal.Error($"{error.Message}\n{OwnFault}");
            terminal.Detail(error.ToString());
            return ExitStatus.InternalError;
        }
    }

    private static Option<double> CallLimitOption()
    {
        var option = new Option<double>("--call-timeout")
        {
            HelpName = "seconds",
            Description = "The longest that one call into an FMU may take. 0 sets no limit.",
            DefaultValueFactory = _ => WorkerProcess.DefaultCallLimit,
            Recursive = true,
        };
        option.CustomParser = result =>
        {
            if (!double.TryParse(result.Tokens[0].Value, provider: null, out double seconds) || !(seconds >= 0)
                || result.Tokens[0].Value.Contains(','))
            {
                result.AddError($"--call-timeout needs a number of seconds, such as 60, or 0 for no limit; not '{result.Tokens[0].Value}'.");
            }

            return seconds;
        };
        return option;
    }

    private static void ShowHelp(ParseResult parsed, IEnumerable<string> examples, Terminal terminal)
    {
        using var help = new StringWriter();
        parsed.Invoke(new InvocationConfiguration { Output = help });
        string lines = string.Concat(examples.Select(example => $"  fmpc {example}\n"));
        terminal.Line($"{help.ToString().TrimEnd()}\n\nExamples:\n{lines}\n{ExitStatuses}");
    }

    /// <summary>
    /// A mistyped option, which the parser would otherwise take for a file name, or a word that it has no use for.
    /// </summary>
    private static string? Unknown(ParseResult parsed, string[] args) =>
        args.TakeWhile(word => word != "--").Select(word => word.Split('=', ':')[0])
            .FirstOrDefault(word =>
                word is ['-', _, ..] && !char.IsAsciiDigit(word[1]) && !KnownWords(parsed).Contains(word))
        ?? (parsed.UnmatchedTokens is [string first, ..] ? first : null);

    private static string UsageError(ParseResult parsed, string[] args) => Unknown(parsed, args) is { } word
        ? $"'{word}' is not expected here.{(Names.Nearest(word, KnownWords(parsed)) is { } nearest ? $" Did you mean '{nearest}'?" : "")}"
        : string.Join('\n', parsed.Errors.Select(error => error.Message.ReplaceLineEndings("\n").Replace("\n\t", " ")));

    private static IEnumerable<string> KnownWords(ParseResult parsed) =>
        parsed.CommandResult.Command.Children.Concat(parsed.RootCommandResult.Command.Options)
            .Where(symbol => symbol is not Argument)
            .SelectMany(symbol => ((symbol as Option)?.Aliases ?? []).Prepend(symbol.Name));
}
