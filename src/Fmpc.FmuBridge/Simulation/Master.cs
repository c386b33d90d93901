using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>Steps an initialised controller and plant from the start to the stop time, once.</summary>
internal sealed class Master(
    Scenario scenario, IControllerUnit controller, Actuators actuators, PlantUnit plant, PlantStepping stepping,
    RunRecorder recorder)
{
    private const int ProgressReports = 200;

    private readonly SimulationSettings settings = scenario.Simulation;

    /// <summary>The last step is shorter if the step does not divide the run.</summary>
    private readonly int stepCount =
        Math.Max(1, (int)Math.Ceiling(
            ((scenario.Simulation.Stop - scenario.Simulation.Start) / scenario.Simulation.Step) - 1e-6));

    /// <summary>Whether the run ends as soon as it has failed, as a search wants it.</summary>
    public bool StopsAtFailure { get; init; }

    /// <summary>
    /// Runs until the stop time, a failure of an FMU, or cancellation. In each case the last row is at the time
    /// reached.
    /// </summary>
    /// <param name="sensors">Hold the measurement with which the controller was initialised.</param>
    /// <param name="progress">Is told the share of the run that is done.</param>
    /// <param name="cancellation">Ends the run after the present master step.</param>
    public RunResult Run(Sensors sensors, IProgress<double>? progress, CancellationToken cancellation)
    {
        FmuInstance? failed = null;
        int index = 0;
        recorder.Check(plant);
        for (; index < stepCount && !cancellation.IsCancellationRequested
            && !(StopsAtFailure && recorder.HasFailed); index++)
        {
            if (!StepController(index, sensors))
            {
                failed = controller.Instance;
                break;
            }

            actuators.Give(TimeAt(index), controller.Control);
            recorder.BeginStep(plant, controller, actuators.Given);
            if (!StepPlant(TimeAt(index), TimeAt(index + 1)))
            {
                failed = plant.Instance;
                break;
            }

            if (index % Math.Max(1, stepCount / ProgressReports) == 0 || index + 1 == stepCount)
            {
                progress?.Report((index + 1.0) / stepCount);
            }
        }

        RunResult result = recorder.Finish(plant, controller);
        return failed is not null
            ? result with { Verdict = RunVerdict.Aborted, AbortReason = failed.Error("cannot go on").Message }
            : index < stepCount && cancellation.IsCancellationRequested ? result with { Verdict = RunVerdict.Cancelled }
            : result;
    }

    /// <summary>A product and never a sum, so that it does not drift.</summary>
    private double TimeAt(int index) => index == stepCount ? settings.Stop : settings.Start + (index * settings.Step);

    /// <summary>
    /// Takes the step of the controller whose output acts from this index on. The two units share nothing within a
    /// step, so the step that a master takes beside the plant's (coupling 0) or after it (2) can wait until here. No
    /// solve is made that never acts.
    /// </summary>
    private bool StepController(int index, Sensors sensors)
    {
        double time = TimeAt(index);
        if (index == 0)
        {
            return scenario.Coupling != 1 || controller.Step(time, TimeAt(1), time, sensors.Values);
        }

        double earlier = TimeAt(index - 1);
        if (scenario.Coupling == 0 && !controller.Step(earlier, time, earlier, sensors.Values))
        {
            return false;
        }

        sensors.Measure(plant, actuators.Given);
        return scenario.Coupling switch
        {
            1 => controller.Step(time, TimeAt(index + 1), time, sensors.Values),
            2 => controller.Step(earlier, time, time, sensors.Values),
            _ => true,
        };
    }

    private bool StepPlant(double time, double until)
    {
        int count = stepping.CountIn(until - time);
        for (int step = 1; step <= count; step++)
        {
            double end = step == count ? until : stepping.Snap(time + ((until - time) * step / count));
            double margin = (until - time) * 1e-6;
            if (step < count && (end < plant.Time + margin || end > until - margin))
            {
                continue;
            }

            if (!AdvancePlant(end, margin))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The plant also stops where a delayed input arrives, or as near to there as it can.</summary>
    private bool AdvancePlant(double end, double margin)
    {
        while (plant.Time < end)
        {
            ReadOnlySpan<double> input = actuators.ArrivedBy(plant.Time + margin);
            double stop = stepping.Snap(actuators.NextArrival);
            if (stop < plant.Time + margin)
            {
                actuators.ArrivedBy(actuators.NextArrival);
                continue;
            }

            if (!plant.Advance(stop < end - margin ? stop : end, input))
            {
                return false;
            }

            recorder.Check(plant);
        }

        return true;
    }
}
