using static Fmpc.Controller.Tests.Plants;

namespace Fmpc.Controller.Tests;

/// <summary>
/// A loop whose controller a release saved in mid-run. Its file in Stored/ holds that state, and the release's inputs
/// before and after. The plants carry a load that their models lack, so each observer has something to remember.
/// </summary>
internal sealed class StoredLoop
{
    public const int SavedAfter = 100, Samples = 200;

    private readonly OdeModel plant;
    private readonly ModelSimulation simulation;
    private readonly double shift;
    private double[] input;

    public StoredLoop(string kind)
    {
        bool isWhole = kind is "whole-state" or "filtered-state" or "no-observer" or "nonlinear";
        FunnelMpcOptions options = kind switch
        {
            "filtered-state" => Defaults with { MeasurementNoise = [1e-4] },
            "no-observer" => Defaults with { Observer = false },
            "feedback" => Defaults with { Feedback = true },
            "given-horizon" => Paper,
            _ => Defaults,
        };
        OdeModel Car(Func<double, double> load) =>
            MassOnCar(wholeState: isWhole, cubic: kind == "nonlinear" ? 0.5 : 0, load: load);
        plant = Car(time => kind == "no-observer" ? 0 : 2 * Math.Tanh(time));
        simulation = new(plant, 0);
        shift = options.Shift;
        input = new double[plant.InputCount];
        Controller = new(kind == "stepped" ? new SteppedPlant(Car(null)) : Car(null), options, 0, Measure());
    }

    public static IEnumerable<string> Kinds =>
        ["whole-state", "filtered-state", "output-only", "stepped", "no-observer", "feedback", "nonlinear",
            "given-horizon"];

    public FunnelMpc Controller { get; }

    /// <summary>
    /// Runs one sample: under a given input without the controller, or else under the controller's, which it returns.
    /// </summary>
    public double Advance(int sample, double? given = null)
    {
        input = [given ?? Controller.Step(sample * shift, Measure())[0]];
        simulation.Advance((sample + 1) * shift, input);
        return input[0];
    }

    private double[] Measure()
    {
        double[] measured = new double[plant.MeasurementCount];
        plant.Measure(simulation.Time, simulation.State, input, measured);
        return measured;
    }
}
