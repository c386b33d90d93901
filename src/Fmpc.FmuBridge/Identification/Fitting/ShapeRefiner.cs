using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// Moves a shape's poles and dead times to where its errors are least, by the method of Levenberg and Marquardt. The
/// numerators are solved anew at every point (variable projection). Stable poles move in pairs, by the logarithms of
/// frequency and damping, so they stay stable and pass freely between real and complex.
/// </summary>
internal sealed class ShapeRefiner(OutputProblem problem, Budget budget)
{
    private const double Nudge = 1e-5, LongestMove = 1.5, LeastDamping = 1e-5;

    /// <summary>Beyond these rates the data cannot tell a pole from an integrator, or from none.</summary>
    private readonly double fastest = 4 / problem.Data.FinestStep,
        slowest =
            Math.Min(1 / problem.SettlesWithin ?? (1e-3 / problem.Data.LongestDuration), 1 / problem.Data.FinestStep);

    public ShapeFit Refine(ShapeFit fit, int iterations)
    {
        double damping = 1e-3;
        for (int i = 0; i < iterations && !budget.IsSpent; i++)
        {
            ShapeFit next = Step(fit, ref damping);
            bool hasStalled = (fit.Cost - next.Cost) * problem.Evidence <= 0.1 * fit.Cost;
            fit = next;
            if (hasStalled)
            {
                break;
            }
        }

        return fit;
    }

    private ShapeFit Step(ShapeFit fit, ref double damping)
    {
        int count = fit.Shape.Order - fit.Shape.Integrators + Estimated(fit.Shape).Length;
        if (count == 0 || !double.IsFinite(fit.Cost))
        {
            return fit;
        }

        double[][] slopes = [.. Enumerable.Range(0, count).Select(k =>
            problem.Fit(Moved(fit.Shape, [.. Enumerable.Range(0, count).Select(i => i == k ? Nudge : 0)])).Errors.Minus(
                fit.Errors))];
        Matrix<double> curvature =
            CreateMatrix.Dense(count, count, (i, j) => Series.Dot(slopes[i], slopes[j]) / (Nudge * Nudge));
        var descent = CreateVector.Dense(count, i => -Series.Dot(slopes[i], fit.Errors) / Nudge);
        for (int attempt = 0; attempt < 7; attempt++, damping *= 8)
        {
            double added = damping, least = 1e-6 * fit.Cost;
            var move = curvature.MapIndexed((i, j, entry) => i == j ? entry + (added * (entry + least)) : entry)
                .Solve(descent);
            if (move.ForAll(double.IsFinite)
                && problem.Fit(Moved(fit.Shape,
                    [.. move / Math.Max(1, move.AbsoluteMaximum() / LongestMove)])) is var moved
                && moved.Cost < fit.Cost)
            {
                damping /= 8;
                return moved;
            }
        }

        return fit;
    }

    private static int[] Estimated(Shape shape) =>
        [.. Enumerable.Range(0, shape.Delays.Length).Where(j => shape.Feels(j) && shape.Delays[j] != 0)];

    private Shape Moved(Shape shape, double[] move)
    {
        var moves = new Queue<double>(move);
        List<Complex> poles = [.. shape.Poles.Where(pole => pole == 0)];
        foreach (Complex pole in shape.Poles.Where(pole => pole.Imaginary != 0))
        {
            poles.AddRange(Pair(pole.Magnitude, -pole.Real / pole.Magnitude, moves));
        }

        double[] rates = [.. shape.Poles.Where(pole => pole.Imaginary == 0).Select(pole => -pole.Real).Order()];
        foreach (double[] lags in rates.Where(rate => rate > 0).Chunk(2))
        {
            double middle = Math.Sqrt(lags[0] * lags[^1]);
            poles.AddRange(lags.Length == 2 ? Pair(middle, lags.Average() / middle,
                moves) : [-Rate(middle * Math.Exp(moves.Dequeue()))]);
        }

        // An unstable pole may grow by some twenty e-folds in the longest recording, and no more.
        poles.AddRange(rates.Where(rate => rate < 0).Select(rate =>
            new Complex(Math.Clamp(-rate * Math.Exp(moves.Dequeue()), slowest, 20 / problem.Data.LongestDuration), 0)));
        foreach (int input in Estimated(shape))
        {
            double delay = shape.Delays[input];
            delay += moves.Dequeue() * (Math.Abs(delay) + problem.Data.FinestStep);
            shape = shape.WithDelay(input, Math.Clamp(delay, problem.Delays[input].Least, problem.Delays[input].Most));
        }

        return shape.WithPoles(poles);
    }

    /// <summary>The roots of s² + 2ζω·s + ω², after the next two moves.</summary>
    private Complex[] Pair(double frequency, double damping, Queue<double> moves)
    {
        frequency *= Math.Exp(moves.Dequeue());
        damping = Math.Max(damping * Math.Exp(moves.Dequeue()), LeastDamping);
        double root = Math.Sqrt(Math.Abs((damping * damping) - 1));
        return damping < 1
            ? [Rate(frequency) * new Complex(-damping, root)]
            : [-Rate(frequency * (damping + root)), -Rate(frequency / (damping + root))];
    }

    private double Rate(double rate) => Math.Clamp(rate, slowest, fastest);
}
