using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>
/// The start of a run, played through in this process before anything is written. The controller made here gets what the FMU will
/// get, so it has the same design, which FMI could not carry, and the same objections, with their lines in the scenario.
/// </summary>
/// <param name="Design">The design at the plant's first measurement.</param>
/// <param name="Plant">The analysis of the model.</param>
/// <param name="References">What each output is judged against: a table as the controller smooths it, a live reference as it is fed.</param>
internal sealed record Rehearsal(FunnelDesign Design, PlantAnalysis Plant, IReadOnlyList<Signal> References)
{
    /// <summary>Makes the design, and then calibrates <paramref name="stepping"/> with the first control.</summary>
    /// <exception cref="FmpcException">The run cannot start.</exception>
    public static Rehearsal Run(Scenario scenario, ScenarioBinding binding, FmuPackage plantPackage, PlantStepping stepping)
    {
        if (scenario.LiveReferences.FirstOrDefault(live => live.Value is null).Key is { } unfed)
        {
            throw scenario.Error(
                $"reference.{unfed}", "a run must feed this live reference. Say with what, as in { input = true, signal = \"cos(t)\" }.");
        }

        var sensors = new Sensors(scenario, binding);
        using (PlantUnit plant = stepping.Start(quiet: true))
        {
            sensors.Measure(plant.Measured);
        }

        Rehearsal rehearsal;
        double[] firstControl;
        using (FmuPackage? ownModel = scenario.Model.Path == scenario.Plant.Path ? null : FmuPackage.Open(scenario.Model.Path))
        {
            using FmuModel model = FmuModel.Open(ownModel ?? plantPackage, binding.ModelSetup);
            FunnelMpc controller = Controller(scenario, binding, model, sensors.Values);
            firstControl = controller.Input.ToArray();
            rehearsal = new(controller.Design, controller.Plant,
                [.. scenario.ReferenceNames.Zip(controller.Design.Reference, (name, signal) =>
                    scenario.LiveReferences.GetValueOrDefault(name) ?? signal)]);
        }

        stepping.Calibrate(firstControl);
        return rehearsal;
    }

    private static FunnelMpc Controller(Scenario scenario, ScenarioBinding binding, FmuModel model, ReadOnlySpan<double> measured)
    {
        try
        {
            return new LocalController(scenario, binding.Options, model, measured).Mpc;
        }
        catch (FmpcException error)
        {
            throw scenario.Locate(error);
        }
    }
}
