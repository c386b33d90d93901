using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Solves for the Newton step by eliminating the inputs from the last to the first. With a piece's features F·(ξ, u), next
/// ξ = T·(ξ, u) and the cost-to-go ½·ξᵀ·P·ξ after it, the quadratic in (ξ, u) is
/// <code>Q = Fᵀ·H·F + Tᵀ·P·T + R,   and then   u = −Q_uu⁻¹·Q_uξ·ξ,   P ← Q_ξξ − Q_ξu·Q_uu⁻¹·Q_uξ.</code>
/// In front of ξ stand the constant 1, whose column holds the gradient, and, where changes of the input cost, the input
/// before. In the state form the work grows linearly with the horizon. In the history form all inputs are one u, and
/// this is a Cholesky factorisation of the dense Hessian.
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

    /// <summary>H·F above P·T, with room on top for the rows of P that stand in front of ξ.</summary>
    private readonly Matrix weighted;

    /// <summary>For each input of each piece: its best value as a function of all that stands before it.</summary>
    private readonly Matrix laws;
    private readonly double[] known;
    private readonly double[] next;

    public Riccati(Sensitivity sensitivity, InputCost inputs, Belief belief, int width)
    {
        this.sensitivity = sensitivity;
        this.inputs = inputs;
        this.belief = belief;
        this.width = width;
        Front = sensitivity.States > 0 && inputs.ChangeCurvature.Length > 0 ? sensitivity.Inputs : 0;
        Matrix last = sensitivity.Pieces[^1];
        quadratic = new(1 + Front + last.Columns, 1 + Front + last.Columns);
        weighted = new(1 + Front + (sensitivity.PiecesInBand * last.Rows), last.Columns);
        laws = new(sensitivity.Pieces.Length * sensitivity.Inputs, quadratic.Columns);
        known = new double[quadratic.Columns];
        next = new double[sensitivity.States];
    }

    /// <summary>The number of entries between the constant and ξ.</summary>
    public int Front { get; }

    /// <summary>
    /// Minimises gradient·step + ½·stepᵀ·H·step along the active bounds, with H from the Hessians of the pieces' nodes.
    /// </summary>
    public void Solve(ReadOnlySpan<double> hessians, double[] gradient, ActiveSet active, double[] step)
    {
        if (sensitivity.States == 0)
        {
            SolveHistory(hessians, gradient, active, step);
        }
        else
        {
            SolveStates(hessians, gradient, active, step);
        }

        // The elimination works on the model's inputs; gradient, bounds and step are in the plant's.
        belief.Scale(step.AsSpan(0, sensitivity.Count * sensitivity.Inputs), divide: true);
    }

    /// <summary>
    /// Fills in the u of a piece's (ξ, u) as the last solution would answer that ξ and what stands in front of it.
    /// </summary>
    public void Steer(int piece, Span<double> change)
    {
        for (int input = piece * sensitivity.Inputs,
            last = change.Length - sensitivity.Inputs; last < change.Length; input++, last++)
        {
            change[last] = Dense.Dot(laws[input].Slice(1, last), change);
        }
    }

    public void Exchange(StateArchive archive, string name) => archive.ExchangeOrClear($"{name} laws", laws.Data);

    private void SolveHistory(ReadOnlySpan<double> hessians, double[] gradient, ActiveSet active, double[] step)
    {
        int m = sensitivity.Inputs, count = sensitivity.Count * m;
        Array.Clear(quadratic.Data, 0, (1 + count) * quadratic.Columns);
        for (int k = 0; k < sensitivity.Count; k += sensitivity.PiecesInBand)
        {
            Matrix band = sensitivity.BandFrom(k), product = weighted.Block(0, 0, band.Rows, band.Columns);
            product.SetBlockDiagonalProduct(hessians[(k * sensitivity.FeatureRows * width)..], width, band);
            quadratic.Block(1, 1, band.Columns, band.Columns).AddTransposedProduct(band, product);
        }

        for (int k = sensitivity.Count - 1; k >= 0; k--)
        {
            AddInputs(k, 1 + (k * m), gradient, active);
        }

        Eliminate(0, 1, count, active);
        known[0] = 1;
        Substitute(0, 1, count, step);
    }

    private void SolveStates(ReadOnlySpan<double> hessians, double[] gradient, ActiveSet active, double[] step)
    {
        int m = sensitivity.Inputs, n = sensitivity.States, past = 1 + Front + n,
            perPiece = sensitivity.FeatureRows * width;
        Matrix costToGo = quadratic.Block(1, 0, past - 1, past), inputRows = quadratic.Block(past, 1, m, past - 1);
        Array.Clear(quadratic.Data);
        for (int k = sensitivity.Count - 1; k >= 0; k--)
        {
            AddPiece(sensitivity.Pieces[k], hessians.Slice(k * perPiece, perPiece));
            AddInputs(k, past, gradient, active);
            Eliminate(k * m, past, m, active);
            costToGo.AddTransposedProduct(inputRows, laws.Block(k * m, 0, m, past));
        }

        Array.Clear(known);
        known[0] = 1;
        for (int k = 0; k < sensitivity.Count; k++)
        {
            Substitute(k * m, past, m, step);
            sensitivity.Pieces[k].Block(sensitivity.FeatureRows, 0, n, n + m).Multiply(known.AsSpan(1 + Front), next);
            Dense.Copy(step.AsSpan(k * m, Front), known.AsSpan(1));
            Dense.Copy(next, known.AsSpan(1 + Front));
        }
    }

    /// <summary>Turns the cost-to-go in the next ξ into one in this piece's (ξ, u), and adds the cost of its nodes.</summary>
    private void AddPiece(in Matrix piece, ReadOnlySpan<double> hessians)
    {
        int n = sensitivity.States, features = sensitivity.FeatureRows, size = piece.Columns, lead = 1 + Front;
        Matrix carried = weighted.Block(features, 0, lead + n, size);
        carried.SetTransposedProduct(quadratic.Block(lead, 0, n, lead + n), piece.Block(features, 0, n, size));
        if (Front > 0)
        {
            CarryInput(carried);
        }

        ReadOnlySpan<double> linear = carried[0];
        for (int j = 0; j < linear.Length; j++)
        {
            quadratic[lead + j, 0] = linear[j];
        }

        Matrix product = weighted.Block(lead, 0, piece.Rows, size);
        product.SetBlockDiagonalProduct(hessians, width, piece.Block(0, 0, features, size));
        quadratic.Block(lead, lead, size, size).TransposedProduct(piece, product, keep: Front > 0);
    }

    /// <summary>What stood in front of the next ξ is this piece's input. Starts the quadratic with its terms.</summary>
    private void CarryInput(in Matrix carried)
    {
        int n = sensitivity.States, lead = 1 + Front;
        for (int i = 0; i < Front; i++)
        {
            // Half of the input's own block goes into the rows, and half into the columns.
            Dense.AddScaled(carried[1 + i][n..], 0.5, quadratic[1 + i][1..lead]);
            carried[0, n + i] += quadratic[1 + i, 0];
        }

        Array.Clear(quadratic.Data);
        for (int i = 0, input = lead + n; i < Front; i++, input++)
        {
            for (int j = 0; j < carried.Columns; j++)
            {
                quadratic[input, lead + j] += carried[1 + i, j];
                quadratic[lead + j, input] += carried[1 + i, j];
            }
        }
    }

    /// <summary>
    /// Adds the gradient and the own cost of a piece's inputs, which stand from <paramref name="place"/> on.
    /// </summary>
    private void AddInputs(int piece, int place, double[] gradient, ActiveSet active)
    {
        int m = sensitivity.Inputs;
        for (int i = 0, at = piece * m; i < m; i++, at++)
        {
            Span<double> row = quadratic[place + i];
            row[place + i] += inputs.Curvature[at];
            row[0] += gradient[at] / belief.Gain[i];
            if (inputs.ChangeCurvature.Length > 0)
            {
                AddSpring(place + i, Front > 0 ? 1 + i : place + i - m, inputs.ChangeCurvature[at]);
            }
        }

        if (active.Multipliers[piece] >= 0)
        {
            AddSphere(quadratic.Block(place, place, m, m), active.Multipliers[piece], active.Normals[piece]);
        }
    }

    /// <summary>Adds the cost of the difference between two variables, or of one alone if the other is none.</summary>
    private void AddSpring(int variable, int other, double stiffness)
    {
        quadratic[variable, variable] += stiffness;
        if (other > 0)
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

    /// <summary>
    /// Finds the laws of some inputs, which stand last in the quadratic, from <paramref name="place"/> on. Each one's
    /// row first takes in the laws of those after it.
    /// </summary>
    private void Eliminate(int first, int place, int count, ActiveSet active)
    {
        for (int later = 0, input = first + count - 1, last = place + count - 1; later < count; later++,
            input--, last--)
        {
            if (later > 0)
            {
                quadratic.Block(last, 0, 1, last + 1)
                    .AddTransposedProduct(
                        laws.Block(input + 1, last, later, 1), quadratic.Block(last + 1, 0, later, last + 1));
            }

            ReadOnlySpan<double> row = quadratic[last];
            double least = inputs.Curvature[input], pivot = row[last] < least ? least : row[last];
            if (active.IsHeld[input] || !(pivot > 0))
            {
                laws[input].Clear();
                continue;
            }

            Dense.SetScaled(laws[input], -1 / pivot, row[..last]);
        }
    }

    private void Substitute(int first, int place, int count, double[] step)
    {
        for (int input = first, last = place; input < first + count; input++, last++)
        {
            step[input] = known[last] = Dense.Dot(laws[input][..last], known);
        }
    }
}
