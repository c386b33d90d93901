namespace Fmpc.Cli.Shell;

/// <summary>What a worker and its supervisor tell each other.</summary>
internal enum MessageKind : byte
{
    /// <summary>A line for the output or the error stream. The number is its <see cref="Tone"/>.</summary>
    Output,
    Errors,

    /// <summary>A bar with a label appears, moves to a share, and vanishes.</summary>
    BeginProgress,
    Progress,
    EndProgress,

    /// <summary>The supervisor is to show the last fault that an FMU printed.</summary>
    ShowPrintedFault,

    /// <summary>The number is the most seconds that one call into an FMU may take; 0 for no limit.</summary>
    CallLimit,

    /// <summary>The path of a file that must not outlast the worker.</summary>
    TemporaryFile,

    /// <summary>The worker's command has ended. The number is its exit status.</summary>
    Exit,

    /// <summary>To the worker: stop and tidy up.</summary>
    Cancel,

    /// <summary>To the worker: a piece of work, in a form that its command knows.</summary>
    Request,
}

internal readonly record struct Message(MessageKind Kind, string Text = "", double Number = 0);

/// <summary>
/// Two pipes between a worker and its supervisor. They are not the standard streams, which belong to the FMUs.
/// </summary>
internal sealed class MessagePipes(Stream incoming, Stream outgoing) : IDisposable
{
    private readonly BinaryReader reader = new(new BufferedStream(incoming));
    private readonly Lock guard = new();

    /// <summary>Thread-safe. A message to a process that has gone is dropped.</summary>
    public void Send(Message message)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes, System.Text.Encoding.UTF8);
        writer.Write((byte)message.Kind);
        writer.Write(message.Text);
        writer.Write(message.Number);
        try
        {
            lock (guard)
            {
                bytes.WriteTo(outgoing);
            }
        }
        catch (Exception error) when (error is IOException or ObjectDisposedException)
        {
            // The reading side finds that out.
        }
    }

    /// <summary>Waits for a message. Null once the other process has gone.</summary>
    public Message? Receive()
    {
        try
        {
            return new((MessageKind)reader.ReadByte(), reader.ReadString(), reader.ReadDouble());
        }
        catch (Exception error) when (error is IOException or FormatException)
        {
            incoming.Dispose();
            return null;
        }
    }

    /// <summary>Closes the sending side. The other closes itself when <see cref="Receive"/> finds its end.</summary>
    public void Dispose() => outgoing.Dispose();
}
