using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Solves for the Newton step by eliminating the inputs from the last to the first, keeping the quadratic cost-to-go in (ξ, u). In the
/// state form the work grows linearly with the horizon. In the history form this is a Cholesky factorisation of the dense Hessian.
/// </summary>
internal sealed class Riccati
{
    /// <summary>How much stiffer than the cost the spring is that holds a step on the sphere.</summary>
    private const double SphereStiffness = 1e7;

    private readonly Sensitivity sensitivity;
    private readonly double[] inputCurvature;
    private readonly InputFault fault;
    private readonly int width;
    private readonly Matrix quadratic;
    private readonly Matrix weighted;
    private readonly double[] linear;
    private readonly double[] carried;

    /// <summary>For each input of each piece: its best value as a function of all that stands before it in (ξ, u), then the constant.</summary>
    private readonly Matrix laws;

    public Riccati(Sensitivity sensitivity, double[] inputCurvature, InputFault fault, int width)
    {
        (this.sensitivity, this.inputCurvature, this.fault, this.width) = (sensitivity, inputCurvature, fault, width);
        (int rows, int size) = (sensitivity.Pieces[^1].Rows, sensitivity.Pieces[^1].Columns);
        (quadratic, weighted, laws) = (new(size, size), new(rows, size), new(sensitivity.Pieces.Length * sensitivity.Inputs, size));
        (linear, carried) = (new double[size], new double[sensitivity.States]);
    }

    /// <summary>Minimises gradient·step + ½·stepᵀ·H·step along the active bounds, with H from the Hessians of the pieces' nodes.</summary>
    public void Solve(ReadOnlySpan<double> hessians, double[] gradient, ActiveSet active, double[] step)
    {
        int m = sensitivity.Inputs, perPiece = sensitivity.FeatureRows * width;
        Array.Clear(quadratic.Data);
        Array.Clear(linear);
        for (int k = sensitivity.Pieces.Length - 1; k >= 0; k--)
        {
            ref readonly Matrix piece = ref sensitivity.Pieces[k];
            int past = piece.Columns - m;
            AddPiece(piece, hessians.Slice(k * perPiece, perPiece));
            for (int i = 0; i < m; i++)
            {
                quadratic[past + i, past + i] += inputCurvature[i];
                linear[past + i] += gradient[(k * m) + i] / fault.Gain[i];
            }

            if (active.Multipliers[k] >= 0)
            {
                AddSphere(quadratic.Block(past, past, m, m), active.Multipliers[k], active.Normals[k]);
            }

            for (int i = m - 1; i >= 0; i--)
            {
                Eliminate(past + i, (k * m) + i, active.IsHeld[(k * m) + i], inputCurvature[i]);
            }
        }

        // The elimination works on the model's inputs; gradient, bounds and step are in the plant's.
        Substitute(step);
        fault.Scale(step, divide: true);
    }

    /// <summary>Fills in the u of a piece's (ξ, u) as the last solution would answer that ξ.</summary>
    public void Steer(int piece, Span<double> change)
    {
        for (int input = piece * sensitivity.Inputs, last = change.Length - sensitivity.Inputs; last < change.Length; input++, last++)
        {
            change[last] = Dense.Dot(laws[input][..last], change);
        }
    }

    private void AddSphere(Matrix block, double multiplier, ReadOnlySpan<double> normal)
    {
        double stiffness = 0;
        for (int i = 0; i < block.Rows; i++)
        {
            block[i, i] += multiplier / (fault.Gain[i] * fault.Gain[i]);
            stiffness += SphereStiffness * Math.Abs(block[i, i]);
        }

        for (int i = 0; i < block.Rows; i++)
        {
            for (int j = 0; j < block.Rows; j++)
            {
                block[i, j] += stiffness * normal[i] * normal[j] / (fault.Gain[i] * fault.Gain[j]);
            }
        }
    }

    /// <summary>Turns the cost-to-go in the next ξ into one in this piece's (ξ, u), and adds the cost of its nodes.</summary>
    private void AddPiece(in Matrix piece, ReadOnlySpan<double> hessians)
    {
        int n = sensitivity.States, features = sensitivity.FeatureRows, size = piece.Columns;
        Matrix product = weighted.Block(0, 0, piece.Rows, size), total = quadratic.Block(0, 0, size, size);
        product.SetBlockDiagonalProduct(hessians, width, piece.Block(0, 0, features, size));
        if (n > 0)
        {
            Matrix transition = piece.Block(features, 0, n, size), rest = product.Block(features, 0, n, size);
            rest.SetTransposedProduct(quadratic.Block(0, 0, n, n), transition);
            Array.Clear(quadratic.Data);
            linear.AsSpan(0, n).CopyTo(carried);
            Array.Clear(linear);
            transition.AddTransposedProductTo(carried, linear);
        }

        total.AddTransposedProduct(piece, product);
    }

    /// <summary>Minimises over the last variable of the cost-to-go, which stands at <paramref name="last"/>.</summary>
    private void Eliminate(int last, int input, bool isHeld, double leastPivot)
    {
        Span<double> law = laws[input][..(last + 1)];
        double pivot = Math.Max(quadratic[last, last], leastPivot);
        if (isHeld || !(pivot > 0))
        {
            law.Clear();
            return;
        }

        ReadOnlySpan<double> row = quadratic[last][..last];
        double factor = -1 / pivot;
        for (int j = 0; j < row.Length; j++)
        {
            law[j] = factor * row[j];
            linear[j] += linear[last] * law[j];
        }

        law[last] = factor * linear[last];
        quadratic.Block(0, 0, last, last).AddTransposedProduct(quadratic.Block(last, 0, 1, last), laws.Block(input, 0, 1, last));
    }

    private void Substitute(double[] step)
    {
        int m = sensitivity.Inputs, n = sensitivity.States;
        double[] known = linear;
        Array.Clear(known);
        for (int k = 0; k < sensitivity.Pieces.Length; k++)
        {
            ref readonly Matrix piece = ref sensitivity.Pieces[k];
            for (int input = k * m, last = piece.Columns - m; last < piece.Columns; input++, last++)
            {
                step[input] = known[last] = laws[input, last] + Dense.Dot(laws[input][..last], known);
            }

            if (n > 0)
            {
                piece.Block(sensitivity.FeatureRows, 0, n, piece.Columns).Multiply(known, carried);
                carried.CopyTo(known, 0);
            }
        }
    }
}
