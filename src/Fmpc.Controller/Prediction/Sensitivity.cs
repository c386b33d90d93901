using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// How the features at the nodes change with the plan, piece by piece. A piece sees the past through a vector ξ, and its matrix acts
/// on (ξ, u). In the state form ξ is the change of the model's state, and the matrix has further rows that give the next ξ. In the
/// history form ξ is the change of all earlier inputs, so the next ξ is (ξ, u) itself: that needs no state, and is the cheaper form
/// where states are many and pieces few.
/// </summary>
/// <param name="grid">Says how many pieces are in use.</param>
/// <param name="pieces">The matrix of each piece that the grid can have.</param>
/// <param name="inputs">The number of inputs.</param>
/// <param name="states">The length of ξ in the state form; 0 for the history form.</param>
internal sealed class Sensitivity(Grid grid, Matrix[] pieces, int inputs, int states)
{
    private readonly double[] operand = new double[states + inputs];
    private readonly double[] result = new double[pieces[0].Rows];

    public Matrix[] Pieces => pieces;

    /// <summary>The number of pieces in use.</summary>
    public int Count => grid.Pieces;

    public int Inputs => inputs;

    public int States => states;

    /// <summary>The features of a piece's nodes; its start belongs to the piece before.</summary>
    public int FeatureRows { get; } = pieces[0].Rows - states;

    public static Sensitivity OfHistory(Grid grid, int inputs, int featureRows) =>
        new(grid, [.. Enumerable.Range(1, grid.Shape.Capacity).Select(count => new Matrix(featureRows, count * inputs))], inputs, 0);

    /// <summary>Whether the history form makes a Newton step cheaper.</summary>
    public static bool PrefersHistory(int pieces, int inputs, int states, int featureRows) =>
        Math.Pow(pieces * inputs, 2) / 3 * (featureRows + inputs) < Math.Pow(states + inputs, 2) * (featureRows + inputs + (2 * states));

    /// <summary>The change of the features for a change of the plan.</summary>
    public void Apply(ReadOnlySpan<double> plan, Span<double> features)
    {
        Array.Clear(operand);
        for (int k = 0; k < grid.Pieces; k++)
        {
            if (states == 0)
            {
                pieces[k].Multiply(plan, features[(k * FeatureRows)..]);
                continue;
            }

            plan.Slice(k * inputs, inputs).CopyTo(operand.AsSpan(states));
            pieces[k].Multiply(operand, result);
            result.AsSpan(0, FeatureRows).CopyTo(features[(k * FeatureRows)..]);
            result.AsSpan(FeatureRows).CopyTo(operand);
        }
    }

    /// <summary>Adds the gradient by the plan that a gradient by the features gives: the adjoint of <see cref="Apply"/>.</summary>
    public void AddGradient(ReadOnlySpan<double> features, Span<double> plan)
    {
        Array.Clear(result);
        for (int k = grid.Pieces - 1; k >= 0; k--)
        {
            if (states == 0)
            {
                pieces[k].AddTransposedProductTo(features[(k * FeatureRows)..], plan);
                continue;
            }

            features.Slice(k * FeatureRows, FeatureRows).CopyTo(result);
            Array.Clear(operand);
            pieces[k].AddTransposedProductTo(result, operand);
            operand.AsSpan(0, states).CopyTo(result.AsSpan(FeatureRows));
            Dense.AddScaled(plan[(k * inputs)..], 1, operand.AsSpan(states));
        }
    }
}
