using Fmpc.Controller.Integration;
using static Fmpc.Controller.Tests.Plants;

namespace Fmpc.Controller.Tests;

[TestClass]
public class IntegrationTest
{
    [TestMethod]
    [DataRow(false, 4)]
    [DataRow(true, 3)]
    public void Step_ShowsItsOrder(bool stiff, double order)
    {
        // ẋ = −2·t·x², so x = 1/(1 + t²).
        OdeModel model = Model([1], (t, x, u, dx) => dx[0] = -2 * t * x[0] * x[0]);
        double Error(int steps)
        {
            StepMethod method = stiff ? new Rosenbrock(model) : new RungeKutta(model);
            double[] x = [1], slope = [0];
            for (int k = 0; k < steps; k++)
            {
                Assert.IsTrue(method.Step(2.0 * k / steps, 2.0 / steps, x, slope, [0]));
                (x, slope) = ([.. method.End], [.. method.EndSlope]);
            }

            return Math.Abs(x[0] - 0.2);
        }

        Assert.AreEqual(order, Math.Log2(Error(stiff ? 1600 : 200) / Error(stiff ? 3200 : 400)), 0.2);
    }

    [TestMethod]
    [DataRow(1)]
    [DataRow(1e3)]
    [DataRow(1e9)]
    public void Advance_IsAccurateStiffOrNot(double rate)
    {
        var simulation =
            new ModelSimulation(Model([2], (t, x, u, dx) => dx[0] = (-rate * (x[0] - Math.Cos(t))) - Math.Sin(t)), 0);
        Assert.IsTrue(Enumerable.Range(1, 10).All(k => simulation.Advance(0.1 * k, [0])));
        Assert.AreEqual(Math.Cos(1) + Math.Exp(-rate), simulation.State[0], 1e-5);
    }

    [TestMethod]
    public void Advance_LocatesStateAndTimeEvents()
    {
        var simulation = new ModelSimulation(new RelayPlant(), 0);
        Assert.IsTrue(simulation.Advance(3, [0.7]));
        Assert.AreEqual((0.7 * 3) + (2 * (3 - (0.5 / 0.7))) + (3 * (3 - RelayPlant.EventTime)),
            simulation.State[0], 1e-8);
    }

    [TestMethod]
    public void Advance_PastAnEscape_Fails() =>
        Assert.IsFalse(new ModelSimulation(Model([1], (t, x, u, dx) => dx[0] = Math.Exp(x[0])), 0).Advance(2, [0]));
}
