using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Simulation;

namespace Fmpc.FmuBridge;

/// <summary>
/// Runs a scenario as two FMUs under a co-simulation master. Runs into different folders may be made side by side.
/// </summary>
public static class ClosedLoop
{
    internal const string ControllerFile = "controller.fmu";
    internal const string TrajectoryFile = "trajectory.csv";
    internal const string SummaryFile = "summary.json";

    /// <summary>
    /// Exports the controller, steps that very file and the plant, and writes <c>controller.fmu</c>,
    /// <c>trajectory.csv</c> and <c>summary.json</c>. A run that leaves the funnel, is aborted or is cancelled writes
    /// them too, and says so in its result.
    /// </summary>
    /// <param name="scenario">What to run.</param>
    /// <param name="outputFolder">Where the files go. It is created if need be, and older files of these names are
    /// replaced.</param>
    /// <param name="progress">Is told the share of the run that is done, from 0 to 1, a few hundred times.</param>
    /// <param name="cancellation">Ends the run after the present master step.</param>
    /// <exception cref="FmpcException">The scenario or its FMUs cannot be used, or the files cannot be written.</exception>
    public static RunResult Run(
        Scenario scenario, string outputFolder, IProgress<double>? progress = null,
        CancellationToken cancellation = default) =>
        Run(scenario, outputFolder, _ => { }, progress, null, cancellation);

    /// <summary>
    /// The same. <paramref name="warn"/> is told each warning about the design and the FMUs before the first step.
    /// </summary>
    /// <remarks>
    /// <paramref name="rescued"/> gets the result, on another thread, of a run that is cancelled within a call that
    /// does not end.
    /// </remarks>
    internal static RunResult Run(
        Scenario scenario, string outputFolder, Action<string> warn, IProgress<double>? progress,
        Action<RunResult>? rescued,
        CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(scenario);
        ArgumentNullException.ThrowIfNull(outputFolder);
        string controllerPath =
            Path.Combine(outputFolder, ControllerFile), trajectoryPath = Path.Combine(outputFolder, TrajectoryFile);
        CheckTablesSurvive(scenario, trajectoryPath);
        ScenarioBinding binding = ScenarioBinding.Resolve(scenario);
        var log = new RunLog();
        using var fmuWarnings = new FmuWarnings(warn);
        using FmuPackage plantPackage = FmuPackage.Open(scenario.Plant.Path);
        var stepping = new PlantStepping(plantPackage, scenario, binding, log);
        Rehearsal rehearsal = Rehearsal.Run(scenario, binding, plantPackage, stepping);
        foreach (string warning in rehearsal.Warnings)
        {
            warn(warning);
        }

        using PlantUnit plant = stepping.Start();
        var actuators = new Actuators(binding);
        var sensors = new Sensors(scenario, binding, rehearsal.Degree);
        sensors.Measure(plant, actuators.Given);
        ExportResult export = ControllerExport.Write(scenario, controllerPath);
        using FmuPackage controllerPackage = FmuPackage.Open(controllerPath);
        var controller = new ControllerUnit(controllerPackage, export.Interface, scenario, sensors.Values, log);

        try
        {
            using var rows = new AtomicFile(trajectoryPath);
            var recorder = new RunRecorder(rows.Stream, scenario, binding, rehearsal.Design);
            var master = new Master(scenario, controller, actuators, plant, stepping, recorder);
            RunResult finished;
            using (new Rescue(SaveCancelled))
            {
                finished = master.Run(sensors, progress, cancellation);
            }

            return Save(finished);

            void SaveCancelled()
            {
                RunResult result = Save(recorder.Finish(plant, controller) with { Verdict = RunVerdict.Cancelled });
                rescued?.Invoke(result);
            }

            RunResult Save(RunResult result)
            {
                result = result with
                {
                    Design = rehearsal.Design,
                    Plant = rehearsal.Plant,
                    DesignWarnings = [.. fmuWarnings.Heard, .. rehearsal.Warnings],
                    Scenario = scenario with { Options = binding.Options },
                    Inputs = binding.Inputs,
                    Export = export,
                    Log = log.Lines(),
                };
                rows.Commit();
                AtomicFile.Write(Path.Combine(outputFolder, SummaryFile), stream =>
                    SummaryWriter.Write(stream, result));
                return result;
            }
        }
        catch (IOException error)
        {
            throw new FmpcException($"Cannot write the results to {outputFolder}: {error.Message}", null, error);
        }
    }

    /// <summary>An earlier run's trajectory makes a natural reference table.</summary>
    private static void CheckTablesSurvive(Scenario scenario, string trajectoryPath)
    {
        if (scenario.Tables.Values.Any(table => Path.GetRelativePath(table.File, trajectoryPath) == "."))
        {
            throw scenario.Error(
                null,
                $"the run would overwrite the table {trajectoryPath}, which it reads. Rename it, or write to another folder.");
        }
    }
}
