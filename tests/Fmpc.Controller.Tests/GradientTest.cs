using Fmpc.Controller.Numerics;
using Fmpc.Controller.Optimization;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;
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
    [DataRow("general", 0, 1e-6)]
    [DataRow("general", 5, 1e-6)]
    [DataRow("rod", 0, 1e-6)]
    public void Gradient_AgreesWithDifferences(string kind, int pieces, double tolerance)
    {
        var problem = new Problem(kind, pieces);
        double[] gradient = problem.Gradient(problem.Plan);
        for (int i = 0; i < problem.Plan.Length; i++)
        {
            double Cost(double step) =>
                problem.Evaluate([.. problem.Plan.Select((u, j) => j == i ? u + step : u)]).Cost;
            Assert.AreEqual((Cost(1e-5) - Cost(-1e-5)) / 2e-5, gradient[i], tolerance * Dense.MaxAbs(gradient),
                $"input {i}");
        }
    }

    /// <summary>
    /// The state form and the history form, by the series and by stiff steps, with one Jacobian a piece and with two.
    /// </summary>
    [TestMethod]
    [DataRow("arm", 8, false)]
    [DataRow("arm", 8, true)]
    [DataRow("chain", 8, false)]
    [DataRow("chain", 30, true)]
    [DataRow("hot rod", 8, false)]
    [DataRow("hot rod", 40, true)]
    [DataRow("crank", 8, false)]
    public void Tangent_AgreesWithRuns(string kind, int pieces, bool isCareful)
    {
        var problem = new Problem(kind, pieces);
        problem.Predictor.IsCareful = isCareful;
        double[] tangent = problem.Gradient(problem.Plan, afresh: false), runs = problem.Gradient(problem.Plan);
        Assert.IsInRange(double.Epsilon, 3e-3 * Dense.MaxAbs(runs), tangent.Zip(runs, (a, b) => Math.Abs(a - b)).Max());
    }

    /// <summary>
    /// Along the Newton step the gradient shrinks in proportion, which holds only if the Hessian and its solution are
    /// right.
    /// </summary>
    [TestMethod]
    [DataRow("linear", 5, true)]
    [DataRow("linear", 40, false)]
    [DataRow("linear", 19, true)]
    [DataRow("general", 5, true)]
    [DataRow("general", 0, false)]
    [DataRow("rod", 0, true)]
    [DataRow("2 of 3 and 2", 3, true)]
    [DataRow("1 of 2 and 2", 30, false)]
    [DataRow("3 of 3 and 3", 40, false)]
    public void NewtonStep_AgreesWithDifferences(string kind, int pieces, bool isHistoryForm)
    {
        var problem = new Problem(kind, pieces);
        Objective objective = problem.Objective;
        Assert.AreEqual(isHistoryForm, problem.Predictor.Sensitivity.States == 0);
        double[] gradient = problem.Gradient(problem.Plan), step = new double[gradient.Length];
        var riccati = new Riccati(problem.Predictor.Sensitivity, objective.Inputs, objective.Belief);
        var free = new ActiveSet(null, objective.Grid, problem.Predictor.Sensitivity.Inputs);
        Array.Fill(free.Multipliers, -1);
        riccati.Factor(problem.Curvature, free);
        riccati.Solve(gradient, step);
        double[] moved = problem.Gradient([.. problem.Plan.Zip(step, (u, du) => u + (1e-7 * du))]);
        Assert.IsLessThan(1e-5 * Dense.MaxAbs(gradient),
            gradient.Zip(moved, (g, next) => Math.Abs(((next - g) / 1e-7) + g)).Max());
    }

    /// <summary>For every number of columns that they take, with a funnel on several outputs and with held inputs.</summary>
    [TestMethod]
    public void SmallKernels_GiveWhatThePiecesGiveOneByOne()
    {
        WideKernels wide = KernelsTest.Kernels(isWide: true);
        HashSet<int> columns = [];
        for (int seed = 0; seed < 36; seed++)
        {
            var problem = new Problem($"{seed} of {1 + (seed % 3)} and {1 + (seed / 3 % 3)}", 30);
            Sensitivity sensitivity = problem.Predictor.Sensitivity;
            double[][] plain = Sweeps(problem);
            sensitivity.Kernels = wide;
            foreach ((double[] expected, double[] actual) in plain.Zip(Sweeps(problem)))
            {
                double miss = expected.Zip(actual, (a, b) => Math.Abs(a - b)).Max();
                Assert.IsLessThan(1e-7 * Dense.MaxAbs(expected), miss, $"seed {seed}");
            }

            columns.Add(sensitivity.IsSmall ? sensitivity.States + sensitivity.Inputs : 0);
        }

        CollectionAssert.IsSubsetOf(Enumerable.Range(2, 7).ToArray(), columns.ToArray());
    }

    /// <summary>The gradient, the Newton step with every third input held, and what that does to the features.</summary>
    private static double[][] Sweeps(Problem problem)
    {
        Sensitivity sensitivity = problem.Predictor.Sensitivity;
        double[] gradient = problem.Gradient(problem.Plan), step = new double[gradient.Length];
        double[] features = new double[sensitivity.Count * sensitivity.FeatureRows];
        var active = new ActiveSet(null, problem.Objective.Grid, sensitivity.Inputs);
        Array.Fill(active.Multipliers, -1);
        gradient.Select((_, i) => i % 3 == 2).ToArray().CopyTo(active.IsHeld, 0);
        var riccati = new Riccati(sensitivity, problem.Objective.Inputs, problem.Objective.Belief);
        riccati.Factor(problem.Curvature, active);
        riccati.Solve(gradient, step);
        sensitivity.Apply(step, features);
        return [gradient, step, features];
    }

    /// <summary>It turns fast, and its output is not linear in its state.</summary>
    private static Sensed Crank() => new(
        new([0, 2], 1, (t, x, u, dx) => (dx[0], dx[1]) = (x[1], u[0] - Math.Sin(x[0])), (t, x, u, y) =>
            y[0] = Math.Sin(x[0]))
        { OutputCount = 1 }, [0]);

    private sealed class Problem
    {
        /// <param name="kind">A "general" task has a set point, a limit, a rate and a price. "7 of 2 and 3" is the
        /// random plant of seed 7, relative degree 2 and three inputs.</param>
        /// <param name="pieces">0 for the default horizon.</param>
        public Problem(string kind, int pieces)
        {
            (Func<IOdeModel> plant, FunnelMpcOptions options) = kind switch
            {
                "chain" => (Exercises.Chain(12).Plant, Exercises.Chain(12).Options),
                "hot rod" => (() => Rod(30, 0.1), Example("rod").Options),
                "crank" => (Crank, Example("tight").Options),
                _ when kind.Split(' ') is [var seed, "of", var degree, "and", var inputs] =>
                    Drawn(new(Number(seed), Number(degree), Number(inputs))),
                _ => Example(kind is "arm" or "rod" ? kind : "tight"),
            };
            options = options with { Horizon = pieces == 0 ? null : pieces * options.Shift };
            options = kind switch
            {
                "constrained" => options with { Scheme = Scheme.Constrained, Epsilon = [0.2] },
                "general" => options with
                {
                    Boundary = Signal.Constant(0.3),
                    Settle = 1,
                    Limits = [new(0, Max: Signal.Constant(0.02))],
                    InputRate = [10],
                    InputPrice = [Signal.Parse("2 + sin(t)")],
                },
                _ => options,
            };
            IPredictionModel model = kind == "stepped" ? new SteppedPlant(plant()) : plant();
            double[] measured = new double[model.MeasurementCount];
            var parts = ControllerParts.Build(new ControlTask(options, model, 0), model, measured);
            parts.Tracking.Watch(0, measured, modelIsThere: true);
            (Objective, Predictor) = (parts.Objective, parts.Planner.Predictor);
            (Objective.Belief.Gain[0], Objective.Belief.Load[0]) = (1.2, 0.3 * Unit(0));
            Objective.Update(all: true);
            Predictor.Begin();
            Plan = [.. Enumerable.Range(0, Objective.Grid.Pieces * model.InputCount)
                .Select(i => (Unit(i) * Math.Sin(i)) + (kind == "arm" ? (i % 2 == 0 ? 25 : 10) : 0))];
            Curvature = new(
                Objective.Grid, Objective.Width, Objective.Stage.Terms, Predictor.Sensitivity.Pieces[^1].Columns);

            double Unit(int i) => char.IsDigit(kind[0]) ? options.InputMax[i % model.InputCount] / 400 : 1;
        }

        public Objective Objective { get; }

        public Predictor Predictor { get; }

        public double[] Plan { get; }

        public Curvature Curvature { get; }

        public Iterate Evaluate(double[] plan)
        {
            Iterate iterate = Objective.NewIterate();
            plan.CopyTo(iterate.Plan, 0);
            Assert.IsTrue(Predictor.Rollout(plan));
            Objective.Evaluate(iterate, Predictor.Features);
            return iterate;
        }

        public double[] Gradient(double[] plan, bool afresh = true)
        {
            Iterate iterate = Evaluate(plan);
            double[] gradient = new double[plan.Length], byFeatures = new double[iterate.Features.Length];
            Assert.IsTrue(Predictor.Linearize(afresh));
            Objective.Differentiate(iterate, gradient, byFeatures, Curvature);
            Predictor.Sensitivity.AddGradient(byFeatures.AsSpan(Objective.Width), gradient);
            Objective.Belief.Scale(gradient);
            return gradient;
        }

        private static int Number(string text) => int.Parse(text, System.Globalization.CultureInfo.InvariantCulture);

        private static (Func<IOdeModel>, FunnelMpcOptions) Drawn(RandomPlant plant) =>
            (() => plant.Model(), plant.Options);
    }
}
