using System.CommandLine;
using System.Diagnostics;
using System.IO.Enumeration;
using System.Text.Json;
using Fmpc.Benchmarks;
using Fmpc.Controller;

var names = new Argument<string[]>("cases") { Description = "Names of cases, with * as a wildcard, or scenario files. The default is all cases." };
var json = new Option<string>("--json") { Description = "A file to write the results to." };
var page = new Option<FileInfo>("--page") { Description = "A Markdown page whose table is to be replaced." };
var quick = new Option<bool>("--quick") { Description = "Make fewer runs, and leave out the paced and the long one." };
var here = new Option<string>("--here") { Description = "Measure one case in this process, and leave its files in this empty folder." };
var command =
    new RootCommand("Times the exported controller, and acados beside it if FMPC_ACADOS names an installation.")
{
    names, json, page.AcceptExistingOnly(), quick, here,
};
string? acados = Environment.GetEnvironmentVariable("FMPC_ACADOS") is { Length: > 0 } installation
    ? installation
    : null;
command.SetAction(parsed =>
{
    try
    {
        string[] cases = [.. (parsed.GetValue(names) is [_, ..] given ? given : ["*"]).SelectMany(Expand).Distinct()];
        return parsed.GetValue(here) is { } folder
            ? MeasureHere(cases[0], folder, parsed.GetValue(quick))
            : MeasureAll(cases, parsed);
    }
    catch (Exception error) when (error is FmpcException or IOException or UnauthorizedAccessException)
    {
        Console.Error.WriteLine(error.Message);
        return 2;
    }
});
return command.Parse(args).Invoke();

static bool IsFile(string name) => name.EndsWith(".toml", StringComparison.OrdinalIgnoreCase);

static Case Find(string name) => IsFile(name) ? Case.OfFile(name) : Case.All.Single(task => task.Name == name);

static string[] Expand(string pattern) => IsFile(pattern) ? [pattern]
    : Case.All.Select(task => task.Name).Where(name => FileSystemName.MatchesSimpleExpression(pattern, name))
        .ToArray() is [_, ..] found ? found
    : throw new FmpcException(
        $"There is no case '{pattern}'. There are: {string.Join(", ", Case.All.Select(task => task.Name))}.");

static string ResultFile(string folder) => Path.Combine(folder, "result.json");

int MeasureAll(string[] cases, ParseResult parsed)
{
    List<Result> results = [];
    Console.WriteLine(Report.Header);
    foreach (string name in cases)
    {
        results.Add(MeasureApart(name, parsed.GetValue(quick)));
        Console.WriteLine(Report.Row(results[^1]));
    }

    Console.WriteLine(
        $"\n{Report.Notes(results)}{(acados is null ? "\n- acados was skipped: FMPC_ACADOS is not set." : "")}");
    if (parsed.GetValue(json) is { } jsonFile)
    {
        File.WriteAllText(jsonFile, JsonSerializer.Serialize(results, Result.Json) + "\n");
    }

    if (parsed.GetValue(page)?.FullName is { } pageFile)
    {
        File.WriteAllText(pageFile, Report.Insert(File.ReadAllText(pageFile), results));
    }

    return results.Exists(result => result.Failure is not null) ? 1 : 0;
}

// Each case has a process of its own, so that it starts the runtime anew and its memory is its own.
static Result MeasureApart(string name, bool isQuick)
{
    const int Minutes = 10;
    DirectoryInfo folder = Directory.CreateTempSubdirectory("fmpc-benchmarks");
    try
    {
        string program = Environment.ProcessPath!;
        string[] assembly = Path.GetFileNameWithoutExtension(program) == "dotnet"
            ? [typeof(Case).Assembly.Location]
            : [];
        using Process child = Process.Start(
            new ProcessStartInfo(program,
                [.. assembly, name, "--here", folder.FullName, "--quick",
                    $"{isQuick}"])
            { RedirectStandardOutput = true })!;

        // acados prints a line for each setting that fails.
        child.BeginOutputReadLine();
        if (!child.WaitForExit(TimeSpan.FromMinutes(Minutes)))
        {
            child.Kill();
            child.WaitForExit();
            return new(Find(name).Name) { Failure = $"No result in {Minutes} minutes." };
        }

        return child.ExitCode == 0
            ? JsonSerializer.Deserialize<Result>(File.ReadAllText(ResultFile(folder.FullName)), Result.Json)!
            : new(Find(name).Name) { Failure = $"The measurement ended with status {child.ExitCode}." };
    }
    finally
    {
        folder.Delete(recursive: true);
    }
}

int MeasureHere(string name, string folder, bool isQuick)
{
    Case task = Find(name);
    using var loop = new Loop(task.Load(folder), folder);
    File.WriteAllText(ResultFile(folder),
        JsonSerializer.Serialize(new Measurement(loop, isQuick).Of(task, acados, folder), Result.Json));
    return 0;
}
