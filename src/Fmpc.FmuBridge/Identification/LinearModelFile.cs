using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Identification;

/// <summary>Reads and writes <c>NAME.model.json</c>. Every number comes back with the same bits.</summary>
internal sealed class LinearModelFile
{
    public const string Extension = ".model.json";

    private const int Format = 1, MaxMegabytes = 20, MostEntries = 500;
    private static readonly string[] Keys =
        ["format", "source", "inputs", "outputs", "A", "B", "C", "D", "drift", "start"];
    private static readonly string[] InputKeys = ["name", "unit", "working_point", "range", "disturbance", "dead_time"];
    private static readonly string[] OutputKeys = ["name", "unit", "working_point", "range", "fit"];

    private readonly string file;

    private LinearModelFile(string file) => this.file = file;

    /// <exception cref="FmpcException">The file cannot be read, or is no model of a format that this release
    /// knows.</exception>
    public static LinearModel Read(string path)
    {
        if (path.EndsWith(".fmu", StringComparison.OrdinalIgnoreCase)
            || path.EndsWith(".csv", StringComparison.OrdinalIgnoreCase))
        {
            throw new FmpcException(
                $"{path} is not a linear model. Make one from it with: fmpc identify {Path.GetFileName(path)}");
        }

        try
        {
            var lenient =
                new JsonDocumentOptions { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip };
            using JsonDocument document = JsonDocument.Parse(TextFile.Read(path, MaxMegabytes), lenient);
            return new LinearModelFile(path).Model(document.RootElement);
        }
        catch (JsonException error)
        {
            throw new FmpcException($"{path}, line {error.LineNumber + 1}: this is not valid JSON. Correct it, or run fmpc identify again.");
        }
    }

    public static void Write(LinearModel model, string path) => AtomicFile.WriteText(path, ToJson(model));

    /// <summary>The text of the file, with a line for each signal and for each row of a matrix.</summary>
    public static string ToJson(LinearModel model) => "{\n  " + string.Join(",\n  ", Members(
        ("format", Text(Format)),
        ("source", Text(model.Source)),
        ("inputs", Lines(model.Inputs.Select(Text))),
        ("outputs", Lines(model.Outputs.Select(Text))),
        ("A", Text(model.A)),
        ("B", Text(model.B)),
        ("C", Text(model.C)),
        ("D", Text(model.D)),
        ("drift", Text(model.Drift)),
        ("start", Text(model.Start)))) + "\n}\n";

    private static IEnumerable<string> Members(params (string Key, string? Value)[] members) =>
        members.Where(member => member.Value is not null).Select(member => $"\"{member.Key}\": {member.Value}");

    private static string Lines(IEnumerable<string?> lines) => $"[\n    {string.Join(",\n    ", lines)}\n  ]";

    private static string Text(ModelSignal signal) => "{ " + string.Join(", ", Members(
        ("name", Text(signal.Name)),
        ("unit", Text(signal.Unit)),
        ("working_point", Text(signal.WorkingPoint)),
        ("range", signal.Range is { } range ? Text([range.Low, range.High]) : null),
        ("disturbance", signal.IsDisturbance ? "true" : null),
        ("dead_time", signal.DeadTime > 0 ? Text(signal.DeadTime) : null),
        ("fit", signal.Fit is double fit ? Text(Math.Round(fit, 4)) : null))) + " }";

    private static string Text(Matrix<double> matrix) => Lines(matrix.EnumerateRows().Select(row => Text(row)));

    private static string? Text(IEnumerable<double>? numbers) =>
        numbers is null ? null : $"[{string.Join(", ", numbers.Select(Text))}]";

    private static string Text(double number) => (number + 0.0).ToString("R", CultureInfo.InvariantCulture);

    private static string? Text(string? text) =>
        text is null ? null : $"\"{JsonEncodedText.Encode(text, JavaScriptEncoder.UnsafeRelaxedJsonEscaping)}\"";

    private static JsonElement? Member(JsonElement parent, string key) =>
        parent.TryGetProperty(key, out JsonElement value) && value.ValueKind != JsonValueKind.Null ? value : null;

    private LinearModel Model(JsonElement root)
    {
        if (root.ValueKind != JsonValueKind.Object || Member(root, "format") is not { } format)
        {
            throw new FmpcException(
                $"{file} is not a linear model: it has no \"format\". Write one with fmpc identify.");
        }

        if (Number(format, "format") != Format)
        {
            throw Error("format", $"is {format.GetRawText()}, and this release reads format {Format}. Update fmpc.");
        }

        CheckKeys(root, "", Keys);
        ModelSignal[] inputs = Signals(root, "inputs", InputKeys), outputs = Signals(root, "outputs", OutputKeys);
        if (inputs.Concat(outputs).CountBy(signal => signal.Name)
            .FirstOrDefault(name => name.Value > 1).Key is string twice)
        {
            throw new FmpcException($"{file}: two signals are named '{SafeText.Excerpt(twice)}'. Rename one.");
        }

        int states = Items(Member(root, "A"), "A").Length;
        return new LinearModel
        {
            Source = Word(Member(root, "source"), "source"),
            Inputs = inputs,
            Outputs = outputs,
            A = Rows("A", states, "state", states, "state"),
            B = Rows("B", states, "state", inputs.Length, "input"),
            C = Rows("C", outputs.Length, "output", states, "state"),
            D = Member(root, "D") is null
                ? CreateMatrix.Dense<double>(outputs.Length, inputs.Length)
                : Rows("D", outputs.Length, "output", inputs.Length, "input"),
            Drift = OfStates("drift") ?? CreateVector.Dense<double>(states),
            Start = OfStates("start"),
        };

        Matrix<double> Rows(string key, int rows, string eachRow, int columns, string eachColumn) =>
            CreateMatrix.DenseOfRowArrays(
            Items(Member(root, key), key, rows, eachRow)
                .Select((row, i) => Numbers(row, $"{key}[{i + 1}]", columns, eachColumn)));

        Vector<double>? OfStates(string key) =>
            Member(root, key) is { } list ? CreateVector.Dense(Numbers(list, key, states, "state")) : null;
    }

    private ModelSignal[] Signals(JsonElement root, string key, string[] known) =>
        [.. Items(Member(root, key), key).Select((item, i) => Signal(item, $"{key}[{i + 1}].", known))];

    private ModelSignal Signal(JsonElement item, string place, string[] known)
    {
        if (item.ValueKind != JsonValueKind.Object
            || Word(Member(item, "name"), place + "name") is not { Length: > 0 } name)
        {
            throw Error(place + "name", "is missing. Write a signal as in { \"name\": \"valve\" }.");
        }

        CheckKeys(item, place, known);
        double deadTime = Optional("dead_time") ?? 0;
        double[]? range = Member(item, "range") is { } ends ? Numbers(ends, place + "range", 2, "end") : null;
        return new ModelSignal(name, Word(Member(item, "unit"), place + "unit"))
        {
            WorkingPoint = Optional("working_point") ?? 0,
            Range = range is null ? null : (range.Min(), range.Max()),
            DeadTime = deadTime >= 0 ? deadTime : throw Error(place + "dead_time", "must not be negative."),
            Fit = Optional("fit"),
            IsDisturbance = Member(item, "disturbance")?.ValueKind switch
            {
                JsonValueKind.True => true,
                JsonValueKind.False or null => false,
                _ => throw Error(place + "disturbance", "must be true or false."),
            },
        };

        double? Optional(string key) => Member(item, key) is { } value ? Number(value, place + key) : null;
    }

    private void CheckKeys(JsonElement parent, string place, string[] known)
    {
        foreach ((string key, int count) in parent.EnumerateObject().CountBy(member => member.Name))
        {
            if (count > 1 || !known.Contains(key))
            {
                throw Error(place + key,
                    count > 1 ? "is given twice. Remove one." : $"is unknown. {Names.Suggest(key, known)}");
            }
        }
    }

    private JsonElement[] Items(JsonElement? value, string place, int? count = null, string each = "")
    {
        if (value is not { ValueKind: JsonValueKind.Array } list || list.GetArrayLength() is 0 or > MostEntries)
        {
            throw Error(place, $"must be a list in [ ], of 1 to {MostEntries} entries.");
        }

        return list.GetArrayLength() == (count ?? list.GetArrayLength())
            ? [.. list.EnumerateArray()]
            : throw Error(place, $"has {list.GetArrayLength()} entries, but needs {count}: one for each {each}.");
    }

    private double[] Numbers(JsonElement list, string place, int count, string each) =>
        [.. Items(list, place, count, each).Select((item, i) => Number(item, $"{place}[{i + 1}]"))];

    private double Number(JsonElement value, string place) =>
        value.ValueKind == JsonValueKind.Number && value.TryGetDouble(out double number) && double.IsFinite(number)
            ? number
            : throw Error(place, $"must be a finite number, not {SafeText.Excerpt(value.GetRawText())}.");

    private string? Word(JsonElement? value, string place) =>
        value is null or { ValueKind: JsonValueKind.String }
            ? value?.GetString()
            : throw Error(place, "must be a text in quotes.");

    private FmpcException Error(string place, string message) => new($"{file}: {SafeText.Excerpt(place)} {message}");
}
