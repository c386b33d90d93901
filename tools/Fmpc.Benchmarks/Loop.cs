using System.Diagnostics;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Simulation;

namespace Fmpc.Benchmarks;

/// <summary>A scenario with its controller exported, ready to be run again and again.</summary>
internal sealed class Loop : IDisposable
{
    private readonly ScenarioBinding binding;
    private readonly FmuPackage plantPackage;
    private readonly FmuPackage controllerPackage;
    private readonly ExportResult export;

    public Loop(Scenario scenario, string folder)
    {
        string path = Path.Combine(folder, "controller.fmu");
        Scenario = scenario;
        binding = ScenarioBinding.Resolve(scenario);
        export = ControllerExport.Write(scenario, path);
        plantPackage = FmuPackage.Open(scenario.Plant.Path);
        controllerPackage = FmuPackage.Open(path);
    }

    public Scenario Scenario { get; }

    public FunnelMpcOptions Options => binding.Options;

    public int StateCount => plantPackage.Description.StateCount;

    public int Samples => (int)Math.Round((Scenario.Simulation.Stop - Scenario.Simulation.Start) / Options.Shift);

    /// <summary>How long the controller of the last run took from its instantiation to its first input.</summary>
    public TimeSpan SetUp { get; private set; }

    /// <summary>The design of a controller like the exported one, made in this process.</summary>
    public FunnelDesign Design()
    {
        using PlantUnit plant = StartPlant();
        using FmuPackage package = FmuPackage.Open(Scenario.Model.Path);
        using FmuModel model = FmuModel.Open(package, binding.ModelSetup);
        return new FunnelMpc(model, Options, Scenario.Simulation.Start, plant.Measured).Design;
    }

    /// <summary>
    /// Steps the exported FMU and the plant at the shift, both at once. A dead time is rounded to whole shifts.
    /// </summary>
    /// <param name="samples">The most samples.</param>
    /// <param name="watch">Sees each sample, just before the controller computes the next. It ends the run by returning
    /// false.</param>
    /// <exception cref="FmpcException">A solve or the plant fails.</exception>
    public void Run(int samples, Func<int, ControllerUnit, PlantUnit, bool> watch)
    {
        using PlantUnit plant = StartPlant();
        var sensors = new Sensors(Scenario, binding, export.Interface.Variables.Max(variable => variable.Order));
        var actuators = new Actuators(binding);
        sensors.Measure(plant, actuators.Given);
        long before = Stopwatch.GetTimestamp();
        var controller =
            new ControllerUnit(controllerPackage, export.Interface, Scenario, sensors.Values, new RunLog());
        SetUp = Stopwatch.GetElapsedTime(before);
        using FmuInstance instance = controller.Instance;
        for (int k = 0; k < samples && watch(k, controller, plant); k++)
        {
            double time = plant.Time, until = Scenario.Simulation.Start + ((k + 1) * Options.Shift);
            actuators.Give(time, controller.Control);
            ReadOnlySpan<double> input = actuators.ArrivedBy((time + until) / 2);
            if (controller.Status.IsFailure() || !controller.Step(time, until, time, sensors.Values)
                || !plant.Advance(until, input))
            {
                throw new FmpcException($"The loop fails at t = {time:G6}: {controller.Status.Describe()}.");
            }

            sensors.Measure(plant, actuators.Given);
        }
    }

    /// <summary>The plant's state at each sample.</summary>
    public List<double[]> States()
    {
        List<double[]> states = [];
        Run(Samples, (_, _, plant) =>
        {
            states.Add(new double[StateCount]);
            return plant.Instance.Select(plant.Instance.Description.States).Read(states[^1]);
        });
        return states;
    }

    public void Dispose()
    {
        controllerPackage.Dispose();
        plantPackage.Dispose();
    }

    private PlantUnit StartPlant() => new PlantStepping(plantPackage, Scenario, binding, new RunLog()).Start();
}
