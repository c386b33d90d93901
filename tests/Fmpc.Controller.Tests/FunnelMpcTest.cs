using CsCheck;
using Fmpc.Tests;
using static Fmpc.Controller.Tests.Plants;

namespace Fmpc.Controller.Tests;

/// <summary>Closed loops with an exact model.</summary>
[TestClass]
public class FunnelMpcTest
{
    [TestMethod]
    [DataRow("paper", 0, 3.47906)]
    [DataRow("paper", 1e-5, 3.47906)]
    [DataRow("tight", 0, 1.67201)]
    [DataRow("tight", 1e-5, 1.67201)]
    [DataRow("flat-ramp", 0, 8.30402)]
    [DataRow("flat-ramp", 1e-5, 8.30402)]
    [DataRow("reactor", 0, 0.36178)]
    [DataRow("arm", 0, 0.48616)]
    public void Step_MatchesTheIndependentSolver(string example, double cubic, double cost)
    {
        var (plant, options) = Example(example, cubic);
        Loop loop = new Loop(plant(), plant(), options).Run().AssertHolds();
        AssertMatches(example, loop);
        Assert.AreEqual(cost, loop.Controller.AppliedCost, 2e-4 * cost);
    }

    [TestMethod]
    public void Constructor_SolvesThePapersFirstProblem()
    {
        var controller = new FunnelMpc(MassOnCar(), Paper, 0, [0, 0, 0, 0]);
        Assert.AreEqual(0.657181, controller.Cost, 2e-6);
        Assert.AreEqual(8.76417, controller.Input[0], 1e-4);
    }

    [TestMethod]
    [DataRow(0.04)]
    [DataRow(0.005)]
    public void Step_WithDelayedOutput_GivesTheSameLoop(double masterStep) =>
        AssertMatches("paper",
            new Loop(MassOnCar(), MassOnCar(), Paper) { Delayed = true, MasterStep = masterStep }.Run().AssertHolds());

    [TestMethod]
    [DataRow("paper")]
    [DataRow("arm")]
    public void Step_WithHiddenState_GivesTheSameLoop(string example)
    {
        var (plant, options) = Example(example);
        OdeModel outputsOnly = example == "arm" ? Arm(wholeState: false) : MassOnCar(wholeState: false);
        AssertMatches(example, new Loop(outputsOnly, new SteppedPlant(plant()), options).Run().AssertHolds());
    }

    [TestMethod]
    [DataRow(8, 0.6, 0.80)]
    [DataRow(20, 0.04, 1.40)]
    public void Step_WithoutSolution_SaysWhenAndKeepsTheBound(double limit, double horizon, double time)
    {
        Loop loop = new Loop(MassOnCar(), MassOnCar(), Paper with { InputLimit = limit, Horizon = horizon }).Run();
        var first = loop.Rows.First(row => row.Status.IsFailure());
        Assert.AreEqual((SolveStatus.Infeasible, time), (first.Status, Math.Round(first.Time, 6)));
        Assert.IsLessThanOrEqualTo(limit, loop.Peak);
    }

    [TestMethod]
    [DataRow(Math.PI / 4)]
    [DataRow(0)]
    public void Step_WithDefaults_NeedsHalfTheActuator(double angle) =>
        new Loop(MassOnCar(angle), MassOnCar(angle), Defaults with { InputLimit = 6.5 }).Run().AssertHolds();

    [TestMethod]
    public void Step_OnRandomLinearPlants_FindsTheDegreeAndHoldsTheFunnel()
    {
        int[] seeds = Gen.Int.Array[60].Generate(PCG.Parse("0000000000fm"), null, out _);
        foreach (var (i, seed) in seeds.Index())
        {
            var (degree, inputs, wholeState) = (1 + (i % 5), 1 + (i % 3), i % 2 == 0);
            var plant = new RandomPlant(seed, degree, inputs);
            Loop loop = new Loop(plant.Model(wholeState), plant.Model(wholeState), plant.Options).Run().AssertHolds();
            Assert.AreEqual(
                (degree, ZeroDynamics.Stable),
                (loop.Controller.Design.RelativeDegree, loop.Controller.Plant.ZeroDynamics), $"seed {seed}");
        }
    }

    [TestMethod]
    [DataRow(0.01, 0.01)]
    [DataRow(0.01, 0.04)]
    [DataRow(0.03, 0.01)]
    [DataRow(0.1, 0.04)]
    [DataRow(0.04, 0.03)]
    public void Step_WithOtherPiecesAndSteps_HoldsTheFunnel(double piece, double masterStep)
    {
        Loop loop = new Loop(MassOnCar(), MassOnCar(),
            Paper with { Step = piece })
        { Delayed = true, MasterStep = masterStep }.Run()
            .AssertHolds(0.33);
        Assert.AreEqual(250, loop.Controller.SolveCount, 1);
        int changes = loop.Rows.Zip(loop.Rows.Skip(1)).Count(pair => pair.First.Input[0] != pair.Second.Input[0]);
        Assert.AreEqual(masterStep > 0.01 ? 249 : piece == 0.01 ? 999 : 499, changes);
    }

    [TestMethod]
    public void Step_WithBallAndBox_KeepsBoth()
    {
        Loop loop = new Loop(Arm(), Arm(),
            Example("arm").Options with { InputMin = [-36.1, -3], InputMax = [36.1, 12] }).Run().AssertHolds();
        Assert.AreEqual((36.1, 12),
            (Math.Round(loop.Rows.Max(row => row.Input[0]), 9), loop.Rows.Max(row => row.Input[1])));
        Assert.IsGreaterThanOrEqualTo(-3, loop.Rows.Min(row => row.Input[1]));
        Assert.IsTrue(loop.Peak is <= 38 and > 37.999, loop.ToString());
    }

    [TestMethod]
    [DataRow("paper")]
    [DataRow("arm")]
    public void Step_WithOneIteration_StaysInsideTheFunnel(string example)
    {
        var (plant, options) = Example(example);
        Loop loop = new Loop(plant(), plant(), options with { MaxIterations = 1 }).Run().AssertHolds(0.33);
        Assert.AreEqual(1, loop.Rows.Skip(1).Max(row => row.Iterations));
        Assert.Contains(SolveStatus.IterationLimit, loop.Rows.Select(row => row.Status));
    }

    [TestMethod]
    public void Step_FromALaterStart_StartsTheFunnelsClockThere()
    {
        Loop loop = new Loop(MassOnCar(), MassOnCar(),
            Paper with { Reference = [Signal.Parse("cos(t - 1000)")] })
        { Start = 1000 }.Run()
            .AssertHolds();
        AssertMatches("paper", loop);
    }

    [TestMethod]
    [DataRow(Scheme.Original, 0.64, 13.6)]
    [DataRow(Scheme.Constrained, 0.37, 5.7)]
    public void Step_UnderTheOlderSchemes_GivesTheirFigures(Scheme scheme, double ratio, double peak)
    {
        FunnelMpcOptions options = Paper with
        {
            Scheme = scheme,
            AuxiliaryBoundaries = [Signal.Parse("0.5 + 1.5*exp(-1.35*t)")],
            Epsilon = [0.94, 0.99]
        };
        Loop loop = new Loop(MassOnCar(), MassOnCar(), options).Run().AssertHolds();
        Assert.AreEqual(ratio, loop.Ratio, 0.02 * ratio);
        Assert.AreEqual(peak, loop.Peak, 0.02 * peak);
    }

    /// <summary>The nodes of a piece follow the degree, while the original scheme's features do not.</summary>
    [TestMethod]
    [DataRow(3, true)]
    [DataRow(4, false)]
    [DataRow(4, true)]
    public void Step_UnderTheOriginalScheme_TakesANonlinearPlantOfHighDegree(int degree, bool hasHorizon)
    {
        OdeModel Lags() => Model(new double[degree], (t, x, u, dx) =>
        {
            for (int i = 0; i < degree; i++)
            {
                dx[i] = (i + 1 < degree ? x[i + 1] : u[0]) - Math.Sin(x[i]);
            }
        });
        FunnelMpcOptions options = Options("0.5", 0.1, 50, 0, "0.1*(1 - cos(t))") with
        {
            Scheme = Scheme.Original,
            Horizon = hasHorizon ? 2 : null,
            Duration = 3,
        };
        new Loop(Lags(), Lags(), options).Run().AssertHolds();
    }

    private static void AssertMatches(string example, Loop loop) => ReferenceLoop.AssertMatches(example, (name, time) =>
    {
        var row = loop.Rows[(int)Math.Round(time / loop.MasterStep)];
        return (name is "y" or "q1" or "q2" ? row.Outputs : row.Input)[name.EndsWith('2') ? 1 : 0];
    });
}
