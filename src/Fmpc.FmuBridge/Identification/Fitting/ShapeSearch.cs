using System.Numerics;

namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// Finds the simplest shape that the data of one output bear out. It adds poles while they pay, and then takes away
/// every zero, dead time and input that does not. So a relative degree or an integrator in the result is exact, and not
/// a small number.
/// </summary>
internal sealed class ShapeSearch(OutputProblem start, Budget budget)
{
    private const int HighestOrder = 8, Thorough = 25, Brief = 5;

    public OutputProblem Problem { get; private set; } = start;

    /// <summary>Whether the time ran out before the search had ended.</summary>
    public bool WasCutShort { get; private set; }

    private Dataset Data => Problem.Data;

    private IEnumerable<int> Inputs => Enumerable.Range(0, Problem.Delays.Length).Where(Problem.MayFeel);

    public ShapeFit Run()
    {
        int[] degrees = [.. Problem.Delays.Select((_, input) => Problem.MayFeel(input) ? 0 : Shape.NoEffect)];
        List<ShapeFit> byOrder = [ScanDelays(Problem.Fit(new Shape([], new double[degrees.Length], degrees)))];
        int highest =
            Math.Min(HighestOrder, Problem.Targets.Sum(target => target.Samples.Length) / (5 * (degrees.Length + 2)));
        while (Inputs.Any() && byOrder.Count <= highest && byOrder.Count <= Best(byOrder).Shape.Order + 2
            && !Problem.IsExact(byOrder[^1]))
        {
            // The first orders come whatever the time, since they are cheap and nothing is a model without them.
            WasCutShort = byOrder.Count > 2 && budget.Left < budget.Seconds / 3;
            if (WasCutShort)
            {
                break;
            }

            byOrder.Add(NextOrder(byOrder));
            Problem = Problem.WithNoiseOf(Best(byOrder).Shape);
            byOrder = Data.IsLog ? [.. byOrder.Select(fit => Refine(Problem.Fit(fit.Shape), 2))] : byOrder;
        }

        return Refine(Best(byOrder.Skip(Best(byOrder).Shape.Order).Take(2).Select(Simplify)), Thorough);
    }

    private static ShapeFit Best(IEnumerable<ShapeFit> fits) => fits.MinBy(fit => fit.Score)!;

    private static IEnumerable<double> Geometric(double first, double last, double ratio)
    {
        for (double value = first; value <= last; value *= ratio)
        {
            yield return value;
        }
    }

    private ShapeFit Refine(ShapeFit fit, int iterations) => new ShapeRefiner(Problem, budget).Refine(fit, iterations);

    private ShapeFit NextOrder(List<ShapeFit> byOrder)
    {
        double slowest =
            1 / Math.Min(Data.LongestDuration, Problem.SettlesWithin ?? double.MaxValue), fastest = 2 / Data.FinestStep;
        double[] rates = [.. Geometric(Math.Min(slowest, fastest), fastest, 3)];
        List<IEnumerable<Shape>> families =
            [.. Grown(byOrder[^1].Shape, [.. rates.Select(rate => new Complex(-rate, 0))])];
        if (byOrder.Count > 1)
        {
            Complex[] pairs = [.. Geometric(Math.Min(4 * slowest, fastest), fastest, 1.4)
                .Select(rate => rate * new Complex(-0.15, 1))];
            families.AddRange(Grown(byOrder[^2].Shape, pairs));
        }

        if (byOrder[^1].Shape is { Order: > 0 } last && last.Delays.Max() > 2 * Data.FinestStep)
        {
            // The end of a dead time may really be a lag.
            double[] shares = [0.2, 0.4];
            families.AddRange(shares.Select(share => share * last.Delays.Max()).Select(lag => new[]
            {
                last.WithPoles([.. last.Poles,
                    -1 / lag]) with { Delays = [.. last.Delays.Select(delay => Math.Max(delay - lag, 0))] },
            }));
        }

        if (Data.RunsAway)
        {
            families.AddRange(Grown(
                byOrder[^1].Shape, [.. Geometric(slowest, 16 * slowest, 1.4).Select(rate => new Complex(rate, 0))]));
        }

        ShapeFit best = Best(families.Select(family => Refine(Best(family.Select(Problem.Fit)), Brief)));
        best = Refine(ScanDelays(Refine(best, Thorough)), Thorough);
        foreach (int input in Inputs)
        {
            best = Try(best, best.Shape.WithDegree(input, 1 - best.Shape.Degrees[input]));
        }

        return best;
    }

    /// <summary>
    /// A shape with each of some poles added. A dead time may have stood in for the new pole, so it is also tried
    /// without.
    /// </summary>
    private static IEnumerable<IEnumerable<Shape>> Grown(Shape shape, Complex[] poles)
    {
        shape = shape.Order > 0
            ? shape
            : shape with { Degrees = [.. shape.Degrees.Select(degree => Math.Max(degree, 1))] };
        Shape[] bases = shape.Delays.Any(delay => delay > 0)
            ? [shape, shape with { Delays = new double[shape.Delays.Length] }]
            : [shape];
        return bases.Select(smaller => poles.Select(pole => smaller.WithPoles([.. smaller.Poles, pole])));
    }

    /// <summary>The error has many valleys along a dead time, so each is tried over its whole range.</summary>
    private ShapeFit ScanDelays(ShapeFit fit)
    {
        foreach (int input in Inputs)
        {
            (_, double least, double most) = Problem.Delays[input];
            double[] delays = [least / 2, most, .. Geometric(Data.FinestStep / 2, most, 1.3)];
            Shape shape = fit.Shape;
            fit = Best(delays.Where(delay => delay != 0).Select(delay => Problem.Fit(shape.WithDelay(input, delay)))
                .Prepend(fit));
        }

        return fit;
    }

    private ShapeFit Simplify(ShapeFit fit)
    {
        foreach (int input in Inputs)
        {
            fit = Try(fit, fit.Shape.WithDegree(input, Shape.NoEffect));
            fit = fit.Shape.Delays[input] == 0 ? fit : Try(fit, fit.Shape.WithDelay(input, 0));
        }

        for (ShapeFit? before = null; !ReferenceEquals(before, fit);)
        {
            before = fit;
            fit = WithIntegrator(fit.Shape).Aggregate(fit, Try);
            fit = Best(Shrunk(fit.Shape).Select(smaller => Try(fit, smaller)).Prepend(fit));
            foreach (int input in Inputs.Where(input => fit.Shape.Degrees[input] < fit.Shape.Order))
            {
                Shape steeper = fit.Shape.WithDegree(input, fit.Shape.Degrees[input] + 1);
                fit = StartsBackwards(fit, input) && Problem.Fit(steeper) is var plain
                    && Problem.HardlyDiffer(fit, plain)
                    ? Refine(plain, Brief)
                    : Try(fit, steeper);
            }
        }

        return fit;
    }

    /// <summary>
    /// Whether the first term of an input's numerator works against the next, as it does with a fast unstable zero.
    /// </summary>
    private static bool StartsBackwards(ShapeFit fit, int input)
    {
        int first = new Unknowns(fit.Shape.Order, fit.Shape.Degrees.Length).Numerator(input, fit.Shape.Degrees[input]);
        return fit.Solution[first] * fit.Solution[first + 1] < 0;
    }

    /// <summary>The shape with its slowest pole at 0, if that is slow enough to be in doubt.</summary>
    private Shape[] WithIntegrator(Shape shape)
    {
        if (shape.Poles.Where(pole => pole != 0).OrderBy(pole => pole.Magnitude)
            .ToArray() is not [Complex slowest, .. Complex[] rest]
            || slowest.Magnitude * Data.LongestDuration > 5 || Problem.SettlesWithin is not null)
        {
            return [];
        }

        Complex[] others = [.. rest, .. shape.Poles.Where(pole => pole == 0), 0];
        return slowest.Imaginary == 0
            ? [shape.WithPoles(others)]
            : [shape.WithPoles([.. others, 2 * slowest.Real]), shape.WithPoles([.. others, 0])];
    }

    /// <summary>The shape without each of its poles in turn. A zero may have cancelled it.</summary>
    private static IEnumerable<Shape> Shrunk(Shape shape) => shape.Poles
        .Select((_, gone) => shape.WithPoles(shape.Poles.Where((_, k) => k != gone)))
        .Where(smaller => smaller.Order > 0)
        .Select(smaller =>
            smaller with
            {
                Degrees = [.. shape.Degrees.Select((r, j) =>
                shape.Feels(j) ? Math.Min(r, smaller.Order) : r)]
            });

    /// <summary>The better of a fit and another shape, which is refined unless it is far off.</summary>
    private ShapeFit Try(ShapeFit fit, Shape other)
    {
        ShapeFit tried = Problem.Fit(other);
        bool isHopeless =
            other.Delays.SequenceEqual(fit.Shape.Delays) && tried.Score > fit.Score + (3 * Problem.Evidence);
        tried = isHopeless ? tried : Refine(tried, Brief);
        return tried.Score < fit.Score ? tried : fit;
    }
}
