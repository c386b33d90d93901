using Fmpc.Controller;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Simulation;

namespace Fmpc.FmuBridge.Verification;

/// <summary>
/// Steps one exported controller against plant after plant, as <see cref="ClosedLoop"/> would. The FMUs are unpacked
/// once, and each run has instances of its own, so no run depends on an earlier one. Not thread-safe.
/// </summary>
internal sealed class Bench : IDisposable
{
    private readonly Scenario scenario;
    private readonly string controllerPath;
    private readonly ScenarioBinding nominal;
    private readonly Uncertainty uncertainty;
    private readonly ControllerInterface table;
    private readonly Rehearsal rehearsal;
    private readonly Envelope envelope;
    private readonly FmuPackage plantPackage;
    private FmuPackage controllerPackage;
    private Outcome? worst;

    /// <exception cref="FmpcException">The scenario's own plant cannot be run.</exception>
    public Bench(Scenario scenario, string controllerPath)
    {
        this.scenario = scenario;
        this.controllerPath = controllerPath;
        plantPackage = FmuPackage.Open(scenario.Plant.Path);
        controllerPackage = FmuPackage.Open(controllerPath);
        table = ControllerInterface.Load(Path.Combine(controllerPackage.Folder, "resources"));
        nominal = ScenarioBinding.Resolve(scenario);
        uncertainty = new(scenario, nominal);
        rehearsal = Rehearsal.Run(scenario, nominal, plantPackage, new(plantPackage, scenario, nominal, new()));
        envelope = new(scenario.Simulation);
    }

    /// <summary>
    /// Runs one plant. The outcome has all its cells if it is this bench's worst so far, so the worst of all has them,
    /// and otherwise only those that widen this bench's envelope.
    /// </summary>
    /// <exception cref="OperationCanceledException">The run was cancelled, and tells nothing.</exception>
    public Outcome Run(Draw draw, CancellationToken cancellation)
    {
        RunResult run;
        try
        {
            run = Simulate(uncertainty.Apply(draw), cancellation);
        }
        catch (FmpcException error)
        {
            // A controller that refused to start is freed only with its package.
            controllerPackage.Dispose();
            controllerPackage = FmuPackage.Open(controllerPath);
            return Outcome.Lost(draw, $"The run could not start: {error.Message}");
        }

        cancellation.ThrowIfCancellationRequested();
        var outcome = new Outcome(
            draw, run.Verdict, [.. run.Promises.Select(result => result.MaxShare)],
            [.. run.Promises.Select(result => result.BrokenAt ?? double.NaN)], run.Verdict == RunVerdict.Held
                ? ""
                : run.Explanation);
        EnvelopeCell[] cells = EnvelopeLayout.Of(run, scenario.Simulation).ToCells(), moved = envelope.Widen(cells);
        worst = outcome.IsWorseThan(worst) ? outcome : worst;
        return outcome with { Cells = worst == outcome ? cells : moved };
    }

    public void Dispose()
    {
        controllerPackage.Dispose();
        plantPackage.Dispose();
    }

    /// <summary>
    /// The plant's steps are calibrated each time: a stiffer plant may need finer ones, and the replay would find them.
    /// </summary>
    private RunResult Simulate(Scenario varied, CancellationToken cancellation)
    {
        ScenarioBinding binding = nominal.WithPlantOf(varied);
        var log = new RunLog();
        var stepping = new PlantStepping(plantPackage, varied, binding, log);
        var actuators = new Actuators(binding);
        var sensors = new Sensors(varied, binding, rehearsal.Degree);
        using (PlantUnit atRest = stepping.Start(quiet: true))
        {
            sensors.Measure(atRest, actuators.Given);
        }

        var controller = new ControllerUnit(controllerPackage, table, varied, sensors.Values, log);
        using FmuInstance instance = controller.Instance;
        stepping.Calibrate(controller.Control.ToArray());
        using PlantUnit plant = stepping.Start();
        var recorder = new RunRecorder(Stream.Null, varied, binding, rehearsal.Design);
        return new Master(varied, controller, actuators, plant, stepping, recorder).Run(sensors, null, cancellation);
    }
}
