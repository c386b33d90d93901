using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// Predicts the features along a horizon. A feature is p(d/dt) applied to a scaled output, for each polynomial p that the cost asks
/// for; the paper's cost asks only for the one that makes e_r. At a node they are ordered by polynomial, then by output.
/// </summary>
internal abstract class Predictor
{
    private InputFault fault;

    protected Predictor(Dynamics dynamics, Grid grid, int polynomials)
    {
        (Grid, States, Inputs) = (grid, dynamics.StateCount, dynamics.Model.InputCount);
        Width = polynomials * Inputs;
        Points = Matrix.Build(grid.Pieces + 1, States + Inputs + 1, (_, j) => j == States + Inputs ? 1 : 0);
        Features = new double[grid.Nodes * Width];
        fault = new(Inputs);
    }

    /// <summary>The features at each node, from the last runs.</summary>
    public double[] Features { get; }

    /// <summary>The features at one node.</summary>
    public int Width { get; }

    /// <summary>By the model's input. Valid after <see cref="Linearize"/>.</summary>
    public abstract Sensitivity Sensitivity { get; }

    /// <summary>Whether <see cref="Sensitivity"/> predicts any change of the plan without error.</summary>
    public virtual bool IsExact => false;

    protected Grid Grid { get; }

    protected int States { get; }

    protected int Inputs { get; }

    /// <summary>The features that a piece adds.</summary>
    protected int FeatureRows => Grid.Intervals * Width;

    /// <summary>(x, u, 1) at the start of each piece, and x at the end of the last. The input is the model's, fault included.</summary>
    protected Matrix Points { get; }

    protected double Start { get; private set; }

    protected int StartSlot { get; private set; }

    /// <summary>The state at the start of a piece, from the last runs.</summary>
    public ReadOnlySpan<double> StateAt(int piece) => Points[piece][..States];

    /// <summary>Sets where the horizon begins, and what happens to the input all along it.</summary>
    public void Begin(double time, ReadOnlySpan<double> state, InputFault inputFault, int slot = Simulator.Now)
    {
        (Start, fault, StartSlot) = (time, inputFault, slot);
        state.CopyTo(Points[0]);
    }

    /// <summary>Runs one piece from where the piece before it ended. False if the model fails.</summary>
    public bool RunPiece(int piece, ReadOnlySpan<double> input)
    {
        SetInput(piece, input);
        return Run(piece);
    }

    /// <summary>Runs a whole plan. False if the model fails.</summary>
    public bool Rollout(ReadOnlySpan<double> plan)
    {
        for (int k = 0; k < Grid.Pieces; k++)
        {
            if (!RunPiece(k, plan.Slice(k * Inputs, Inputs)))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// Brings <see cref="Sensitivity"/> up to date for the last roll-out. What still predicts that roll-out is kept, unless
    /// <paramref name="afresh"/>. False if the model fails.
    /// </summary>
    public virtual bool Linearize(bool afresh) => true;

    /// <summary>Whether the model itself bears out the prediction for a plan.</summary>
    public virtual bool Confirm(ReadOnlySpan<double> plan) => true;

    /// <summary>Carries what is known of each piece over to a horizon that starts some pieces later; −1 if it fits no piece.</summary>
    public virtual void Recede(long pieces)
    {
    }

    public virtual void Exchange(StateArchive archive)
    {
    }

    protected void SetInput(int piece, ReadOnlySpan<double> input) => fault.Apply(input, Points[piece][States..]);

    /// <summary>Runs a piece from its point, and writes its features and the next state.</summary>
    protected abstract bool Run(int piece);
}
