using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>The integral over the horizon of the stage cost: the barrier by Boole's rule, plus λ·‖u − u_offset‖².</summary>
internal sealed class Objective
{
    private readonly Grid grid;
    private readonly double[] nodeWeights;
    private readonly double[] shiftWeights;
    private readonly double[] inputOffset;
    private readonly double[] firstInput;

    /// <summary>Gain·u at which the input costs nothing.</summary>
    private readonly double[] restInput;
    private readonly double[] featureOffset;

    public Objective(StageCost stage, Grid grid, double startTime, FunnelDesign design, Settings settings, InputFault fault)
    {
        (Stage, this.grid, inputOffset, firstInput, Fault) = (stage, grid, settings.InputOffset, settings.RestInput, fault);
        Targets = new(grid, startTime, design.Reference, stage.Funnels, stage.Polynomials, settings.OutputScale);
        nodeWeights = grid.Weights(grid.Pieces * grid.Step);
        shiftWeights = [.. grid.Weights(grid.Shift).TakeWhile(weight => weight > 0)];
        InputCurvature = [.. design.InputWeights.Select(weight => 2 * weight * grid.Step)];
        (restInput, featureOffset) = (new double[inputOffset.Length], new double[Targets.Reference.Columns]);
    }

    public StageCost Stage { get; }

    public Targets Targets { get; }

    /// <summary>The cost is on the model's input, so the input that only cancels a disturbance is free, and a load leaves no offset.</summary>
    public InputFault Fault { get; }

    /// <summary>The second derivative of the cost by each of the model's inputs in a piece.</summary>
    public double[] InputCurvature { get; }

    /// <summary>The errors at one node.</summary>
    public int Width => featureOffset.Length;

    /// <summary>An iterate whose plan rests at the input nearest to the offset.</summary>
    public Iterate NewIterate() => new([.. Enumerable.Repeat(firstInput, grid.Pieces).SelectMany(input => input)], grid.Nodes * Width);

    /// <summary>Sets the horizon's start, and what the plant's scaled outputs and their derivatives have over the model's.</summary>
    public void Begin(double time, in Matrix outputOffset)
    {
        Targets.MoveTo(time);
        Dense.Combine(restInput, inputOffset, -1, Fault.Disturbance);
        Array.Clear(featureOffset);
        for (int p = 0; p < Stage.Polynomials.Length; p++)
        {
            double[] polynomial = Stage.Polynomials[p];
            outputOffset.Block(0, 0, polynomial.Length, restInput.Length)
                .AddTransposedProductTo(polynomial, featureOffset.AsSpan(p * restInput.Length));
        }
    }

    /// <summary>The error in one feature at one node.</summary>
    public double Error(double[] features, int node, int feature) =>
        features[(node * Width) + feature] + featureOffset[feature] - Targets.Reference[node, feature];

    /// <summary>Sets an iterate's errors from predicted features, and then its cost. False if that is not finite.</summary>
    public bool Evaluate(Iterate iterate, double[] features)
    {
        double[] errors = iterate.Errors, reference = Targets.Reference.Data;
        for (int feature = 0; feature < Width; feature++)
        {
            for (int i = feature; i < errors.Length; i += Width)
            {
                errors[i] = features[i] + featureOffset[feature] - reference[i];
            }
        }

        Evaluate(iterate);
        return double.IsFinite(iterate.Cost);
    }

    /// <summary>Sets an iterate's cost from its plan and errors.</summary>
    public void Evaluate(Iterate iterate)
    {
        iterate.Cost = Stage.Sum(iterate.Errors, Targets.InverseFunnels.Data, nodeWeights) + InputCost(iterate.Plan, grid.Pieces);
        iterate.Worst = double.IsFinite(iterate.Cost) ? Stage.Worst : double.PositiveInfinity;
    }

    /// <summary>The part of an iterate's cost that falls in the first shift.</summary>
    public double FirstShift(Iterate iterate) =>
        Stage.Sum(iterate.Errors, Targets.InverseFunnels.Data, shiftWeights) + InputCost(iterate.Plan, grid.Shift / grid.Step);

    /// <summary>The gradient by the model's inputs with the errors held fixed, and gradient and Hessians by the errors.</summary>
    public void Differentiate(Iterate iterate, Span<double> planGradient, Span<double> errorGradient, Span<double> hessians)
    {
        Stage.Differentiate(iterate.Errors, Targets.InverseFunnels.Data, nodeWeights, errorGradient, hessians);
        for (int i = 0; i < restInput.Length; i++)
        {
            for (int at = i; at < planGradient.Length; at += restInput.Length)
            {
                planGradient[at] = InputCurvature[i] * ((Fault.Gain[i] * iterate.Plan[at]) - restInput[i]);
            }
        }
    }

    private double InputCost(double[] plan, double pieces)
    {
        double sum = 0;
        for (int at = 0; at < plan.Length && pieces > 0; pieces--)
        {
            for (int i = 0; i < restInput.Length; i++, at++)
            {
                double excess = (Fault.Gain[i] * plan[at]) - restInput[i];
                sum += (pieces < 1 ? pieces : 1) * InputCurvature[i] * excess * excess;
            }
        }

        return sum / 2;
    }
}
