using System.Text;
using System.Text.Json.Nodes;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// How an FMU must be used to predict rightly, where its description does not tell. The experiments that show it are
/// made at export and their outcome is packed with the controller, so none runs in a master's process.
/// </summary>
internal sealed record ModelHabits
{
    private const string FileName = "model-habits.json";

    /// <summary>Those of an FMU that is as it declares.</summary>
    public static ModelHabits Plain { get; } = new();

    /// <summary>Whether its co-simulation predicts although it has Model Exchange.</summary>
    public bool PrefersSteps { get; init; }

    /// <summary>Model Exchange: whether its outputs are brought up to date only by a completed step.</summary>
    public bool RefreshesOnCompletion { get; init; }

    public StepRule Steps { get; init; } = StepRule.None;

    /// <summary>Why it cannot predict rightly in any way, or null.</summary>
    public string? Warning { get; init; }

    public static ModelHabits Load(string resources)
    {
        string path = Path.Combine(resources, FileName);
        return !File.Exists(path) || JsonNode.Parse(File.ReadAllText(path)) is not { } json ? Plain : new()
        {
            PrefersSteps = (bool)json["prefers_steps"]!,
            RefreshesOnCompletion = (bool)json["refreshes_on_completion"]!,
            Steps = new((double?)json["step"], (double)json["lead"]!, (bool)json["hides_rollback"]!),
        };
    }

    /// <summary>What to pack among the controller's resources: nothing for a plain FMU.</summary>
    public IEnumerable<(string Name, byte[] Content)> Files()
    {
        var json = new JsonObject
        {
            ["prefers_steps"] = PrefersSteps,
            ["refreshes_on_completion"] = RefreshesOnCompletion,
            ["step"] = Steps.Step,
            ["lead"] = Steps.Lead,
            ["hides_rollback"] = Steps.HidesRollback,
        };
        return this with { Warning = null } == Plain ? [] : [(FileName, Encoding.UTF8.GetBytes(json.ToJsonString()))];
    }
}
