using System.Text;
using System.Text.RegularExpressions;

namespace Fmpc.Cli.Shell;

/// <summary>
/// What FMUs write to a worker's standard streams, where it would bury the result and break JSON. Yet that is the only
/// place where OpenModelica's give the text of a failed assertion, so the last line that reports a fault is kept.
/// </summary>
internal sealed partial class PrintedText
{
    /// <summary>A worker prints this line to learn when all before it has been read.</summary>
    public const string Mark = "fmpc has read up to here";

    private const int LongestLine = 2000;

    private readonly Action<string>? show;
    private readonly Thread[] readers;
    private volatile string? lastFault;
    private int marks, marksAwaited;

    /// <param name="streams">The worker's output and error stream.</param>
    /// <param name="show">Gets each line, if they are to be shown.</param>
    public PrintedText(StreamReader[] streams, Action<string>? show)
    {
        this.show = show;
        readers = Array.ConvertAll(streams, stream => new Thread(() => Read(stream)) { IsBackground = true });
        Array.ForEach(readers, reader => reader.Start());
    }

    /// <summary>
    /// The last line before the worker's next <see cref="Mark"/> that reports a fault and was not shown, or null.
    /// </summary>
    public string? FaultBeforeMark()
    {
        marksAwaited++;
        SpinWait.SpinUntil(() => Volatile.Read(ref marks) >= marksAwaited, TimeSpan.FromSeconds(0.5));
        return lastFault;
    }

    /// <summary>
    /// The same for a worker that has ended. A program that an FMU has started may hold the streams open, so the wait
    /// is short.
    /// </summary>
    public string? FaultAtEnd()
    {
        Array.ForEach(readers, reader => reader.Join(TimeSpan.FromSeconds(0.1)));
        return lastFault;
    }

    [GeneratedRegex(@"\b(assert|error|fatal|fail|abort|terminate called|what\(\)|corrupt|invalid|overflow|smashing|double free)", RegexOptions.IgnoreCase)]
    private static partial Regex FaultWord();

    private void Read(StreamReader stream)
    {
        using (stream)
        {
            var line = new StringBuilder();
            for (int next = 0; next >= 0;)
            {
                if ((next = stream.Read()) is < 0 or '\n')
                {
                    Take(line.ToString().TrimEnd());
                    line.Clear();
                }
                else if (line.Length < LongestLine)
                {
                    line.Append((char)next);
                }
            }
        }
    }

    private void Take(string line)
    {
        if (line == Mark)
        {
            Interlocked.Increment(ref marks);
        }
        else if (line.Length > 0 && show != null)
        {
            show(line);
        }
        else if (line.Length > 0 && FaultWord().IsMatch(line))
        {
            lastFault = line.Split(" | ")[^1].Trim();
        }
    }
}
