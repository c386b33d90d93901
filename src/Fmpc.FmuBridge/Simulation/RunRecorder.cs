using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>Turns what happens in a run into rows, traces and figures, in constant memory.</summary>
internal sealed class RunRecorder
{
    private readonly RunTraces traces;
    private readonly PromiseWatch promises;
    private readonly ObstacleWatch obstacles;
    private readonly OtherColumns others;
    private readonly TrajectoryWriter trajectory;
    private readonly DurationHistogram solveTimes = new();
    private readonly Signal[] prices;
    private readonly string[] learnedNames;
    private readonly double[] input;
    private FailedSolve? firstFailure;
    private long solves, failedSolves;
    private bool isFailing;
    private double peakInput, inputCost, checkedAt;
    private double? lastRow;

    public RunRecorder(Stream rows, Scenario scenario, ScenarioBinding binding, FunnelDesign design)
    {
        checkedAt = scenario.Simulation.Start;
        others = new(scenario, binding);
        traces = new(TracesOf(binding.Tracked), TracesOf(binding.Tracked), TracesOf(binding.Tracked),
            TracesOf(binding.Inputs), others.Traces);
        promises = new(binding, design, checkedAt, traces);
        obstacles = new(binding, design, checkedAt);
        trajectory = new(rows, binding, others, promises);
        prices = [.. binding.Options.InputPrice?.Select(price => scenario.InRun(price)!) ?? []];
        learnedNames = [.. binding.Learned.Select(variable => variable.Name)];
        input = [.. binding.InputStart];

        static Trace[] TracesOf(IEnumerable<FmuVariable> variables) =>
            [.. variables.Select(variable => new Trace(variable.Name, variable.Unit))];
    }

    /// <summary>Whether a promise has been broken or a solve has failed.</summary>
    public bool HasFailed => failedSolves > 0 || promises.IsAnyBroken;

    public static double Norm(ReadOnlySpan<double> vector)
    {
        double norm = 0;
        foreach (double entry in vector)
        {
            norm = double.Hypot(norm, entry);
        }

        return norm;
    }

    /// <summary>Checks the promises where the plant stands.</summary>
    public void Check(PlantUnit plant)
    {
        promises.Check(plant.Time, plant.Outputs);
        obstacles.Pass(plant.Time, promises.Monitor.Readings, isFailing);
        for (int i = 0; i < prices.Length; i++)
        {
            inputCost += prices[i].ValueAt((checkedAt + plant.Time) / 2) * input[i] * (plant.Time - checkedAt);
        }

        checkedAt = plant.Time;
    }

    /// <summary>
    /// Records what the actuators are given from where the plant stands, and the solve behind it if that is new.
    /// </summary>
    public void BeginStep(PlantUnit plant, IControllerUnit controller, ReadOnlySpan<double> given)
    {
        given.CopyTo(input);
        obstacles.Apply(plant.Time, given);
        WriteRow(plant, controller);
        isFailing = controller.Status.IsFailure();
        if (controller.SolveCount == solves)
        {
            return;
        }

        // The first solve is part of the initialisation, together with the design.
        if (solves > 0)
        {
            solveTimes.Add(controller.Microseconds);
            traces.SolveTime.Add(plant.Time, controller.Microseconds);
        }

        solves = controller.SolveCount;
        if (isFailing)
        {
            failedSolves++;
            firstFailure ??= new FailedSolve(plant.Time, controller.Status);
            traces.Failures.Add(plant.Time, (int)controller.Status);
        }
    }

    /// <summary>Writes the last row, which repeats the last input, and sums up.</summary>
    public RunResult Finish(PlantUnit plant, IControllerUnit controller)
    {
        if (lastRow != plant.Time)
        {
            WriteRow(plant, controller);
        }

        PromiseResult[] results = promises.Results(obstacles);
        PromiseResult[] funnels = [.. results.Where(result => result.Promise.Rank == PromiseRank.Funnel)];
        return new RunResult
        {
            Verdict = results.Except(funnels).Any(limit => limit.BrokenAt is not null) ? RunVerdict.LeftLimit
                : promises.IsAnyBroken ? RunVerdict.LeftFunnel
                : failedSolves > 0 ? RunVerdict.SolveFailed
                : promises.UncheckedAt is not null || !promises.WasEverOn ? RunVerdict.NotChecked
                : RunVerdict.Held,
            Promises = results,
            Cost = controller.TotalCost,
            InputCost = prices.Length > 0 ? inputCost : null,
            Learned = new OrderedDictionary<string, double>(learnedNames.Zip(others.Learned, KeyValuePair.Create)),
            MaxErrorRatio = funnels.Select(funnel => funnel.MaxShare).DefaultIfEmpty().Max(),
            FunnelLeftAt = funnels.Min(funnel => funnel.BrokenAt),
            UncheckedAt = promises.UncheckedAt,
            WasAlwaysOff = !promises.WasEverOn,
            PeakInput = peakInput,
            Solves = solves,
            FailedSolves = failedSolves,
            FirstFailure = firstFailure,
            SolverObstacles = obstacles.OfSolver,
            SolveTimes = solveTimes.Summarize(),
            EndTime = plant.Time,
            Traces = traces,
        };
    }

    private void WriteRow(PlantUnit plant, IControllerUnit controller)
    {
        for (int i = 0; i < input.Length; i++)
        {
            traces.Inputs[i].Add(plant.Time, input[i]);
        }

        double norm = Norm(input);
        peakInput = Math.Max(peakInput, norm);
        traces.InputNorm.Add(plant.Time, norm);
        controller.Learned.CopyTo(others.Learned);
        trajectory.WriteRow(plant, input, controller.Status);
        lastRow = plant.Time;
    }
}
