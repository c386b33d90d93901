using Fmpc.FmuBridge.Simulation;

namespace Fmpc.FmuBridge.Verification;

/// <summary>One number of an <see cref="Envelope"/>.</summary>
internal readonly record struct EnvelopeCell(int Index, double Value);

/// <summary>
/// The least and the largest value that some signals had in each short stretch of time, over any number of runs. The
/// order of the runs does not matter, so each process keeps an envelope of its own and passes on only the cells that a
/// run has moved.
/// </summary>
internal sealed class Envelope(SimulationSettings span)
{
    private const int Stretches = 410, CellsPerSignal = 2 * Stretches;

    /// <summary>
    /// For each signal and stretch, the least value and the least of its negative. Infinite where there was none.
    /// </summary>
    private double[] cells = [];

    /// <summary>Takes in cells, and returns those that widened it.</summary>
    public EnvelopeCell[] Widen(EnvelopeCell[] others) =>
        Array.FindAll(others, other => Lower(other.Index, other.Value));

    /// <summary>All cells that hold a value.</summary>
    public EnvelopeCell[] ToCells() =>
        [.. cells.Select((value, i) => new EnvelopeCell(i, value)).Where(cell => double.IsFinite(cell.Value))];

    /// <summary>Takes in a signal, as the line through its points.</summary>
    public void Add(int signal, IReadOnlyList<TracePoint> points)
    {
        for (int i = 0; i < points.Count; i++)
        {
            TracePoint before = points[Math.Max(i - 1, 0)], after = points[i];
            int last = StretchAt(after.Time);
            for (int stretch = StretchAt(before.Time); stretch < last; stretch++)
            {
                // A side that is open lies at the largest number, and there is nothing between that and a closed one.
                bool isOpen = Math.Max(Math.Abs(before.Value), Math.Abs(after.Value)) == double.MaxValue;
                double share = (TimeAt(stretch + 1) - before.Time) / (after.Time - before.Time);
                double value = isOpen ? after.Value : double.Lerp(before.Value, after.Value, share);
                Add(signal, stretch, value);
                Add(signal, stretch + 1, value);
            }

            Add(signal, last, after.Value);
        }
    }

    public TracePoint[] Least(int signal) => Side(signal, 0, 1);

    public TracePoint[] Largest(int signal) => Side(signal, 1, -1);

    private TracePoint[] Side(int signal, int side, double sign) =>
    [
        .. Enumerable.Range(0, (signal + 1) * CellsPerSignal <= cells.Length ? Stretches : 0)
            .Select(i =>
                new TracePoint(TimeAt(i * Stretches / (Stretches - 1.0)),
                    sign * cells[(signal * CellsPerSignal) + (2 * i) + side]))
            .Where(point => double.IsFinite(point.Value)),
    ];

    private double TimeAt(double stretch) => span.Start + ((span.Stop - span.Start) * stretch / Stretches);

    private int StretchAt(double time) =>
        Math.Clamp((int)(Stretches * (time - span.Start) / (span.Stop - span.Start)), 0, Stretches - 1);

    private void Add(int signal, int stretch, double value)
    {
        Lower((signal * CellsPerSignal) + (2 * stretch), value);
        Lower((signal * CellsPerSignal) + (2 * stretch) + 1, -value);
    }

    private bool Lower(int index, double value)
    {
        if (index >= cells.Length)
        {
            int known = cells.Length;
            Array.Resize(ref cells, ((index / CellsPerSignal) + 1) * CellsPerSignal);
            cells.AsSpan(known).Fill(double.PositiveInfinity);
        }

        bool isLower = value < cells[index];
        cells[index] = isLower ? value : cells[index];
        return isLower;
    }
}
