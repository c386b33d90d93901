using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// How far the next solve looks. While a promise is broken, a graded horizon grows until the plan ends inside. While
/// none is, it stops short of where the funnel is lost whatever is done: that may rest on a load that will not last, or
/// lie beyond the end of the run, and the plan would break the funnel now to break it less then.
/// </summary>
internal sealed class HorizonLength(Objective objective)
{
    /// <summary>A share of the funnel that long pieces alone do not explain.</summary>
    private const double Lost = 1.5;

    private readonly Grid grid = objective.Grid;

    /// <summary>In steps.</summary>
    public int Span { get; private set; } = objective.Grid.Shape.Span;

    /// <summary>Takes note of a solved plan. One that was cut short tells nothing of what can be done.</summary>
    public void Adapt(Iterate plan, bool isBroken, bool isCutShort)
    {
        GridShape shape = grid.Shape;
        int longer = Span + (Span / 4) + 1;
        if (!shape.IsGraded || (isCutShort && !isBroken))
        {
            return;
        }

        if (isBroken)
        {
            bool endsOutside = grid.IsWhole && Share(plan, grid.Nodes - 1, all: true) > 2;
            Span = Math.Clamp(endsOutside ? longer : Span, shape.Span, shape.LongestSpan);
            return;
        }

        Span = Math.Min(longer, shape.Span);
        for (int k = grid.Head; k < grid.Pieces; k++)
        {
            if (Share(plan, (k + 1) * grid.Intervals, all: false) > Lost)
            {
                Span = Math.Clamp((int)(grid[k].First - grid[0].First) - 1, shape.ShortestSpan, Span);
                return;
            }
        }
    }

    public void Exchange(StateArchive archive) => Span = archive.ExchangeOr("span", Span, grid.Shape.Span);

    /// <summary>The largest share at a node: of all features, or of the funnels whose set point is not changing.</summary>
    private double Share(Iterate plan, int node, bool all)
    {
        ReadOnlySpan<Opening> openings = objective.Targets.Openings;
        double largest = 0;
        for (int at = node * objective.Width; at < (node + 1) * objective.Width; at++)
        {
            Edge edge = objective.Targets.Edges[at];
            bool counts = all || (edge.Low == edge.High && (openings.IsEmpty || openings[at].Side == 0));
            largest = Math.Max(largest, counts ? Math.Abs(edge.Share(plan.Features[at])) : 0);
        }

        return largest;
    }
}
