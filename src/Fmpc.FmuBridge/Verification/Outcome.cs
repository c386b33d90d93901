namespace Fmpc.FmuBridge.Verification;

/// <summary>What is kept of one run. It holds no wall-clock time, so it is the same on every repeat.</summary>
/// <param name="Draw">The plant that was tried.</param>
/// <param name="Verdict">How the run ended.</param>
/// <param name="Shares">The largest share used of each promise. Empty if the run left no result.</param>
/// <param name="BrokenAt">When each promise first broke, or NaN.</param>
/// <param name="Message">Why the run failed; empty if it held.</param>
internal sealed record Outcome(Draw Draw, RunVerdict Verdict, double[] Shares, double[] BrokenAt, string Message)
{
    /// <summary>A loop that runs away uses any multiple of a promise. Past this logarithm one is as bad as another.</summary>
    private const double Runaway = 2;

    /// <summary>What the run adds to the <see cref="Envelope"/>.</summary>
    public EnvelopeCell[] Cells { get; init; } = [];

    public bool Held => Verdict == RunVerdict.Held;

    public bool IsAborted => Verdict == RunVerdict.Aborted;

    /// <summary>The largest share of any promise; NaN if the run left no result.</summary>
    public double Share => Shares.Length == 0 ? double.NaN : Shares.Max();

    private (int, double, int) Severity => (Verdict switch
    {
        RunVerdict.Held => 0,
        RunVerdict.LeftFunnel or RunVerdict.LeftLimit => 2,
        RunVerdict.Aborted => 3,
        _ => 1,
    }, Share, -Draw.Index);

    /// <summary>A run that could not start, crashed or hung.</summary>
    public static Outcome Lost(Draw draw, string message) => new(draw, RunVerdict.Aborted, [], [], message);

    public static Outcome Read(BinaryReader reader) =>
        new(Draw.Read(reader), (RunVerdict)reader.ReadByte(), reader.ReadNumbers(), reader.ReadNumbers(),
            reader.ReadString())
        {
            Cells = reader.ReadList(() => new EnvelopeCell(reader.Read7BitEncodedInt(), reader.ReadDouble())),
        };

    /// <summary>
    /// A total order: an early end, then a broken promise, then another failure, then the larger share, then the
    /// earlier run.
    /// </summary>
    public bool IsWorseThan(Outcome? other) => other is null || Severity.CompareTo(other.Severity) > 0;

    /// <summary>
    /// How bad the run was for one promise, on a scale that suits a fit: its share up to 1, and slowly more beyond. A
    /// failure that no promise accounts for lies above 1 for all of them.
    /// </summary>
    public double Height(int promise) => Verdict switch
    {
        RunVerdict.Aborted => 1 + Runaway,
        RunVerdict.SolveFailed or RunVerdict.NotChecked => 1 + (Shares[promise] / 10),
        _ => Shares[promise] <= 1 ? Shares[promise] : 1 + Math.Min(Math.Log(Shares[promise]), Runaway),
    };

    public void Write(BinaryWriter writer)
    {
        Draw.Write(writer);
        writer.Write((byte)Verdict);
        writer.WriteNumbers(Shares);
        writer.WriteNumbers(BrokenAt);
        writer.Write(Message);
        writer.WriteList(Cells, cell =>
        {
            writer.Write7BitEncodedInt(cell.Index);
            writer.Write(cell.Value);
        });
    }
}
