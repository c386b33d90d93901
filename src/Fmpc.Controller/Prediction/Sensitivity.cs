using System.Runtime.CompilerServices;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// How the features at the nodes change with the plan, piece by piece. A piece sees the past through a vector ξ, and
/// its matrix acts on (ξ, u). In the state form ξ is the change of the model's state, and the matrix has further rows
/// that give the next ξ. In the history form ξ is the change of all earlier inputs, so the next ξ is (ξ, u) itself:
/// that needs no state, and is the cheaper form where states are many and pieces few.
/// </summary>
internal sealed class Sensitivity
{
    private readonly Grid grid;
    private readonly Matrix[] pieces;
    private readonly int inputs, states;

    /// <summary>In the state form, where each piece begins in the store's array.</summary>
    private readonly int[] starts;
    private readonly double[] operand;
    private readonly double[] result;

    private Sensitivity(Grid grid, Matrix store, Matrix[] pieces, int inputs, int states)
    {
        this.grid = grid;
        this.pieces = pieces;
        this.inputs = inputs;
        this.states = states;
        Store = store;
        FeatureRows = pieces[0].Rows - states;
        PiecesInBand = states > 0 ? 1 : Math.Max(1, 8 / inputs);
        starts = new int[pieces.Length];
        operand = new double[states + inputs];
        result = new double[pieces[0].Rows];
    }

    /// <summary>The matrix of each piece that the grid can have.</summary>
    public ReadOnlySpan<Matrix> Pieces => pieces;

    /// <summary>The number of pieces in use.</summary>
    public int Count => grid.Pieces;

    public int Inputs => inputs;

    /// <summary>The length of ξ in the state form; 0 for the history form.</summary>
    public int States => states;

    /// <summary>The features of a piece's nodes; its start belongs to the piece before.</summary>
    public int FeatureRows { get; }

    /// <summary>
    /// How many pieces of the history form are multiplied at once, since one alone has too few rows to be worth a call.
    /// </summary>
    public int PiecesInBand { get; }

    /// <summary>
    /// The matrices one below the other. In the history form they are in the pieces' order, and what lies to the right
    /// of them stays zero.
    /// </summary>
    public Matrix Store { get; }

    /// <summary>Those of <see cref="Small"/>.</summary>
    public WideKernels Kernels { get; set; } = WideKernels.Chosen;

    /// <summary>Whether <see cref="Small"/> can do the work.</summary>
    public bool IsSmall => states > 0 && SmallPieces.Fit(Kernels, states + inputs);

    public SmallPieces Small
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(Kernels, Store, starts.AsSpan(0, grid.Pieces), FeatureRows, states);
    }

    /// <summary>The state form, with a number of matrices among which each piece chooses.</summary>
    public static Sensitivity OfStates(Grid grid, int inputs, int states, int featureRows, int matrices)
    {
        var all = new Matrix(matrices * (featureRows + states), states + inputs);
        Matrix first = all.Block(0, 0, featureRows + states, all.Columns);
        return new(grid, all, [.. Enumerable.Repeat(first, grid.Shape.Capacity)], inputs, states);
    }

    public static Sensitivity OfHistory(Grid grid, int inputs, int featureRows)
    {
        int capacity = grid.Shape.Capacity;
        var all = new Matrix(capacity * featureRows, capacity * inputs);
        Matrix[] pieces = [.. Enumerable.Range(0, capacity)
            .Select(k => all.Block(k * featureRows, 0, featureRows, (k + 1) * inputs))];
        return new(grid, all, pieces, inputs, 0);
    }

    /// <summary>In the state form, lets a piece have one of the store's matrices.</summary>
    public void Choose(int piece, int matrix)
    {
        pieces[piece] = Store.Block(matrix * result.Length, 0, result.Length, operand.Length);
        starts[piece] = matrix * result.Length * operand.Length;
    }

    /// <summary>
    /// Whether the history form makes a Newton step cheaper. The calls for a piece of the state form count as
    /// multiplications, unless the pieces change, and the history with them, or there are no such calls.
    /// </summary>
    public static bool PrefersHistory(Grid grid, int inputs, int states, int featureRows)
    {
        // A graded horizon carries its form from solve to solve, so there it must not depend on the processor.
        bool callsCount = grid.Shape.TopLevel == 0
            && (grid.Shape.IsGraded || !SmallPieces.Fit(WideKernels.Chosen, states + inputs));
        return Math.Pow(grid.Pieces * inputs, 2) / 3 * (featureRows + inputs)
            < (callsCount ? 1000 : 0) + (Math.Pow(states + inputs, 2) * (featureRows + inputs + (2 * states)));
    }

    /// <summary>
    /// In the history form, the matrices of the <see cref="PiecesInBand"/> pieces from one on, as far as they are in
    /// use.
    /// </summary>
    public Matrix BandFrom(int piece)
    {
        int end = Math.Min(piece + PiecesInBand, grid.Pieces);
        return Store.Block(piece * FeatureRows, 0, (end - piece) * FeatureRows, end * inputs);
    }

    /// <summary>The change of the features for a change of the plan.</summary>
    public void Apply(ReadOnlySpan<double> plan, Span<double> features)
    {
        if (IsSmall)
        {
            Small.Apply(plan, features);
            return;
        }

        Array.Clear(operand);
        for (int k = 0; k < grid.Pieces; k += PiecesInBand)
        {
            if (states == 0)
            {
                BandFrom(k).Multiply(plan, features[(k * FeatureRows)..]);
                continue;
            }

            Dense.Copy(plan.Slice(k * inputs, inputs), operand.AsSpan(states));
            pieces[k].Multiply(operand, result);
            Dense.Copy(result.AsSpan(0, FeatureRows), features[(k * FeatureRows)..]);
            Dense.Copy(result.AsSpan(FeatureRows), operand);
        }
    }

    /// <summary>
    /// Adds the gradient by the plan that a gradient by the features gives: the adjoint of <see cref="Apply"/>.
    /// </summary>
    public void AddGradient(ReadOnlySpan<double> features, Span<double> plan)
    {
        if (IsSmall)
        {
            Small.AddGradient(features, plan);
            return;
        }

        for (int k = 0; k < grid.Pieces && states == 0; k += PiecesInBand)
        {
            BandFrom(k).AddTransposedProductTo(features[(k * FeatureRows)..], plan);
        }

        Array.Clear(result);
        for (int k = grid.Pieces - 1; k >= 0 && states > 0; k--)
        {
            Dense.Copy(features.Slice(k * FeatureRows, FeatureRows), result);
            Matrix.Over(operand, 0, 1, operand.Length)
                .SetTransposedProduct(Matrix.Over(result, 0, result.Length, 1), pieces[k]);
            Dense.Copy(operand.AsSpan(0, states), result.AsSpan(FeatureRows));
            Dense.AddScaled(plan[(k * inputs)..], 1, operand.AsSpan(states));
        }
    }
}
