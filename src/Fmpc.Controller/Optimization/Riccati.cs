using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Solves for the Newton step by eliminating the inputs from the last to the first. With a piece's features F·(ξ, u),
/// next ξ = T·(ξ, u) and the cost-to-go ½·ξᵀ·P·ξ after it, the quadratic in (ξ, u) is
/// <code>Q = Fᵀ·H·F + Tᵀ·P·T + R,   and then   u = −Q_uu⁻¹·Q_uξ·ξ,   P ← Q_ξξ − Q_ξu·Q_uu⁻¹·Q_uξ.</code>
/// Where changes of the input cost, the input before stands in front of ξ. In the state form the work grows linearly
/// with the horizon. In the history form all inputs are one u, and this is a Cholesky factorisation of the dense
/// Hessian. One factorisation serves any number of gradients.
/// </summary>
internal sealed class Riccati
{
    /// <summary>How much stiffer than the cost the spring is that holds a step on the sphere.</summary>
    private const double SphereStiffness = 1e7;

    private readonly Sensitivity sensitivity;
    private readonly InputCost inputs;
    private readonly Belief belief;

    /// <summary>The lower triangle of Q. Between two pieces, the whole of P stands in its corner.</summary>
    private readonly Matrix quadratic;

    /// <summary>P·T.</summary>
    private readonly Matrix carried;

    /// <summary>For each input of each piece: its best value as a function of 1 and all that stands before it.</summary>
    private readonly Matrix laws;

    /// <summary>For each of them, minus one over its pivot; 0 if it is held.</summary>
    private readonly double[] inversePivots;
    private readonly double[] known;
    private readonly double[] next;

    public Riccati(Sensitivity sensitivity, InputCost inputs, Belief belief)
    {
        this.sensitivity = sensitivity;
        this.inputs = inputs;
        this.belief = belief;
        Front = sensitivity.States > 0 && inputs.ChangeCurvature.Length > 0 ? sensitivity.Inputs : 0;
        int size = sensitivity.Pieces[^1].Columns;
        quadratic = new(Front + size, Front + size);
        carried = new(Front + sensitivity.States, size);
        laws = new(sensitivity.Pieces.Length * sensitivity.Inputs, 1 + Front + size);
        inversePivots = new double[laws.Rows];
        known = new double[Front + size];
        next = new double[Front + size];
    }

    /// <summary>The number of entries in front of ξ.</summary>
    public int Front { get; }

    private bool IsSmall => Front == 0 && sensitivity.IsSmall;

    /// <summary>Factors the Hessian by the plan, along the active bounds.</summary>
    public void Factor(Curvature curvature, ActiveSet active)
    {
        if (sensitivity.States == 0)
        {
            FactorHistory(curvature, active);
        }
        else if (IsSmall && !active.HasSphere)
        {
            sensitivity.Small.Factor(
                curvature.Diagonal.AsSpan(curvature.Width), curvature.Directions, curvature.Weights, curvature.Width,
                inputs.Curvature, active.IsHeld, laws, inversePivots);
        }
        else
        {
            FactorStates(curvature, active);
        }
    }

    /// <summary>Minimises gradient·step + ½·stepᵀ·Hessian·step with the last factorisation.</summary>
    public void Solve(double[] gradient, double[] step)
    {
        // The elimination works on the model's inputs; gradient, bounds and step are in the plant's.
        Span<double> used = step.AsSpan(0, sensitivity.Count * sensitivity.Inputs);
        Dense.Copy(gradient.AsSpan(0, used.Length), used);
        belief.Scale(used, divide: true);
        if (sensitivity.States == 0)
        {
            Reduce(0, 0, used);
            Substitute(0, 0, used);
        }
        else if (IsSmall)
        {
            sensitivity.Small.Solve(laws, inversePivots, used);
        }
        else
        {
            SolveStates(used);
        }

        belief.Scale(used, divide: true);
    }

    /// <summary>
    /// Fills in the u of a piece's (ξ, u) as the last solution would answer that ξ and what stands in front of it.
    /// </summary>
    public void Steer(int piece, Span<double> change)
    {
        int input = piece * sensitivity.Inputs;
        for (int last = change.Length - sensitivity.Inputs; last < change.Length; input++, last++)
        {
            change[last] = Dense.Dot(laws[input].Slice(1, last), change);
        }
    }

    public void Exchange(StateArchive archive, string name) => archive.ExchangeOrClear($"{name} laws", laws.Data);

    private void FactorHistory(Curvature curvature, ActiveSet active)
    {
        int m = sensitivity.Inputs, bands = sensitivity.PiecesInBand, last = (sensitivity.Count - 1) / bands * bands;
        for (int k = last; k >= 0; k -= bands)
        {
            Matrix band = sensitivity.BandFrom(k);
            curvature.Square(band, k, quadratic.Block(0, 0, band.Columns, band.Columns), keep: k < last);
        }

        for (int k = sensitivity.Count - 1; k >= 0; k--)
        {
            AddInputs(k, k * m, active);
        }

        Eliminate(0, 0, sensitivity.Count * m, active);
    }

    private void FactorStates(Curvature curvature, ActiveSet active)
    {
        int m = sensitivity.Inputs, n = sensitivity.States, past = Front + n, rows = sensitivity.FeatureRows;
        Matrix costToGo = quadratic.Block(0, 0, past, past), own = quadratic.Block(Front, Front, n + m, n + m);
        Matrix byState = quadratic.Block(Front, 0, n, past), inputRows = quadratic.Block(past, 0, m, past);
        Matrix ofState = carried.Block(Front, 0, n, n + m);
        Array.Clear(quadratic.Data);
        for (int k = sensitivity.Count - 1; k >= 0; k--)
        {
            Matrix piece = sensitivity.Pieces[k], transition = piece.Block(rows, 0, n, n + m);
            carried.SetTransposedProduct(byState, transition);
            if (Front > 0)
            {
                CarryInput();
            }

            curvature.Square(piece.Block(0, 0, rows, n + m), k, own, keep: Front > 0);
            own.LowerProduct(transition, default, ofState, keep: true);
            AddInputs(k, past, active);
            Eliminate(k * m, past, m, active);
            costToGo.LowerProduct(inputRows, default, laws.Block(k * m, 1, m, past), keep: true);
            costToGo.Mirror();
        }
    }

    /// <summary>
    /// What stands in front of the next ξ is this piece's input. Completes P·T by that, and starts Q with its terms.
    /// </summary>
    private void CarryInput()
    {
        int n = sensitivity.States;
        for (int i = 0; i < carried.Rows; i++)
        {
            Dense.AddScaled(carried[i][n..], 1, quadratic[i][..Front]);
        }

        Array.Clear(quadratic.Data);
        for (int i = 0; i < Front; i++)
        {
            Dense.Copy(carried[i], quadratic[Front + n + i][Front..]);
        }
    }

    /// <summary>Adds the own cost of a piece's inputs, which stand from <paramref name="place"/> on.</summary>
    private void AddInputs(int piece, int place, ActiveSet active)
    {
        int m = sensitivity.Inputs;
        for (int i = 0, at = piece * m; i < m; i++, at++)
        {
            quadratic[place + i, place + i] += inputs.Curvature[at];
            if (inputs.ChangeCurvature.Length > 0)
            {
                AddSpring(place + i, Front > 0 ? i : place + i - m, inputs.ChangeCurvature[at]);
            }
        }

        if (active.Multipliers[piece] >= 0)
        {
            AddSphere(quadratic.Block(place, place, m, m), active.Multipliers[piece], active.Normals[piece]);
        }
    }

    /// <summary>
    /// Adds the cost of the difference between a variable and an earlier one, or of the first alone if there is none.
    /// </summary>
    private void AddSpring(int variable, int other, double stiffness)
    {
        quadratic[variable, variable] += stiffness;
        if (other >= 0)
        {
            quadratic[other, other] += stiffness;
            quadratic[variable, other] -= stiffness;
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
            for (int j = 0; j <= i; j++)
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
        for (int later = 0; later < count; later++)
        {
            int input = first + count - 1 - later, last = place + count - 1 - later;
            Span<double> row = quadratic[last][..(last + 1)];
            if (later == 1)
            {
                Dense.AddScaled(row, laws[input + 1, 1 + last], quadratic[last + 1][..row.Length]);
            }
            else if (later > 1)
            {
                quadratic.Block(last, 0, 1, row.Length).AddTransposedProduct(
                    laws.Block(input + 1, 1 + last, later, 1), quadratic.Block(last + 1, 0, later, row.Length));
            }

            double least = inputs.Curvature[input], pivot = row[last] < least ? least : row[last];
            if (active.IsHeld[input] || !(pivot > 0))
            {
                inversePivots[input] = 0;
                laws[input].Clear();
                continue;
            }

            inversePivots[input] = -1 / pivot;
            Dense.SetScaled(laws[input][1..], -1 / pivot, row[..last]);
        }
    }

    /// <summary>Turns a gradient into the step, in place.</summary>
    private void SolveStates(Span<double> step)
    {
        int m = sensitivity.Inputs, n = sensitivity.States, past = Front + n, rows = sensitivity.FeatureRows;
        double[] slope = known, earlier = next;
        Array.Clear(slope);
        for (int k = sensitivity.Count - 1; k >= 0; k--)
        {
            Dense.Clear(earlier.AsSpan(0, past));
            Dense.Copy(step.Slice(k * m, m), earlier.AsSpan(past));
            Dense.AddScaled(earlier.AsSpan(past), 1, slope.AsSpan(0, Front));
            sensitivity.Pieces[k].Block(rows, 0, n, n + m)
                .AddTransposedProductTo(slope.AsSpan(Front), earlier.AsSpan(Front));
            Reduce(k * m, past, earlier);
            (slope, earlier) = (earlier, slope);
        }

        double[] change = known, later = next;
        Array.Clear(change);
        for (int k = 0; k < sensitivity.Count; k++)
        {
            Substitute(k * m, past, change);
            Dense.Copy(change.AsSpan(past), step[(k * m)..]);
            Dense.Copy(change.AsSpan(past, Front), later);
            sensitivity.Pieces[k].Block(rows, 0, n, n + m).Multiply(change.AsSpan(Front), later.AsSpan(Front));
            (change, later) = (later, change);
        }
    }

    /// <summary>
    /// Takes the inputs out of a linear term, in which they stand from <paramref name="place"/> on. That gives the
    /// constants of their laws.
    /// </summary>
    private void Reduce(int first, int place, Span<double> slope)
    {
        for (int last = slope.Length - 1, input = first + last - place; last >= place; last--, input--)
        {
            Span<double> law = laws[input];
            law[0] = inversePivots[input] * slope[last];
            Dense.AddScaled(slope, slope[last], law.Slice(1, last));
        }
    }

    private void Substitute(int first, int place, Span<double> change)
    {
        for (int input = first, last = place; last < change.Length; input++, last++)
        {
            ReadOnlySpan<double> law = laws[input];
            change[last] = law[0] + Dense.Dot(law.Slice(1, last), change);
        }
    }
}
