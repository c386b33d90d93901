using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The reference's features and the funnels at the nodes of the horizon. Nodes that the previous horizon had are carried over. Their
/// times come from their number, so the values do not depend on which horizon computed them.
/// </summary>
internal sealed class Targets
{
    private readonly Grid grid;
    private readonly double startTime;
    private readonly Signal[] reference;
    private readonly Signal[] funnels;
    private readonly double[][] polynomials;
    private readonly double[] outputScale;
    private readonly double[] derivatives;
    private readonly bool isLive;
    private long firstNode = -1;

    public Targets(Grid grid, double startTime, IReadOnlyList<Signal> reference, Signal[] funnels, double[][] polynomials, double[] outputScale)
    {
        (this.grid, this.startTime, this.reference, this.funnels) = (grid, startTime, [.. reference], funnels);
        (this.polynomials, this.outputScale) = (polynomials, outputScale);
        derivatives = new double[polynomials.Max(p => p.Length)];
        isLive = reference.Concat(funnels).Any(signal => signal is LiveSignal);
        (Reference, InverseFunnels) = (new(grid.Nodes, polynomials.Length * outputScale.Length), new(grid.Nodes, funnels.Length));
    }

    /// <summary>A row for each node.</summary>
    public Matrix Reference { get; }

    /// <summary>One over each funnel, in a row for each node.</summary>
    public Matrix InverseFunnels { get; }

    public void MoveTo(double time)
    {
        long node = Grid.Count(time - startTime, grid.Interval);
        int kept = isLive || firstNode < 0 || node < firstNode ? 0 : (int)Math.Max(0, grid.Nodes - (node - firstNode));
        Reference.Data.AsSpan((grid.Nodes - kept) * Reference.Columns).CopyTo(Reference.Data);
        InverseFunnels.Data.AsSpan((grid.Nodes - kept) * InverseFunnels.Columns).CopyTo(InverseFunnels.Data);
        firstNode = node;
        for (int i = kept; i < grid.Nodes; i++)
        {
            Evaluate(i, node < 0 ? time - startTime + (i * grid.Interval) : (node + i) * grid.Interval);
        }
    }

    /// <summary>A signal that stops making sense, as a formula may beyond the stop time, keeps its last good value.</summary>
    private void Evaluate(int node, double elapsed)
    {
        int before = Math.Max(node - 1, 0);
        for (int i = 0; i < reference.Length; i++)
        {
            reference[i].Evaluate(startTime + elapsed, derivatives);
            for (int p = 0, column = i; p < polynomials.Length; p++, column += reference.Length)
            {
                double value = Dense.Dot(polynomials[p], derivatives) / outputScale[i];
                Reference[node, column] = double.IsFinite(value) ? value : Reference[before, column];
            }
        }

        for (int i = 0; i < funnels.Length; i++)
        {
            funnels[i].Evaluate(elapsed, derivatives.AsSpan(0, 1));
            InverseFunnels[node, i] = derivatives[0] > 1e-150 ? 1 / derivatives[0] : InverseFunnels[before, i];
        }
    }
}
