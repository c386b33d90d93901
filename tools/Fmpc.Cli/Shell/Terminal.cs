using System.Text;
using Fmpc.FmuBridge.Files;
using Spectre.Console;

namespace Fmpc.Cli.Shell;

/// <summary>What a line means, which a terminal shows by colour.</summary>
internal enum Tone
{
    Plain,
    Good,
    Doubtful,
    Bad,
}

/// <summary>
/// Where a command talks to its user. Results go to the output, warnings and errors to the error stream. No text can steer
/// the terminal, and there is no colour or progress bar when either stream is piped.
/// </summary>
internal class Terminal(TextWriter output, TextWriter errors, bool interactive = false)
{
    public bool IsVerbose { get; set; }

    /// <summary>
    /// The most seconds that one call into an FMU may take. Only a <see cref="Worker"/> can be held to that.
    /// </summary>
    public virtual double CallLimit { get; set; } = WorkerProcess.DefaultCallLimit;

    public static Terminal OfProcess()
    {
        // Messages hold signs like ψ, which the default code page of a Windows console lacks.
        Console.OutputEncoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
        bool piped = Console.IsOutputRedirected || Console.IsErrorRedirected;
        return new(Console.Out, Console.Error, !piped && Environment.GetEnvironmentVariable("TERM") != "dumb");
    }

    public void Line(string text = "", Tone tone = Tone.Plain) => Write(isError: false, text, tone);

    /// <summary>
    /// A line that only <c>--verbose</c> shows. It goes to the error stream, so that JSON on the output stays valid.
    /// </summary>
    public void Detail(string text)
    {
        if (IsVerbose)
        {
            Write(isError: true, text, Tone.Plain);
        }
    }

    /// <summary>A line that an FMU logged.</summary>
    public void Log(string text) => Write(isError: true, SafeText.Line(text), Tone.Plain);

    /// <summary>Shows the last fault that an FMU printed instead of logging it. Only a <see cref="Worker"/> can.</summary>
    public virtual void PrintedFault()
    {
    }

    public void Warning(string text) => Write(isError: true, $"warning: {text}", Tone.Doubtful);

    public void Error(string text) => Write(isError: true, $"error: {text}", Tone.Bad);

    /// <summary>Writes rows as indented columns.</summary>
    public void Table(IEnumerable<string[]> rows)
    {
        string[][] cells = [.. rows.Select(row => row.Select(SafeText.Line).ToArray())];
        int[] widths =
            [.. cells.SelectMany(row => row.Index()).GroupBy(cell => cell.Index, cell => cell.Item.Length)
                .Select(lengths => lengths.Max())];
        foreach (string[] row in cells)
        {
            Line("  " + string.Join("  ", row.Select((cell, column) => cell.PadRight(widths[column]))).TrimEnd());
        }
    }

    /// <summary>Does work that reports the share it has done, from 0 to 1, under a bar that vanishes afterwards.</summary>
    public virtual T WithProgress<T>(string label, Func<IProgress<double>?, T> work) =>
        interactive ? UnderBar(label, work) : work(null);

    public virtual void Write(bool isError, string text, Tone tone)
    {
        TextWriter writer = isError ? errors : output;
        bool coloured =
            interactive && tone != Tone.Plain && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"));
        if (coloured)
        {
            Console.ForegroundColor =
                tone switch
                {
                    Tone.Good => ConsoleColor.DarkGreen,
                    Tone.Doubtful => ConsoleColor.DarkYellow,
                    _ =>
                    ConsoleColor.Red
                };
        }

        writer.WriteLine(SafeText.Lines(text).Replace("\n", writer.NewLine));
        if (coloured)
        {
            Console.ResetColor();
        }
    }

    private static T UnderBar<T>(string label, Func<IProgress<double>?, T> work) =>
        AnsiConsole.Progress().AutoClear(true)
        .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(),
            new RemainingTimeColumn())
        .Start(context => work(context.AddTask(Markup.Escape(SafeText.Line(label)), maxValue: 1)));
}
