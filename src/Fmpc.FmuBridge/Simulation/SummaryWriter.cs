using System.Text.Encodings.Web;
using System.Text.Json;
using Fmpc.Controller;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>
/// Writes <c>summary.json</c>. A number that is absent or not finite is null, so the file is always valid JSON.
/// </summary>
internal static class SummaryWriter
{
    public static void Write(Stream stream, RunResult result)
    {
        var style = new JsonWriterOptions
        {
            Indented = true,
            NewLine = "\n",
            Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping
        };
        using (var json = new Utf8JsonWriter(stream, style))
        {
            json.WriteStartObject();
            json.WriteString("verdict", Word(result.Verdict));
            json.WriteString("explanation", result.Explanation);
            WriteDesign(json, result.Design);
            WriteFigures(json, result);
            WritePromises(json, result);
            WriteLearned(json, result);
            WriteLines(json, "warnings", result.DesignWarnings);
            WriteLines(json, "log", result.Log);
            json.WriteEndObject();
        }

        stream.WriteByte((byte)'\n');
    }

    private static void WriteDesign(Utf8JsonWriter json, FunnelDesign design)
    {
        json.WriteNumber("relative_degree", design.RelativeDegree);
        json.WriteString("design", Word(design.Rule));
        json.WriteStartArray("gains");
        foreach (double gain in design.Gains)
        {
            json.WriteNumberValue(gain);
        }

        json.WriteEndArray();
        json.WriteString("theta", design.ThetaFormula);
        WriteNumber(json, "horizon", design.Horizon);
    }

    private static void WriteFigures(Utf8JsonWriter json, RunResult result)
    {
        WriteNumber(json, "end_time", result.EndTime);
        WriteNumber(json, "cost", result.Cost);
        WriteNumber(json, "max_error_ratio", result.MaxErrorRatio);
        WriteNumber(json, "funnel_left_at", result.FunnelLeftAt);
        WriteNumber(json, "peak_input", result.PeakInput);
        json.WriteNumber("solves", result.Solves);
        json.WriteNumber("failed_solves", result.FailedSolves);
        WriteNumber(json, "first_failure_time", result.FirstFailure?.Time);
        json.WriteString("first_failure_status", result.FirstFailure is { } first ? Word(first.Status) : null);
        json.WriteStartObject("solve_time_us");
        WriteNumber(json, "median", result.SolveTimes.Median);
        WriteNumber(json, "p99", result.SolveTimes.P99);
        WriteNumber(json, "max", result.SolveTimes.Max);
        json.WriteEndObject();
    }

    private static void WritePromises(Utf8JsonWriter json, RunResult result)
    {
        WriteNumber(json, "input_cost", result.InputCost);
        json.WriteStartArray("promises");
        foreach (PromiseResult outcome in result.Promises)
        {
            json.WriteStartObject();
            json.WriteString("name", outcome.Promise.Name);
            json.WriteString("kind", Word(outcome.Promise.Rank));
            WriteNumber(json, "max_share", outcome.MaxShare);
            WriteNumber(json, "broken_at", outcome.BrokenAt);
            json.WriteBoolean("proven", outcome.Promise.IsProven);
            json.WriteString("why_unproven", outcome.Promise.WhyUnproven);
            WriteLines(json, "in_the_way", outcome.Obstacles.Select(obstacle => obstacle.ToString()));
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static void WriteLearned(Utf8JsonWriter json, RunResult result)
    {
        json.WriteStartObject("learned");
        foreach ((string name, double value) in result.Learned)
        {
            WriteNumber(json, name, value);
        }

        json.WriteEndObject();
    }

    private static void WriteLines(Utf8JsonWriter json, string key, IEnumerable<string> lines)
    {
        json.WriteStartArray(key);
        foreach (string line in lines)
        {
            json.WriteStringValue(line);
        }

        json.WriteEndArray();
    }

    private static void WriteNumber(Utf8JsonWriter json, string key, double? number)
    {
        if (number is { } value && double.IsFinite(value))
        {
            json.WriteNumber(key, value);
        }
        else
        {
            json.WriteNull(key);
        }
    }

    private static string Word(Enum value) => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString());
}
