using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>Turns what happens in a run into rows, traces and figures, in constant memory.</summary>
internal sealed class RunRecorder
{
    private readonly RunTraces traces;
    private readonly FunnelMonitor funnel;
    private readonly TrajectoryWriter trajectory;
    private readonly DurationHistogram solveTimes = new();
    private FailedSolve? firstFailure;
    private long solves, failedSolves;
    private double peakInput;
    private double? lastRow;

    public RunRecorder(Stream rows, ScenarioBinding binding, IReadOnlyList<Signal> references, double start)
    {
        traces = new(TracesOf(binding.Outputs), TracesOf(binding.Outputs), TracesOf(binding.Outputs), TracesOf(binding.Inputs));
        funnel = new(references, binding.Options, start, traces);
        trajectory = new(rows, [.. binding.Outputs.Select(output => output.Name)], [.. binding.Inputs.Select(input => input.Name)]);

        static Trace[] TracesOf(IEnumerable<FmuVariable> variables) =>
            [.. variables.Select(variable => new Trace(variable.Name, variable.Unit))];
    }

    /// <summary>Whether the funnel has been left or a solve has failed.</summary>
    public bool HasFailed => failedSolves > 0 || funnel.LeftAt is not null;

    /// <summary>Checks the funnel where the plant stands.</summary>
    public void Check(PlantUnit plant) => funnel.Check(plant.Time, plant.Outputs);

    /// <summary>Records the control that acts from where the plant stands, and the solve behind it if that is new.</summary>
    public void BeginStep(PlantUnit plant, IControllerUnit controller)
    {
        WriteRow(plant, controller);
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
        if (controller.Status.IsFailure())
        {
            failedSolves++;
            firstFailure ??= new FailedSolve(plant.Time, controller.Status);
            traces.Failures.Add(plant.Time, (int)controller.Status);
        }
    }

    /// <summary>Writes the last row, which repeats the last control, and sums up.</summary>
    public RunResult Finish(PlantUnit plant, IControllerUnit controller)
    {
        if (lastRow != plant.Time)
        {
            WriteRow(plant, controller);
        }

        return new RunResult
        {
            Verdict = funnel.LeftAt is not null ? RunVerdict.LeftFunnel
                : failedSolves > 0 ? RunVerdict.SolveFailed
                : funnel.UncheckedAt is not null ? RunVerdict.NotChecked
                : RunVerdict.Held,
            Cost = controller.TotalCost,
            MaxErrorRatio = funnel.MaxRatio,
            FunnelLeftAt = funnel.LeftAt,
            UncheckedAt = funnel.UncheckedAt,
            PeakInput = peakInput,
            Solves = solves,
            FailedSolves = failedSolves,
            FirstFailure = firstFailure,
            SolveTimes = solveTimes.Summarize(),
            EndTime = plant.Time,
            Traces = traces,
        };
    }

    private void WriteRow(PlantUnit plant, IControllerUnit controller)
    {
        double norm = 0;
        for (int i = 0; i < controller.Control.Length; i++)
        {
            norm = double.Hypot(norm, controller.Control[i]);
            traces.Inputs[i].Add(plant.Time, controller.Control[i]);
        }

        peakInput = Math.Max(peakInput, norm);
        traces.InputNorm.Add(plant.Time, norm);
        trajectory.WriteRow(plant.Time, plant.Outputs, controller.Control, funnel, controller.Status);
        lastRow = plant.Time;
    }
}
