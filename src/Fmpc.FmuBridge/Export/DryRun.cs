using Fmpc.Controller;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Export;

/// <summary>
/// A controller made once from the model's own start values, so that a scenario fails at export and not in somebody's master.
/// </summary>
/// <param name="Measured">The measured variables at the model's start.</param>
/// <param name="Live">The start value of each live input.</param>
/// <param name="RelativeDegree">It sets how many derivatives a live reference has.</param>
/// <param name="HasState">Whether the controller's state, the model's memory included, can be turned into bytes and
/// repeats exactly.</param>
/// <param name="Design">The design; null if none could be made for the scenario's own references.</param>
internal sealed record DryRun(double[] Measured, double[] Live, int RelativeDegree, bool HasState, FunnelDesign? Design)
{
    /// <summary>A live limit that the scenario gives no value starts this many times its variable's size away.</summary>
    private const double Far = 1000;

    /// <summary>What was found out about the model, for the controller to take along.</summary>
    public ModelHabits Habits { get; init; } = ModelHabits.Plain;

    /// <exception cref="FmpcException">The controller cannot be made.</exception>
    public static DryRun Of(Scenario scenario, ScenarioBinding binding, ModelSource source, List<string> notes)
    {
        try
        {
            return Attempt(binding, source, holdAll: false);
        }
        catch (FmpcException error)
        {
            // A plant that is not the model may start elsewhere, and only its start must lie in the funnel.
            bool isOwnModel = scenario.Model.Path == scenario.Plant.Path && scenario.Model.Parameters.All(pair =>
                scenario.Plant.Parameters.GetValueOrDefault(pair.Key) is { } same && same.Text == pair.Value.Text
                    && same.Numbers.SequenceEqual(pair.Value.Numbers));
            DryRun trial = (isOwnModel ? null : AttemptOnReference(binding, source)) ?? throw scenario.Locate(error);
            notes.Add($"No design can be made from the model's own start values, so the plant must start elsewhere: {error.Message}");
            return trial;
        }
    }

    private static DryRun? AttemptOnReference(ScenarioBinding binding, ModelSource source)
    {
        try
        {
            return Attempt(binding, source, holdAll: true);
        }
        catch (FmpcException)
        {
            return null;
        }
    }

    /// <summary>
    /// A live reference, or with <paramref name="holdAll"/> every reference, holds its output where it starts.
    /// </summary>
    private static DryRun Attempt(ScenarioBinding binding, ModelSource source, bool holdAll)
    {
        using IScenarioModel model = source.Open(binding.ModelSetup);
        double[] measured =
            model.ReadAtStart(binding.ModelSetup.Measured), outputs = model.ReadAtStart(binding.ModelSetup.Outputs);
        double start = binding.ModelSetup.StartTime;
        double[] values = [.. binding.Live.Select(input => StartOf(input, binding, outputs, start))];
        var live = new LiveSignals(binding, binding.Options, 0);
        live.Set(start, values);
        FunnelMpcOptions options = holdAll
            ? live.Options with { Reference = [.. outputs.Take(binding.Tracked.Count).Select(Signal.Constant)] }
            : live.Options;
        var controller = new FunnelMpc(model, options, start, measured);
        bool hasState = FmuModel.CanSerializeMemory(source.Description)
            && CanSave(controller, model as FmuModel, binding.ModelSetup);
        return new(measured, values, controller.Plant.RelativeDegree, hasState, holdAll ? null : controller.Design)
        {
            Habits = (model as FmuModel)?.Habits ?? ModelHabits.Plain,
        };
    }

    /// <summary>What a live input is until a master sets it: something with which the controller can run.</summary>
    private static double StartOf(LiveInput input, ScenarioBinding binding, double[] outputs, double start)
    {
        double? fed = input.Feed?.ValueAt(input.IsBoundary ? 0 : start) is { } value && double.IsFinite(value)
            ? value
            : null;
        return input.Kind switch
        {
            LiveKind.Reference => outputs[input.Index],
            LiveKind.Enable => 1,
            LiveKind.Disturbance or LiveKind.Applied => binding.ModelStartOf(input.Variable!),
            LiveKind.Forecast => fed ?? binding.ModelStartOf(input.Variable!),
            LiveKind.LimitMin => fed ?? Beyond(-Far),
            LiveKind.LimitMax => fed ?? Beyond(Far),
            _ => fed ?? 1,
        };

        double Beyond(double sizes)
        {
            double output = outputs[binding.Options.Limits![input.Index].Output];
            return output + (sizes * Math.Max(Math.Abs(output), input.Variable!.Nominal ?? 1));
        }
    }

    private static bool CanSave(FunnelMpc controller, FmuModel? model, ModelSetup setup)
    {
        try
        {
            controller.RestoreState(controller.SaveState());
            return model is null || RepeatCheck.IsExact(model, setup);
        }
        catch (Exception error) when (error is NotSupportedException or FmpcException)
        {
            return false;
        }
    }
}
