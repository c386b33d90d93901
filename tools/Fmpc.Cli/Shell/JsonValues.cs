using System.Text.Json;
using System.Text.Json.Nodes;

namespace Fmpc.Cli.Shell;

/// <summary>The values of the <c>--json</c> outputs.</summary>
internal static class JsonValues
{
    /// <summary>JSON has no infinity and no NaN, so those are null.</summary>
    public static JsonNode? Number(double? value) =>
        value is double number && double.IsFinite(number) ? number + 0.0 : null;

    public static string Word(Enum value) => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString());

    public static JsonArray? List<T>(IEnumerable<T>? items, Func<T, JsonNode?> convert) =>
        items is null ? null : [.. items.Select(convert)];

    /// <summary>Writes a value in ASCII, with every other character escaped.</summary>
    public static void Json(this Terminal terminal, JsonNode value) => terminal.Line(value.ToJsonString(Indented));

    private static JsonSerializerOptions Indented { get; } = new() { WriteIndented = true };
}
