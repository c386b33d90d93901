using static Fmpc.Controller.Tests.Plants;

namespace Fmpc.Controller.Tests;

[TestClass]
public class PlantAnalysisTest
{
    [TestMethod]
    [DataRow(Math.PI / 4, 2, 1.0 / 9)]
    [DataRow(0, 3, 0.25)]
    public void Of_FindsDegreeAndGain(double angle, int degree, double gain)
    {
        foreach (IPredictionModel model in new IPredictionModel[] { MassOnCar(angle),
            new SteppedPlant(MassOnCar(angle)),
            new SteppedPlant(MassOnCar(angle), euler: true) })
        {
            var analysis = PlantAnalysis.Of(model);
            Assert.AreEqual((PlantVerdict.Suitable, degree), (analysis.Verdict, analysis.RelativeDegree));
            Assert.AreEqual(gain, analysis.InputGain[0][0], (model is IOdeModel ? 1e-12 : 1e-2) * gain);
        }
    }

    [TestMethod]
    public void Of_SteppedPlantsInRandomCoordinates_IgnoresTheirRounding()
    {
        for (int seed = 0; seed < 40; seed++)
        {
            var plant = new RandomPlant(seed, degree: 1 + (seed % 5), inputs: 1 + (seed % 2));
            var model = new SteppedPlant(plant.Model(), euler: seed % 4 < 2);
            Assert.AreEqual(
                1 + (seed % 5), new FunnelMpc(model, plant.Options, 0,
                    new double[model.OutputCount]).Plant.RelativeDegree, $"seed {seed}");
        }
    }

    [TestMethod]
    public void Zeros_OfTheMassOnCar()
    {
        var zeros = PlantAnalysis.Of(MassOnCar()).Zeros;
        Assert.HasCount(2, zeros);
        Assert.AreEqual(0, (zeros[0] - new System.Numerics.Complex(-1, Math.Sqrt(3))).Magnitude, 1e-9);
    }

    [TestMethod]
    [DataRow(-2, ZeroDynamics.Stable)]
    [DataRow(0, ZeroDynamics.Marginal)]
    [DataRow(0.01, ZeroDynamics.Unstable)]
    public void ZeroDynamics_FollowTheZero(double zero, ZeroDynamics expected)
    {
        var analysis =
            PlantAnalysis.Of(Model([0, 0], (t, x, u, dx) => (dx[0], dx[1]) = (u[0] + x[1], x[0] + (zero * x[1]))));
        Assert.AreEqual(expected, analysis.ZeroDynamics);
        Assert.AreEqual(expected == ZeroDynamics.Stable, analysis.Warning is null);
    }

    [TestMethod]
    [DataRow(PlantVerdict.DirectFeedthrough, "feedthrough")]
    [DataRow(PlantVerdict.NoResponse, "no response")]
    [DataRow(PlantVerdict.SingularGain, "singular")]
    [DataRow(PlantVerdict.MixedRelativeDegree, "(1, 2)")]
    public void Verdict_NamesTheDeparture_AndOnlyNoResponseIsRefused(PlantVerdict verdict, string words)
    {
        OdeModel Plant() => new(
            [0, 0, 1],
            2,
            (t, x, u, dx) => (dx[0], dx[1], dx[2]) =
                (u[0] + u[1], (3 * u[0]) + (3 * u[1]), verdict == PlantVerdict.NoResponse ? -x[2] : x[0]),
            (t, x, u, y) => (y[0], y[1]) =
                (x[0],
                    verdict switch
                    {
                        PlantVerdict.DirectFeedthrough => u[1],
                        PlantVerdict.SingularGain => x[1],
                        _ =>
                        x[2]
                    }));
        Assert.AreEqual(verdict, PlantAnalysis.Of(Plant()).Verdict);
        Assert.AreEqual(verdict, PlantAnalysis.Of(new SteppedPlant(Plant())).Verdict);
        FunnelMpc Controller() => new(Plant(), Options("9", 0.1, 1, 1, "0", "0"), 0, [0, 0, 1]);
        Assert.Contains(words, verdict == PlantVerdict.NoResponse
            ? Assert.ThrowsExactly<FmpcException>(Controller).Message
            : Controller().Plant.Explanation);
    }

    [TestMethod]
    public void Of_AtTheEdgeOfTheModelsDomain()
    {
        var analysis = PlantAnalysis.Of(Model([0], (t, x, u, dx) => dx[0] = (2 * u[0]) - Math.Sqrt(x[0])));
        Assert.AreEqual((1, 2), (analysis.RelativeDegree, analysis.InputGain[0][0]));
    }
}
