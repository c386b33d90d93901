using System.Diagnostics;
using Fmpc.Controller;
using Fmpc.Controller.Estimation;
using Fmpc.Controller.Integration;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Simulation;
using MathNet.Numerics.Statistics;

namespace Fmpc.Benchmarks;

/// <summary>A scenario with its controller exported, ready to be run again and again.</summary>
internal sealed class Case : IDisposable
{
    private readonly ScenarioBinding binding;
    private readonly FmuPackage plantPackage;
    private readonly FmuPackage modelPackage;
    private readonly FmuPackage controllerPackage;
    private readonly FmuModel model;
    private readonly ExportResult export;

    public Case(string name, Scenario scenario, string folder)
    {
        (Name, Scenario, binding) = (name, scenario, ScenarioBinding.Resolve(scenario));
        string path = Path.Combine(folder, $"{Guid.NewGuid():N}.fmu");
        export = ControllerExport.Write(scenario, path);
        (plantPackage, modelPackage, controllerPackage) =
            (FmuPackage.Open(scenario.Plant.Path), FmuPackage.Open(scenario.Model.Path), FmuPackage.Open(path));
        model = FmuModel.Open(modelPackage, binding.ModelSetup);
    }

    public string Name { get; }

    public Scenario Scenario { get; }

    public int Samples => (int)Math.Round((Scenario.Simulation.Stop - Scenario.Simulation.Start) / Scenario.Options.Shift);

    /// <summary>The insides of a controller like the exported one, in this process.</summary>
    public ControllerParts NewParts()
    {
        using PlantUnit plant = StartPlant();
        return new(model, binding.Options, Scenario.Simulation.Start, plant.Measured);
    }

    public Run Run()
    {
        var run = new Run();
        Loop(Samples, (measured, controller) => run.Add(measured, controller.Control, controller.Microseconds, controller.Iterations));
        return run;
    }

    /// <summary>Steps the exported FMU and the plant at the shift, both at once, and shows each sample to a watcher.</summary>
    public void Loop(int samples, Action<double[], ControllerUnit> watch)
    {
        using PlantUnit plant = StartPlant();
        var controller = new ControllerUnit(controllerPackage, export.Interface, Scenario, plant.Measured, new RunLog());
        using FmuInstance instance = controller.Instance;
        double[] measured = new double[plant.Measured.Length];
        for (int k = 1; k <= samples; k++)
        {
            double time = plant.Time, until = Scenario.Simulation.Start + (k * Scenario.Options.Shift);
            plant.Measured.CopyTo(measured);
            watch(measured, controller);
            if (controller.Status.IsFailure() || !plant.Advance(until, controller.Control) || !controller.Step(time, until, time, measured))
            {
                throw new FmpcException($"{Name} fails at t = {time}: {controller.Status.Describe()}.");
            }
        }
    }

    /// <summary>The model's states along a run that measured them all.</summary>
    public IEnumerable<double[]> States(Run run)
    {
        var ode = (IOdeModel)model;
        double[] state = ode.InitialState.ToArray();
        var fit = new StateFit(ode, 0, state, run.Inputs[0], new Settings(binding.Options, model).Inputs);
        return run.Measurements.Select(measured => fit.Fit(0, state, run.Inputs[0], measured) ? [.. state] : Array.Empty<double>());
    }

    /// <summary>
    /// The microseconds of one bare roll-out of the horizon through the FMU: the classical Runge–Kutta method, four steps a piece.
    /// </summary>
    public double? Floor()
    {
        if (model is not IOdeModel ode)
        {
            return null;
        }

        ControllerParts parts = NewParts();
        var method = new RungeKutta(ode);
        double[] state = parts.Estimator.State;
        return Enumerable.Range(0, 501).Select(_ =>
        {
            // Every step starts at the same state, so that a stiff model stays finite. It costs the same.
            long before = Stopwatch.GetTimestamp();
            for (int step = 0; step < 4 * parts.Horizon.Pieces; step++)
            {
                method.Step(step * parts.Horizon.Step / 4, 1e-9 * parts.Horizon.Step, state, state, parts.Settings.RestInput);
            }

            return (Stopwatch.GetTimestamp() - before) * 1e6 / Stopwatch.Frequency;
        }).Median();
    }

    public void Dispose() => Array.ForEach<IDisposable>([model, controllerPackage, modelPackage, plantPackage], owned => owned.Dispose());

    private PlantUnit StartPlant() => new PlantStepping(plantPackage, Scenario, binding, new RunLog()).Start();
}
