using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// In a dead zone, or while a plant sticks, a small change of an input does nothing, so Newton's method cannot leave.
/// This finds the pieces of a plan that lie on such a plateau, and searches each one's whole range for an input that
/// does lessen the errors.
/// </summary>
internal sealed class Plateau(Objective objective, PlanBounds bounds)
{
    /// <summary>
    /// A small step, as a share of the range. An input is on a plateau if that does less than this share of its part.
    /// </summary>
    private const double Step = 0.005, Flat = 0.02;

    /// <summary>The share of the errors at its end that a lifted piece removes.</summary>
    private const double Removed = 0.3;

    /// <summary>Errors below this share of their funnels are left alone.</summary>
    private const double LeastError = 0.1;

    private const int Bisections = 9;

    private readonly Grid grid = objective.Grid;

    /// <summary>The shares at the end of a piece under its input as it was, and what the last trial took off them.</summary>
    private readonly double[] shares = new double[objective.Width], changes = new double[objective.Width];

    /// <summary>Which inputs have answered a small step in this search. Their later pieces are not tried.</summary>
    private readonly bool[] answers = new bool[bounds.FirstFree.Length];

    /// <summary>
    /// Whether a plan is stuck: its promises are pressed, and an input rests on a plateau where nothing but its own
    /// cost puts it. The pieces are tried from where the last roll-out left them.
    /// </summary>
    public bool Holds(Predictor predictor, Iterate plan)
    {
        Array.Clear(answers);
        bool isPressed = plan.Score.Funnels > 0.2 || plan.Score.Limits > 0.9 || !objective.Targets.Openings.IsEmpty;
        for (int k = 0; isPressed && k < grid.Pieces; k++)
        {
            Span<double> input = plan.InputOf(k);
            for (int i = 0; i < input.Length; i++)
            {
                if (IsAtRest(input, k, i) && HasError(plan, k) && !AnswersWell(predictor, k, input, i)
                    && (IsFlat(predictor, k, input, i, out _, out _) || !predictor.RunPiece(k, input)))
                {
                    return true;
                }
            }
        }

        return false;
    }

    /// <summary>
    /// After <see cref="Holds"/>, lifts the plan off its plateaus and leaves its roll-out in the predictor. False if
    /// there are none, or the model fails.
    /// </summary>
    public bool Lift(Predictor predictor, Iterate plan)
    {
        bool isLifted = false;
        for (int k = 0; k < grid.Pieces && (isLifted || Rests(plan, k)); k++)
        {
            Span<double> input = plan.InputOf(k);
            for (int i = 0; i < input.Length; i++)
            {
                isLifted |= IsAtRest(input, k, i) && Lift(predictor, k, input, i);
            }

            if (!predictor.RunPiece(k, input))
            {
                return false;
            }
        }

        return isLifted && objective.Evaluate(plan, predictor.Features);
    }

    private bool Rests(Iterate plan, int from)
    {
        for (int k = from; k < grid.Pieces; k++)
        {
            for (int i = 0; i < answers.Length; i++)
            {
                if (IsAtRest(plan.InputOf(k), k, i))
                {
                    return true;
                }
            }
        }

        return false;
    }

    private bool IsAtRest(ReadOnlySpan<double> input, int piece, int i) =>
        !answers[i] && piece >= bounds.FirstFree[i]
            && Math.Abs(input[i] - objective.Inputs.RestOf(i)) < Step * bounds[piece].Range[i];

    private bool HasError(Iterate plan, int piece)
    {
        for (int j = 0, at = (piece + 1) * grid.Intervals * shares.Length; j < shares.Length; j++, at++)
        {
            shares[j] = objective.Targets.Edges[at].Share(plan.Features[at]);
        }

        return Dense.Norm(shares) > LeastError;
    }

    /// <summary>
    /// The quick test: whether a small step does so much that, at this rate, the range would remove the errors or a
    /// whole funnel's width. Newton's method then needs no help.
    /// </summary>
    private bool AnswersWell(Predictor predictor, int piece, Span<double> input, int i)
    {
        double unchanged = input[i];
        input[i] += Step * bounds[piece].Range[i] * bounds[piece].Inward(i, unchanged);
        bool runs = predictor.RunPiece(piece, input);
        input[i] = unchanged;
        TakeShares(predictor, piece);
        runs &= !double.IsNaN(Removal(predictor, piece, input, i, unchanged));
        return answers[i] = runs && Dense.Norm(changes) > Step * Math.Min(1, Removed * Dense.Norm(shares));
    }

    private void TakeShares(Predictor predictor, int piece)
    {
        for (int j = 0; j < shares.Length; j++)
        {
            shares[j] = objective.Distance(predictor.Features, (piece + 1) * grid.Intervals, j);
        }
    }

    /// <summary>
    /// Whether a small step in an input does nearly nothing, while the end of its range removes a share of the errors.
    /// </summary>
    private bool IsFlat(Predictor predictor, int piece, Span<double> input, int i, out double far, out double most)
    {
        far = bounds[piece].Max[i];
        most = double.NaN;
        if (!predictor.RunPiece(piece, input))
        {
            return false;
        }

        TakeShares(predictor, piece);
        most = Dense.Norm(shares) > LeastError ? Removal(predictor, piece, input, i, far) : double.NaN;
        if (most <= 0)
        {
            far = bounds[piece].Min[i];
            most = Removal(predictor, piece, input, i, far);
        }

        double step = Step * bounds[piece].Range[i], distance = Math.Abs(far - input[i]), whole = Dense.Norm(changes);
        if (double.IsNaN(most) || !(distance > step))
        {
            return false;
        }

        bool runs = !double.IsNaN(Removal(predictor, piece, input, i, input[i] + Math.CopySign(step, far - input[i])));
        answers[i] = !runs || Dense.Norm(changes) > Flat * whole * step / distance;
        return !answers[i] && most > 0;
    }

    private bool Lift(Predictor predictor, int piece, Span<double> input, int i)
    {
        if (!IsFlat(predictor, piece, input, i, out double far, out double most))
        {
            return false;
        }

        double near = input[i] + Math.CopySign(Step * bounds[piece].Range[i], far - input[i]);
        for (int round = 0; round < Bisections; round++)
        {
            double middle = (near + far) / 2;
            (near, far) = Removal(predictor, piece, input, i, middle) < Math.Min(Removed, most / 2)
                ? (middle, far)
                : (near, middle);
        }

        input[i] = far;
        bounds[piece].Project(input);
        return true;
    }

    /// <summary>
    /// The share of the errors at a piece's end that another value of one input removes; NaN if the model fails.
    /// </summary>
    private double Removal(Predictor predictor, int piece, Span<double> input, int i, double value)
    {
        double unchanged = input[i];
        input[i] = value;
        bool runs = predictor.RunPiece(piece, input);
        input[i] = unchanged;
        for (int j = 0; j < shares.Length; j++)
        {
            changes[j] = shares[j] - objective.Distance(predictor.Features, (piece + 1) * grid.Intervals, j);
        }

        return runs ? Dense.Dot(shares, changes) / Dense.Dot(shares, shares) : double.NaN;
    }
}
