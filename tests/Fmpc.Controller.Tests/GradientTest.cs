using Fmpc.Controller.Numerics;
using Fmpc.Controller.Optimization;
using Fmpc.Controller.Prediction;
using static Fmpc.Controller.Tests.Plants;

namespace Fmpc.Controller.Tests;

/// <summary>The solver's derivatives against central differences of the cost, for each predictor and each cost.</summary>
[TestClass]
public class GradientTest
{
    [TestMethod]
    [DataRow("linear", 5, 1e-7)]
    [DataRow("linear", 40, 1e-7)]
    [DataRow("arm", 8, 1e-3)]
    [DataRow("stepped", 8, 1e-5)]
    [DataRow("constrained", 8, 1e-6)]
    public void Gradient_AgreesWithDifferences(string kind, int pieces, double tolerance)
    {
        var problem = new Problem(kind, pieces);
        double[] gradient = problem.Gradient(problem.Plan);
        for (int i = 0; i < gradient.Length; i++)
        {
            double Cost(double step) => problem.Evaluate([.. problem.Plan.Select((u, j) => j == i ? u + step : u)]).Cost;
            Assert.AreEqual((Cost(1e-4) - Cost(-1e-4)) / 2e-4, gradient[i], tolerance * Dense.MaxAbs(gradient), $"input {i}");
        }
    }

    /// <summary>Along the Newton step the gradient shrinks in proportion, which holds only if the Hessian and its solution are right.</summary>
    [TestMethod]
    [DataRow(5)]
    [DataRow(40)]
    public void NewtonStep_AgreesWithDifferences(int pieces)
    {
        var problem = new Problem("linear", pieces);
        Assert.AreEqual(pieces == 5, problem.Predictor.Sensitivity.States == 0);
        double[] gradient = problem.Gradient(problem.Plan), step = new double[pieces];
        var riccati = new Riccati(problem.Predictor.Sensitivity, problem.Objective.InputCurvature, problem.Objective.Fault, 1);
        var free = new ActiveSet(new([-1e9], [1e9], 1e9), pieces, 1);
        free.Choose(problem.Plan, gradient);
        riccati.Solve(problem.Hessians.AsSpan(1), gradient, free, step);
        double[] moved = problem.Gradient([.. problem.Plan.Zip(step, (u, du) => u + (1e-6 * du))]);
        Assert.IsLessThan(1e-5 * Dense.MaxAbs(gradient), gradient.Zip(moved, (g, next) => Math.Abs(((next - g) / 1e-6) + g)).Max());
    }

    private sealed class Problem
    {
        public Problem(string kind, int pieces)
        {
            var (plant, options) = Example(kind == "arm" ? "arm" : "tight");
            options = options with { Horizon = pieces * options.Shift };
            IPredictionModel model = kind == "stepped" ? new SteppedPlant(plant()) : plant();
            var parts = new ControllerParts(model, options, 0, new double[model.MeasurementCount]);
            Grid grid = parts.Piece with { Pieces = pieces };
            StageCost stage = kind == "constrained"
                ? ConstrainedCost.Create(options with { Epsilon = [0.2] }, parts.Design, new(2, 1), grid)
                : new FunnelCost(Polynomials.FromGains(parts.Design.Gains), parts.Design.Theta, model.OutputCount);
            stage.Gap = 0.05;
            (parts.Estimator.Fault.Gain[0], parts.Estimator.Fault.Disturbance[0]) = (1.2, 0.3);
            Objective = new(stage, grid, 0, parts.Design, parts.Settings, parts.Estimator.Fault);
            Objective.Begin(0, parts.Estimator.OutputOffset);
            Predictor = parts.Dynamics.IsLinear
                ? new LinearPredictor(parts.Dynamics, grid, stage.Polynomials, parts.Settings.OutputScale)
                : ShootingPredictor.Create(parts.Dynamics, grid, stage.Polynomials, parts.Settings, parts.Response);
            Predictor.Begin(0, parts.Estimator.State, parts.Estimator.Fault);
            Plan = [.. Enumerable.Range(0, pieces * model.InputCount).Select(i => Math.Sin(i) + (kind == "arm" ? (i % 2 == 0 ? 25 : 10) : 0))];
            Hessians = new double[grid.Nodes * Objective.Width * Objective.Width];
        }

        public Objective Objective { get; }

        public Predictor Predictor { get; }

        public double[] Plan { get; }

        public double[] Hessians { get; }

        public Iterate Evaluate(double[] plan)
        {
            Iterate iterate = Objective.NewIterate();
            plan.CopyTo(iterate.Plan, 0);
            Assert.IsTrue(Predictor.Rollout(plan));
            Objective.Evaluate(iterate, Predictor.Features);
            return iterate;
        }

        public double[] Gradient(double[] plan)
        {
            Iterate iterate = Evaluate(plan);
            double[] gradient = new double[plan.Length], byErrors = new double[iterate.Errors.Length];
            Assert.IsTrue(Predictor.Linearize(afresh: true));
            Objective.Differentiate(iterate, gradient, byErrors, Hessians);
            Predictor.Sensitivity.AddGradient(byErrors.AsSpan(Objective.Width), gradient);
            Objective.Fault.Scale(gradient);
            return gradient;
        }
    }
}
