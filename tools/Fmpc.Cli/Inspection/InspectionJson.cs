using System.Numerics;
using System.Text.Json.Nodes;
using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Tuning;
using static Fmpc.Cli.Shell.JsonValues;

namespace Fmpc.Cli.Inspection;

/// <summary>An inspection for a script. Every key is always there; what is unknown is null.</summary>
internal static class InspectionJson
{
    /// <param name="survey">The FMU.</param>
    /// <param name="found">What running it showed; null if it was refused.</param>
    /// <param name="refusal">Why it was refused.</param>
    public static JsonObject Of(PlantSurvey survey, PlantInspection? found, string? refusal)
    {
        ModelDescription fmu = survey.Description;
        Channel? channel = found?.Channel;
        IReadOnlyList<(string Input, double Time)> delays = found?.Delays ?? [];
        PlantAnalysis? plant = channel?.Analysis;
        return new JsonObject
        {
            ["model_name"] = fmu.ModelName,
            ["fmi_version"] = $"{fmu.FmiVersion}.0",
            ["generation_tool"] = fmu.GenerationTool,
            ["applies"] =
                channel?.IsSuitable == true && plant!.ZeroDynamics != ZeroDynamics.Unstable && delays.Count == 0,
            ["verdict"] = plant is null ? "refused" : Word(plant.Verdict),
            ["explanation"] = plant?.Explanation ?? refusal,
            ["warning"] = plant?.Warning,
            ["controllable"] = plant?.IsControllable == true || delays.Count > 0 || found?.AnswersLater == true,
            ["remarks"] = List(found?.Remarks ?? [], remark => remark),
            ["proven"] = plant is { IsControllable: true, WhyUnproven: null } && delays.Count == 0,
            ["why_unproven"] = delays.Count > 0 ? "an input has a dead time" : plant?.WhyUnproven,
            ["dead_times"] = List(delays, delay => new JsonObject { ["input"] = delay.Input, ["time"] = delay.Time }),
            ["inputs"] = List(channel?.Inputs, input => input.Name),
            ["outputs"] = List(channel?.Outputs, output => output.Name),
            ["at_input"] = List(plant?.Input, value => Number(value)),
            ["relative_degree"] = plant?.OutputDegrees.Max(),
            ["output_degrees"] = List(plant?.OutputDegrees, degree => degree),
            ["input_gain"] = List(plant?.InputGain, row => List(row, gain => Number(gain))),
            ["zero_dynamics"] = Word(plant?.ZeroDynamics ?? ZeroDynamics.Unknown),
            ["zeros"] = List(plant?.Zeros, Root),
            ["poles"] = List(plant?.Poles, Root),
            ["pairs"] = List(found?.Pairs ?? [], Pair),
            ["model_exchange"] = Capabilities(fmu.ModelExchange),
            ["co_simulation"] = Capabilities(fmu.CoSimulation),
            ["platforms"] = List(survey.Package.Archive.Platforms, platform => platform),
            ["event_indicators"] = fmu.IndicatorCount,
            ["variables"] = new JsonObject
            {
                ["inputs"] = List(fmu.Inputs, Variable),
                ["outputs"] = List(fmu.Outputs, Variable),
                ["states"] = List(fmu.States, Variable),
                ["parameters"] = List(fmu.Parameters, Variable),
            },
        };
    }

    private static JsonObject Root(Complex root) =>
        new() { ["real"] = Number(root.Real), ["imaginary"] = Number(root.Imaginary) };

    private static JsonObject Pair(Pair pair) => new()
    {
        ["input"] = pair.Input.Name,
        ["output"] = pair.Output.Name,
        ["verdict"] = Word(pair.Verdict),
        ["relative_degree"] = pair.Degree,
        ["input_gain"] = Number(pair.Gain),
        ["zero_dynamics"] = Word(pair.ZeroDynamics),
    };

    private static JsonObject? Capabilities(FmuInterface? declared) => declared is null ? null : new()
    {
        ["fmu_state"] = declared.HasState,
        ["serializable_state"] = declared.CanSerialize,
        ["directional_derivatives"] = declared.HasDirectionalDerivatives,
        ["fixed_step"] = declared.FixedStep,
    };

    private static JsonObject Variable(FmuVariable variable) => new()
    {
        ["name"] = variable.Name,
        ["type"] = variable.Type.ToString(),
        ["dimensions"] = List(variable.IsArray ? variable.Dimensions : [], dimension => dimension.Length),
        ["unit"] = variable.Unit,
        ["start"] = variable.StartText is string text ? text : Number(variable.Start),
        ["min"] = variable.Min,
        ["max"] = variable.Max,
        ["nominal"] = variable.Nominal,
        ["description"] = variable.Description,
    };
}
