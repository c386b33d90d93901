using static Fmpc.Controller.Tests.Plants;

namespace Fmpc.Controller.Tests;

/// <summary>The controller under clocks that are not ideal.</summary>
[TestClass]
public class TimingTest
{
    [TestMethod]
    public void Step_LongerThanTheShift_NamesBoth()
    {
        FunnelMpc controller = AtRest(0, 0.04);
        string message = Assert.ThrowsExactly<FmpcException>(() => controller.Step(0, [0], 0.05, 0.05)).Message;
        Assert.IsTrue(message.Contains("0.05") && message.Contains("0.04"), message);
    }

    [TestMethod]
    public void Step_BackInTime_IsRefused()
    {
        FunnelMpc controller = AtRest(0, 0.04);
        controller.Step(1, [0]);
        Assert.Contains("restore", Assert.ThrowsExactly<FmpcException>(() => controller.Step(0.5, [0])).Message);
    }

    [TestMethod]
    public void Step_WithSinglePrecisionTime_LosesNoSample()
    {
        FunnelMpc controller = AtRest(0, 0.04);
        for (int k = 0; k < 10_000; k++)
        {
            double time = (float)(k * 0.04), next = (float)((k + 1) * 0.04);
            controller.Step(time, [0], next, next - time);
        }

        Assert.AreEqual(10_001, controller.SolveCount);
    }

    [TestMethod]
    public void NextChange_FromACalendarTime_KeepsAdvancing()
    {
        FunnelMpc controller = AtRest(1.7e9, 0.01);
        for (int k = 0; k < 1000; k++)
        {
            controller.Step(controller.NextChange, [0]);
        }

        Assert.AreEqual(1001, controller.SolveCount);
        Assert.AreEqual(1.7e9 + 10.01, controller.NextChange, 1e-5);
    }

    [TestMethod]
    [DataRow("1.2 - 0.1*t", "0")]
    [DataRow("5", "sqrt(12 - t)")]
    public void Step_PastTheEndOfTheTask_Fails(string boundary, string reference)
    {
        FunnelMpc controller = AtRest(0, 0.04, boundary, reference);
        controller.Step(13, [0]);
        Assert.AreEqual(SolveStatus.Infeasible, controller.Status);
    }

    private static FunnelMpc AtRest(double start, double shift, string boundary = "1", string reference = "0") =>
        new(Model([0], (t, x, u, dx) => dx[0] = u[0] - x[0]), Options(boundary, shift, 10, 5, reference), start, [0]);
}
