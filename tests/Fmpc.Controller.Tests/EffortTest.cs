using static Fmpc.Controller.Tests.Plants;

namespace Fmpc.Controller.Tests;

/// <summary>What the solver saves, counted in model calls and iterations, and that it saves nothing near an edge.</summary>
[TestClass]
public class EffortTest
{
    [TestMethod]
    [DataRow(12)]
    [DataRow(120)]
    public void Chain_OfAnyLength_TakesOneRolloutAndAFewJacobians(int masses)
    {
        Exercise chain = Exercises.Chain(masses);
        var model = new Counted((IOdeModel)chain.Model());
        Outcome outcome = (chain with
        {
            Model = () =>
            model,
            Options = chain.Options with { Horizon = 0.4, Duration = 2 }
        }).Run().AssertHolds();

        // Ten pieces of five calls, the observer, and nine calls for each Jacobian. Differences of runs would take over
        // a thousand.
        Assert.IsLessThan(150 * outcome.Rows.Count, model.Calls);
    }

    [TestMethod]
    public void NearTheEdge_NoStepSpansAPiece()
    {
        static long CallsWith(double limit, double leastShare, double mostShare)
        {
            static Sensed Lag() => Exercises.Plant([0], 1, 1, [], (t, x, u, dx) => dx[0] = u[0] - Math.Sin(x[0]));
            var model = new Counted(Lag());
            FunnelMpcOptions options =
                Exercises.Funnel("0.1", 0.05, 10, "0.5*(1 - exp(-t))") with { Horizon = 0.5, InputLimit = limit };
            Outcome outcome = (new Exercise(Lag, options) { Model = () => model }).Run().AssertHolds();
            Assert.IsInRange(leastShare, mostShare, outcome.Shares[0]);
            return model.Calls / outcome.Rows.Count;
        }

        Assert.IsLessThan(80, CallsWith(1, 0, 0.5));
        Assert.IsGreaterThan(130, CallsWith(Math.Sin(0.408), 0.85, 1));
    }

    [TestMethod]
    public void ShortShift_LimitsTheWorkOnASafePlan_UnlessALimitIsGiven()
    {
        Outcome hurried = Exercises.Servo.Run().AssertHolds();
        Outcome patient = (Exercises.Servo with { Options = Exercises.Servo.Options with { MaxIterations = 400 } })
            .Run().AssertHolds();
        Assert.Contains(SolveStatus.IterationLimit, hurried.Rows.Select(row => row.Status));
        Assert.IsLessThan(patient.Rows.Skip(1).Max(row => row.Iterations),
            hurried.Rows.Skip(1).Max(row => row.Iterations));
        Assert.AreEqual(patient.Rows[^1].Outputs[0], hurried.Rows[^1].Outputs[0], 1e-3);
    }

    [TestMethod]
    public void BranchThatThePatternLacks_IsDifferentiatedByRuns()
    {
        // Beyond 0.3 the first of twelve lags pulls on the last, which pushes back hard.
        static OdeModel Lags() => Model(new double[12], (t, x, u, dx) =>
        {
            dx[0] = u[0] - (20 * x[11]);
            for (int i = 1; i < 11; i++)
            {
                dx[i] = x[i - 1] - x[i];
            }

            dx[11] = (10 * Math.Pow(Math.Max(0, x[0] - 0.3), 2)) - (10 * x[11]);
        });
        new Loop(Lags(), Lags(), Options("0.05", 0.04, 30, 4, "sin(t)") with { Horizon = 0.2 }).Run().AssertHolds(0.5);
    }

    /// <summary>Counts the calls for times that the set-up does not look at.</summary>
    private sealed class Counted(IOdeModel model) : IOdeModel
    {
        public long Calls { get; private set; }

        public int InputCount => model.InputCount;

        public int OutputCount => model.OutputCount;

        public int MeasurementCount => model.MeasurementCount;

        public ReadOnlySpan<double> InitialState => model.InitialState;

        public ReadOnlySpan<double> StateNominals => model.StateNominals;

        public int MeasurementOf(int output) => model.MeasurementOf(output);

        public bool Evaluate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
            Span<double> derivatives, Span<double> outputs)
        {
            Calls += time > 0.5 ? 1 : 0;
            return model.Evaluate(time, state, input, derivatives, outputs);
        }

        public bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
            Span<double> measurements) =>
            model.Measure(time, state, input, measurements);
    }
}
