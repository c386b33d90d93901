namespace Fmpc.FmuBridge.Verification;

/// <summary>
/// How a plant came to be tried. Only those drawn at random say anything about the share of plants that hold.
/// </summary>
internal enum DrawKind
{
    Corner,
    Random,
    Search,
}

/// <summary>One plant to try, and the seed of its noise.</summary>
/// <param name="Index">Its place in the plan, from 0.</param>
/// <param name="Kind">How it was chosen.</param>
/// <param name="Values">One for each range.</param>
/// <param name="Seed">The seed of the noise.</param>
internal sealed record Draw(int Index, DrawKind Kind, double[] Values, int Seed)
{
    /// <summary>The run's number as users see it, from 1.</summary>
    public int Number => Index + 1;

    public static Draw Read(BinaryReader reader) =>
        new(reader.ReadInt32(), (DrawKind)reader.ReadByte(), reader.ReadNumbers(), reader.ReadInt32());

    public void Write(BinaryWriter writer)
    {
        writer.Write(Index);
        writer.Write((byte)Kind);
        writer.WriteNumbers(Values);
        writer.Write(Seed);
    }
}
