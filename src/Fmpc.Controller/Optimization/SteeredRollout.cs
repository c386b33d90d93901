using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Rolls out a plan under the feedback of the Riccati recursion, which steers the model back to the states that were
/// expected. Without it, a plant that is unstable on its own would magnify every error all along the horizon: that of
/// the linearisation within a solve, and that of the estimate from one solve to the next. In the history form there is
/// no state to steer.
/// </summary>
internal sealed class SteeredRollout
{
    private readonly Predictor predictor;
    private readonly Sensitivity sensitivity;
    private readonly Riccati riccati;
    private readonly PlanBounds bounds;
    private readonly Grid grid;
    private readonly Belief belief;

    /// <summary>A plan, and the state that it leads to at the start of each piece.</summary>
    private readonly double[] anchoredPlan;
    private readonly Matrix origin;

    /// <summary>The change of (x, u) that the sensitivity expects at a piece.</summary>
    private readonly double[] expected;

    /// <summary>What the model has beyond that, laid out as the Riccati recursion has it.</summary>
    private readonly double[] surplus;
    private readonly double[] next;

    public SteeredRollout(Predictor predictor, Riccati riccati, PlanBounds bounds, Grid grid, Belief belief)
    {
        this.predictor = predictor;
        this.riccati = riccati;
        this.bounds = bounds;
        this.grid = grid;
        this.belief = belief;
        sensitivity = predictor.Sensitivity;
        anchoredPlan = new double[grid.Shape.Capacity * sensitivity.Inputs];
        origin = new(grid.Shape.Capacity, sensitivity.States);
        expected = new double[sensitivity.States + sensitivity.Inputs];
        surplus = new double[riccati.Front + expected.Length];
        next = new double[sensitivity.States];
    }

    /// <summary>Notes the plan and the states of the predictor's last roll-out, from which the changes count.</summary>
    public void Anchor(Iterate iterate)
    {
        iterate.Used.CopyTo(anchoredPlan);
        for (int k = 0; k < grid.Pieces && next.Length > 0; k++)
        {
            Dense.Copy(predictor.StateAt(k), origin[k]);
        }
    }

    /// <summary>Moves the anchor to a plan near it, by the sensitivity.</summary>
    public void Reanchor(Iterate iterate)
    {
        Array.Clear(expected);
        for (int k = 0; k < grid.Pieces && next.Length > 0; k++)
        {
            Dense.AddScaled(origin[k], 1, expected.AsSpan(0, next.Length));
            Expect(k, iterate.InputOf(k));
        }

        iterate.Used.CopyTo(anchoredPlan);
    }

    /// <summary>Runs a plan that differs from the anchored one, and corrects it in place. False if the model fails.</summary>
    public bool Run(Iterate iterate)
    {
        Array.Clear(expected);
        Array.Clear(surplus);
        for (int k = 0; k < grid.Pieces; k++)
        {
            Span<double> input = iterate.InputOf(k), states = surplus.AsSpan(riccati.Front, next.Length);
            if (next.Length > 0)
            {
                Dense.Combine(states, predictor.StateAt(k), -1, origin[k]);
                Dense.AddScaled(states, -1, expected.AsSpan(0, next.Length));
                Expect(k, input);
                Steer(k, k, input);
            }

            if (!Dense.IsFinite(input) || !predictor.RunPiece(k, input))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// Corrects a piece's input from the horizon before, if the anchor has a state for its start. Call it piece by
    /// piece.
    /// </summary>
    public void Follow(int piece, Span<double> input)
    {
        if (piece == 0)
        {
            Array.Clear(surplus);
        }

        if (next.Length > 0 && grid[piece].SharesStart)
        {
            Dense.Combine(surplus.AsSpan(riccati.Front), predictor.StateAt(piece), -1, origin[grid[piece].Parent]);
            Steer(grid[piece].Parent, piece, input);
        }
    }

    public void Exchange(StateArchive archive, string name)
    {
        archive.ExchangeOrClear($"{name} anchor", origin.Data);
        riccati.Exchange(archive, name);
    }

    private void Expect(int piece, ReadOnlySpan<double> input)
    {
        int n = next.Length;
        Dense.Combine(expected.AsSpan(n), input, -1, anchoredPlan.AsSpan(piece * input.Length, input.Length));
        belief.Scale(expected.AsSpan(n));
        sensitivity.Pieces[piece].Block(sensitivity.FeatureRows, 0, n, expected.Length).Multiply(expected, next);
        Dense.Copy(next, expected);
    }

    private void Steer(int law, int piece, Span<double> input)
    {
        Span<double> change = surplus.AsSpan(surplus.Length - input.Length);
        riccati.Steer(law, surplus);
        if (Dense.IsFinite(change))
        {
            change[..riccati.Front].CopyTo(surplus);
            belief.Scale(change, divide: true);
            Dense.AddScaled(input, 1, change);
            bounds[piece].Project(input);
        }
    }
}
