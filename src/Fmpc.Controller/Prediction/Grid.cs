using System.Runtime.CompilerServices;

namespace Fmpc.Controller.Prediction;

/// <summary>A stretch of constant input.</summary>
/// <param name="First">Its start, in steps from the grid's epoch.</param>
/// <param name="Level">Its length is 2^Level steps.</param>
/// <param name="Slot">A number below the capacity that it keeps for as long as it lives, under which its data can be
/// stored.</param>
/// <param name="Parent">The piece of the horizon before that held its start, or the last one if it lies beyond them.</param>
/// <param name="IsKept">Whether it is that very piece.</param>
internal readonly record struct Piece(long First, int Level, int Slot, int Parent, bool IsKept)
{
    public long End => First + (1L << Level);

    /// <summary>Whether it begins when its parent did.</summary>
    public bool SharesStart { get; init; }
}

/// <summary>
/// The pieces of the present horizon. Each is as long as a power of two of steps, begins at a multiple of its own
/// length, and is at most half as long as it is far away. So the pieces stand still in time and only split as they come
/// nearer: the last plan is a plan of the next horizon too, and what is known of a piece stays true.
/// </summary>
internal sealed class Grid
{
    /// <summary>
    /// Times that differ by less than this share of a step are the same time; masters sum their steps and drift.
    /// </summary>
    public const double Tolerance = 1e-5;

    private readonly double epoch;
    private readonly double interval;
    private readonly int head;
    private readonly bool[] isTaken;
    private Piece[] pieces;
    private Piece[] earlier;
    private int laid;

    /// <summary>The time of step 0 as this horizon counts: the epoch, unless the horizon starts between two steps.</summary>
    private double zero;

    public Grid(GridShape shape, double epoch)
    {
        Shape = shape;
        this.epoch = epoch;
        Intervals = shape.Intervals;
        head = shape.Head;
        interval = shape.Step / shape.Intervals;
        isTaken = new bool[shape.Capacity];
        pieces = new Piece[shape.Capacity];
        earlier = new Piece[shape.Capacity];
        MoveTo(epoch, shape.Span);
    }

    public GridShape Shape { get; }

    /// <summary>The pieces in use. A solve may use fewer than are laid out.</summary>
    public int Pieces { get; private set; }

    public bool IsWhole => Pieces == laid;

    /// <summary>How many pieces, from the first on, the horizon before had a plan for.</summary>
    public int Inherited { get; private set; }

    public int Intervals { get; }

    public int Nodes => (Pieces * Intervals) + 1;

    /// <summary>The number of pieces in which the promises are hard.</summary>
    public int Head => Math.Min(Pieces, head);

    public ref readonly Piece this[int piece] => ref pieces[piece];

    /// <summary>How many units make a time, or −1 if no whole number does.</summary>
    public static long Count(double time, double unit) =>
        Math.Abs((time / unit) - Math.Round(time / unit)) <= Tolerance ? (long)Math.Round(time / unit) : -1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double LengthOf(int piece) => Shape.Step * (1 << pieces[piece].Level);

    /// <summary>The time of a node. It comes from the node's number, so it does not depend on which horizon asks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double TimeOf(int piece, int node = 0) =>
        zero + (((pieces[piece].First * Intervals) + ((long)node << pieces[piece].Level)) * interval);

    /// <summary>The piece that holds a step, counted from the horizon's start; the last for one beyond the end.</summary>
    public int PieceAt(double steps)
    {
        int piece = 0;
        while (piece + 1 < Pieces && pieces[piece + 1].First - pieces[0].First <= steps + Tolerance)
        {
            piece++;
        }

        return piece;
    }

    /// <summary>Uses this many pieces, or all that are laid out.</summary>
    public void Use(int count) => Pieces = Math.Min(count, laid);

    /// <summary>Lays out the horizon that starts at a time and covers a number of steps.</summary>
    public void MoveTo(double time, int span)
    {
        long origin = (long)Math.Round((time - epoch) / Shape.Step);
        double newZero =
            Math.Abs(time - epoch - (origin * Shape.Step)) <= (Tolerance * Shape.Step) + (1e-15 * Math.Abs(time))
            ? epoch
            : time - (origin * Shape.Step);
        (earlier, pieces) = (pieces, earlier);
        Array.Clear(isTaken);
        ReadOnlySpan<Piece> before = earlier.AsSpan(0, Math.Max(Pieces, 1));
        Span<Piece> now = pieces;
        bool isAligned = Pieces > 0 && newZero == zero;
        int count = 0, inherited = 0, top = Shape.TopLevel;
        for (int steps = 0, parent = 0; steps < span && count < now.Length; count++)
        {
            long first = origin + steps;
            int level = 0;
            while (level < top && (first & (1L << level)) == 0 && 4L << level <= steps - Shape.Lead)
            {
                level++;
            }

            while (parent + 1 < before.Length && before[parent].End <= first)
            {
                parent++;
            }

            ref readonly Piece old = ref before[parent];
            bool sharesStart = isAligned && old.First == first, isKept = sharesStart && old.Level == level;
            now[count] = new(first, level, isKept ? old.Slot : -1, parent, isKept) { SharesStart = sharesStart };
            isTaken[old.Slot] |= isKept;
            inherited += first < old.End ? 1 : 0;
            steps += 1 << level;
        }

        zero = newZero;
        Inherited = Pieces > 0 ? inherited : 0;
        Pieces = laid = count;
        GiveSlots();
    }

    /// <summary>
    /// False if the archive is from the first release, whose pieces were uniform and began at the plan's start.
    /// </summary>
    public bool Exchange(StateArchive archive)
    {
        long[] layout = archive.IsRestoring
            ? archive.Find<long>("pieces") ?? []
            : [.. pieces.Take(Pieces).SelectMany(piece => new[] { piece.First, piece.Level, piece.Slot })];
        if (layout.Length == 0)
        {
            return false;
        }

        archive.Exchange("pieces", layout);
        Piece[] saved =
            [.. layout.Chunk(3).Select(entry => new Piece(entry[0], (int)entry[1], (int)entry[2], 0, false))];
        if (saved.Any(piece => piece.Slot >= pieces.Length || piece.Level > Shape.TopLevel))
        {
            throw StateArchive.Unusable("it has another horizon");
        }

        saved.CopyTo(pieces, 0);
        Pieces = laid = saved.Length;
        zero = archive.Exchange("grid zero", zero);
        return true;
    }

    private void GiveSlots()
    {
        for (int k = 0, slot = 0; k < laid; k++)
        {
            if (!pieces[k].IsKept)
            {
                slot = Array.IndexOf(isTaken, false, slot);
                pieces[k] = pieces[k] with { Slot = slot++ };
            }
        }
    }
}
