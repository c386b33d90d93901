using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Solves for the Newton step by eliminating the inputs from the last to the first. With a piece's features F·(ξ, u), next
/// ξ = T·(ξ, u) and the cost-to-go ½·ξᵀ·P·ξ after it, the quadratic in (ξ, u) is
/// <code>Q = Fᵀ·H·F + Tᵀ·P·T + R,   and then   u = −Q_uu⁻¹·Q_uξ·ξ,   P ← Q_ξξ − Q_ξu·Q_uu⁻¹·Q_uξ.</code>
/// In the state form the work grows linearly with the horizon; where changes of the input cost, the input before stands in front
/// of ξ. In the history form this is a Cholesky factorisation of the dense Hessian.
/// </summary>
internal sealed class Riccati
{
    /// <summary>How much stiffer than the cost the spring is that holds a step on the sphere.</summary>
    private const double SphereStiffness = 1e7;

    private readonly Sensitivity sensitivity;
    private readonly InputCost inputs;
    private readonly Belief belief;
    private readonly int width;
    private readonly Matrix quadratic;
    private readonly Matrix weighted;

    /// <summary>The rows of the cost-to-go that belong to the input before, on their way into the next quadratic.</summary>
    private readonly Matrix mixed;
    private readonly double[] linear;
    private readonly double[] carried;

    /// <summary>For each input of each piece: its best value as a function of all that stands before it in (ξ, u), then the constant.</summary>
    private readonly Matrix laws;

    public Riccati(Sensitivity sensitivity, InputCost inputs, Belief belief, int width)
    {
        this.sensitivity = sensitivity;
        this.inputs = inputs;
        this.belief = belief;
        this.width = width;
        Front = sensitivity.States > 0 && inputs.ChangeCurvature.Length > 0 ? sensitivity.Inputs : 0;
        Matrix last = sensitivity.Pieces[^1];
        quadratic = new(Front + last.Columns, Front + last.Columns);
        weighted = new(last.Rows, last.Columns);
        mixed = new(Front, last.Columns);
        laws = new(sensitivity.Pieces.Length * sensitivity.Inputs, quadratic.Columns);
        linear = new double[quadratic.Columns];
        carried = new double[Front + sensitivity.States];
    }

    /// <summary>The number of entries in front of ξ.</summary>
    public int Front { get; }

    /// <summary>Minimises gradient·step + ½·stepᵀ·H·step along the active bounds, with H from the Hessians of the pieces' nodes.</summary>
    public void Solve(ReadOnlySpan<double> hessians, double[] gradient, ActiveSet active, double[] step)
    {
        int m = sensitivity.Inputs, perPiece = sensitivity.FeatureRows * width, largest = Front + sensitivity.Pieces[sensitivity.Count - 1].Columns;
        Array.Clear(quadratic.Data, 0, largest * quadratic.Columns);
        Array.Clear(linear);
        for (int k = sensitivity.Count - 1; k >= 0; k--)
        {
            ref readonly Matrix piece = ref sensitivity.Pieces[k];
            int past = Front + piece.Columns - m;
            AddPiece(piece, hessians.Slice(k * perPiece, perPiece));
            for (int i = 0, at = k * m; i < m; i++, at++)
            {
                quadratic[past + i, past + i] += inputs.Curvature[at];
                linear[past + i] += gradient[at] / belief.Gain[i];
                if (inputs.ChangeCurvature.Length > 0)
                {
                    AddSpring(past + i, Front > 0 ? i : past + i - m, inputs.ChangeCurvature[at]);
                }
            }

            if (active.Multipliers[k] >= 0)
            {
                AddSphere(quadratic.Block(past, past, m, m), active.Multipliers[k], active.Normals[k]);
            }

            for (int i = m - 1, at = (k * m) + i; i >= 0; i--, at--)
            {
                Eliminate(past + i, at, active.IsHeld[at], inputs.Curvature[at]);
            }
        }

        // The elimination works on the model's inputs; gradient, bounds and step are in the plant's.
        Substitute(step);
        belief.Scale(step.AsSpan(0, sensitivity.Count * m), divide: true);
    }

    /// <summary>Fills in the u of a piece's (ξ, u) as the last solution would answer that ξ and what stands in front of it.</summary>
    public void Steer(int piece, Span<double> change)
    {
        for (int input = piece * sensitivity.Inputs, last = change.Length - sensitivity.Inputs; last < change.Length; input++, last++)
        {
            change[last] = Dense.Dot(laws[input][..last], change);
        }
    }

    public void Exchange(StateArchive archive, string name) => archive.ExchangeOrClear($"{name} laws", laws.Data);

    /// <summary>Adds the cost of the difference between two variables, or of one alone if the other is negative.</summary>
    private void AddSpring(int variable, int other, double stiffness)
    {
        quadratic[variable, variable] += stiffness;
        if (other >= 0)
        {
            quadratic[other, other] += stiffness;
            quadratic[variable, other] -= stiffness;
            quadratic[other, variable] -= stiffness;
        }
    }

    private void AddSphere(Matrix block, double multiplier, ReadOnlySpan<double> normal)
    {
        double stiffness = 0;
        for (int i = 0; i < block.Rows; i++)
        {
            block[i, i] += multiplier / (belief.Gain[i] * belief.Gain[i]);
            stiffness += SphereStiffness * Math.Abs(block[i, i]);
        }

        for (int i = 0; i < block.Rows; i++)
        {
            for (int j = 0; j < block.Rows; j++)
            {
                block[i, j] += stiffness * normal[i] * normal[j] / (belief.Gain[i] * belief.Gain[j]);
            }
        }
    }

    /// <summary>Turns the cost-to-go in the next ξ into one in this piece's (ξ, u), and adds the cost of its nodes.</summary>
    private void AddPiece(in Matrix piece, ReadOnlySpan<double> hessians)
    {
        int n = sensitivity.States, features = sensitivity.FeatureRows, size = piece.Columns;
        Matrix product = weighted.Block(0, 0, piece.Rows, size);
        product.SetBlockDiagonalProduct(hessians, width, piece.Block(0, 0, features, size));
        if (n > 0)
        {
            Matrix transition = piece.Block(features, 0, n, size);
            product.Block(features, 0, n, size).SetTransposedProduct(quadratic.Block(Front, Front, n, n), transition);
            if (Front > 0)
            {
                // Half of the input's own block goes into the rows, and half into the columns.
                mixed.SetTransposedProduct(quadratic.Block(Front, 0, n, Front), transition);
                for (int i = 0; i < Front; i++)
                {
                    Dense.AddScaled(mixed[i][n..], 0.5, quadratic[i][..Front]);
                }
            }

            Array.Clear(quadratic.Data);
            linear.AsSpan(0, carried.Length).CopyTo(carried);
            Array.Clear(linear);
            transition.AddTransposedProductTo(carried.AsSpan(Front), linear.AsSpan(Front));
            for (int i = 0, input = Front + n; i < Front; i++, input++)
            {
                linear[input] += carried[i];
                for (int j = 0; j < size; j++)
                {
                    quadratic[input, Front + j] += mixed[i, j];
                    quadratic[Front + j, input] += mixed[i, j];
                }
            }
        }

        quadratic.Block(Front, Front, size, size).AddTransposedProduct(piece, product);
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
        for (int k = 0; k < sensitivity.Count; k++)
        {
            ref readonly Matrix piece = ref sensitivity.Pieces[k];
            for (int input = k * m, last = Front + piece.Columns - m; last < Front + piece.Columns; input++, last++)
            {
                step[input] = known[last] = laws[input, last] + Dense.Dot(laws[input][..last], known);
            }

            if (n > 0)
            {
                piece.Block(sensitivity.FeatureRows, 0, n, piece.Columns).Multiply(known.AsSpan(Front), carried.AsSpan(Front));
                step.AsSpan(k * m, Front).CopyTo(carried);
                carried.CopyTo(known, 0);
            }
        }
    }
}
