using static Fmpc.Controller.Tests.Plants;

namespace Fmpc.Controller.Tests;

/// <summary>What holds for every kind of model and estimator: no allocation, and a state that can be saved.</summary>
[TestClass]
public class RealTimeTest
{
    public static IEnumerable<string> Kinds =>
        ["linear", "nonlinear", "infeasible", "observer", "stiff", "stepped", "events", "feedback", "constrained",
            "chain", "graded"];

    [TestMethod]
    [DynamicData(nameof(Kinds))]
    public void Step_AllocatesNothing(string kind)
    {
        var (build, measurements, shift) = Record(kind);
        FunnelMpc controller = build();
        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int k = 1; k < measurements.Count; k++)
        {
            controller.Step(k * shift, measurements[k], (k + 1) * shift, shift);
        }

        Assert.AreEqual(0, GC.GetAllocatedBytesForCurrentThread() - before);
    }

    [TestMethod]
    [DynamicData(nameof(Kinds))]
    public void RestoreState_RepeatsTheSameBits(string kind)
    {
        var (build, measurements, shift) = Record(kind);
        double[] Run(FunnelMpc controller, int from, int to) =>
            [.. Enumerable.Range(from, to - from)
                .SelectMany(k =>
                    (double[])[.. controller.Step(k * shift, measurements[k]), controller.Cost, controller.Error])];

        FunnelMpc first = build(), second = build();
        Run(first, 1, 20);
        byte[] state = first.SaveState();
        double[] expected = Run(first, 20, 40);
        foreach (FunnelMpc controller in new[] { first, second })
        {
            controller.RestoreState(state);
            CollectionAssert.AreEqual(expected, Run(controller, 20, 40));
        }
    }

    [TestMethod]
    public void RestoreState_WithBadBytes_ChangesNothing()
    {
        FunnelMpc controller = Record("linear").Build();
        byte[] state = controller.SaveState(), flipped = [.. state];
        flipped[40] ^= 1;
        foreach (byte[] bad in new[] { [], state[..^1], flipped, Record("nonlinear").Build().SaveState(),
            Record("stiff").Build().SaveState() })
        {
            Assert.ThrowsExactly<FmpcException>(() => controller.RestoreState(bad));
            CollectionAssert.AreEqual(state, controller.SaveState());
        }
    }

    /// <summary>
    /// A ball under a magnet is unstable and far from linear. Where a second is a microsecond, no solve has any work to
    /// spare.
    /// </summary>
    [TestMethod]
    public void ShortShift_CutsSolvesShort_AndStillHolds()
    {
        static int CutShort(double second)
        {
            Sensed Ball() => Exercises.Plant([1, 0], 1, 1, [], (t, x, u, dx) =>
                (dx[0], dx[1]) = (x[1] / second, (1 - (u[0] * u[0] / (x[0] * x[0]))) / second));
            FunnelMpcOptions options =
                Exercises.Funnel("0.02", 0.05 * second, 20 * second, $"1 + 0.8*step(t - {2 * second:R})") with
                {
                    Settle = 8 * second,
                    InputMin = [0],
                    InputMax = [3],
                    InputStart = [1],
                    InputOffset = [1],
                };
            return new Exercise(Ball, options) { IsLive = true }.Run().AssertHolds().Rows
                .Count(row => row.Status == SolveStatus.IterationLimit);
        }

        Assert.AreEqual(0, CutShort(1));
        Assert.IsGreaterThan(0, CutShort(1e-6));
    }

    /// <summary>Measurements from a closed loop, slightly off so that the estimators have work.</summary>
    private static (Func<FunnelMpc> Build, List<double[]> Measurements, double Shift) Record(string kind)
    {
        (Func<IOdeModel> Plant, FunnelMpcOptions Options) task = kind switch
        {
            "linear" => Example("paper"),
            "nonlinear" => Example("arm"),
            "infeasible" => (() => Arm(), Example("arm").Options with { InputLimit = 20 }),
            "observer" => (() => Arm(wholeState: false), Example("arm").Options),
            "stiff" => (() => Rod(30, 0.1), Example("rod").Options),
            "chain" => (Exercises.Chain(12).Plant, Exercises.Chain(12).Options with { Horizon = 0.4 }),
            "graded" => (() => Arm(), Example("arm").Options with { Horizon = null }),
            "stepped" => (() => MassOnCar(wholeState: false), Paper),
            "events" => (() => new RelayPlant(), Options("0.2", 0.04, 10, 0, "sin(2*t)")),
            "feedback" => (() => MassOnCar(wholeState: false), Paper with { Feedback = true }),
            _ => (() => MassOnCar(), Paper with { Scheme = Scheme.Constrained }),
        };
        FunnelMpcOptions options = task.Options with { Duration = 40 * task.Options.Shift };
        IPredictionModel Model() => kind == "stepped" ? new SteppedPlant(task.Plant()) : task.Plant();
        List<double[]> measurements = [];
        void Sense(double time, double[] measured)
        {
            // The chain's stay exact, so that it keeps its sensitivities from solve to solve.
            measured[^1] += (kind == "chain" ? 0 : 1e-3) * Math.Sin(7 * time);
            measurements.Add(measured);
        }

        new Loop(task.Plant(), Model(), options) { Sensor = Sense }.Run();
        measurements.RemoveAt(0);
        return (() => new(Model(), options, 0, measurements[0]), measurements, options.Shift);
    }
}
