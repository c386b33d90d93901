using Fmpc.Controller;
using Fmpc.FmuBridge.Export;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>
/// The start of a run, played through in this process before anything is written. The controller made here gets what
/// the FMU will get, so it has the same design, which FMI could not carry, and the same objections, with their lines in
/// the scenario.
/// </summary>
/// <param name="Design">The design at the plant's first measurement.</param>
/// <param name="Plant">The analysis of the model.</param>
/// <param name="Degree">The number of derivatives that the FMU takes with a live reference.</param>
/// <param name="Warnings">What the user should know before the run.</param>
internal sealed record Rehearsal(FunnelDesign Design, PlantAnalysis Plant, int Degree, IReadOnlyList<string> Warnings)
{
    /// <summary>Makes the design, and then calibrates <paramref name="stepping"/> with the first control.</summary>
    /// <exception cref="FmpcException">The run cannot start.</exception>
    public static Rehearsal Run(
        Scenario scenario, ScenarioBinding binding, FmuPackage plantPackage, PlantStepping stepping)
    {
        if (binding.Live.FirstOrDefault(live => live.Feed is null && live.Kind != LiveKind.Applied) is { } unfed)
        {
            (string what, string example) = unfed.Kind == LiveKind.Reference
                ? ("reference", "\"cos(t)\"")
                : ("input", "1");
            throw scenario.Error(unfed.Key,
                $"a run must feed this live {what}. Say with what, as in {{ input = true, signal = {example} }}.");
        }

        Rehearsal rehearsal;
        double[] firstControl;
        using (var source = new ModelSource(scenario, plantPackage))
        {
            bool needsDegree = binding.Live.Any(live => live.Kind == LiveKind.Reference);
            var sensors = new Sensors(
                scenario, binding, needsDegree ? DryRun.Of(scenario, binding, source, []).RelativeDegree : 0);
            using (PlantUnit plant = stepping.Start(quiet: true))
            {
                sensors.Measure(plant, [.. binding.InputStart]);
            }

            using IScenarioModel model = source.Open(binding.ModelSetup);
            FunnelMpc controller = Controller(scenario, binding, model, sensors);
            firstControl = controller.Input.ToArray();
            rehearsal = new(controller.Design, controller.Plant, sensors.Degree,
                DesignWarnings.Of(scenario, binding, controller.Design));
        }

        stepping.Calibrate(firstControl);
        return rehearsal;
    }

    private static FunnelMpc Controller(
        Scenario scenario, ScenarioBinding binding, IScenarioModel model, Sensors sensors)
    {
        try
        {
            return new LocalController(scenario, binding, binding.Options, model, sensors).Mpc;
        }
        catch (FmpcException error)
        {
            throw scenario.Locate(error);
        }
    }
}
