using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Export;

/// <summary>
/// A controller made once from the model's own start values, so that a scenario fails at export and not in somebody's master.
/// </summary>
/// <param name="Measured">The measured variables at the model's start.</param>
/// <param name="Outputs">The outputs there.</param>
/// <param name="RelativeDegree">It sets how many derivatives a live reference has.</param>
/// <param name="HasState">Whether the controller's state, the model's memory included, can be turned into bytes.</param>
internal sealed record DryRun(double[] Measured, double[] Outputs, int RelativeDegree, bool HasState)
{
    /// <exception cref="FmpcException">The controller cannot be made.</exception>
    public static DryRun Of(Scenario scenario, ScenarioBinding binding, FmuPackage package, List<string> notes)
    {
        try
        {
            return Attempt(binding, package, holdAll: false);
        }
        catch (FmpcException error)
        {
            // A plant that is not the model may start elsewhere, and only its start must lie in the funnel.
            bool isOwnModel = scenario.Model.Path == scenario.Plant.Path && scenario.Model.Parameters.All(pair =>
                scenario.Plant.Parameters.GetValueOrDefault(pair.Key) is { } same && same.Text == pair.Value.Text
                    && same.Numbers.SequenceEqual(pair.Value.Numbers));
            DryRun trial = (isOwnModel ? null : AttemptOnReference(binding, package)) ?? throw scenario.Locate(error);
            notes.Add($"No design can be made from the model's own start values, so the plant must start elsewhere: {error.Message}");
            return trial;
        }
    }

    private static DryRun? AttemptOnReference(ScenarioBinding binding, FmuPackage package)
    {
        try
        {
            return Attempt(binding, package, holdAll: true);
        }
        catch (FmpcException)
        {
            return null;
        }
    }

    /// <summary>A live reference, or with <paramref name="holdAll"/> every reference, holds its output where it starts.</summary>
    private static DryRun Attempt(ScenarioBinding binding, FmuPackage package, bool holdAll)
    {
        using FmuModel model = FmuModel.Open(package, binding.ModelSetup);
        (double[] measured, double[] outputs) = (Read(binding.Measured), Read(binding.Outputs));
        FunnelMpcOptions options = binding.Options with
        {
            Reference = [.. binding.Options.Reference.Zip(outputs, (signal, start) =>
                holdAll || signal is LiveSignal ? Signal.Constant(start) : signal)],
        };
        var controller = new FunnelMpc(model, options, binding.ModelSetup.StartTime, measured);
        bool hasState = FmuModel.CanSerializeMemory(package.Description) && CanSave(controller);
        return new(measured, outputs, controller.Design.RelativeDegree, hasState);

        double[] Read(IReadOnlyList<FmuVariable> variables)
        {
            var values = new double[variables.Count];
            bool done = model.Instance.Select(variables.Select(variable => model.Instance.Description.Find(variable.Name)!)).Read(values);
            model.Instance.Require(done && values.All(double.IsFinite), "gives no finite outputs at its start");
            return values;
        }
    }

    private static bool CanSave(FunnelMpc controller)
    {
        try
        {
            controller.RestoreState(controller.SaveState());
            return true;
        }
        catch (Exception error) when (error is NotSupportedException or FmpcException)
        {
            return false;
        }
    }
}
