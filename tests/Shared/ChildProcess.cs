using System.Diagnostics;

namespace Fmpc.Tests;

/// <summary>Finds another program, and runs it to its end.</summary>
internal static class ChildProcess
{
    public static (int Status, string Output, string Errors) Run(
        string program, IEnumerable<string> arguments, string folder, params (string Name, string Value)[] environment)
    {
        var start = new ProcessStartInfo(program, arguments) { WorkingDirectory = folder };
        start.RedirectStandardOutput = start.RedirectStandardError = true;
        Array.ForEach(environment, variable => start.Environment[variable.Name] = variable.Value);
        using Process process = Process.Start(start);
        (Task<string> output, Task<string> errors) =
            (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        if (!process.WaitForExit(TimeSpan.FromMinutes(10)))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"{program} hangs.");
        }

        return (process.ExitCode, output.Result, errors.Result);
    }

    /// <summary>A program on the path, by any of its names. Without it the calling test is reported as skipped.</summary>
    public static string Locate(params string[] names)
    {
        string found = Environment.GetEnvironmentVariable("PATH").Split(Path.PathSeparator)
            .SelectMany(folder =>
                names.Select(name => Path.Combine(folder, OperatingSystem.IsWindows() ? name + ".exe" : name)))
            .FirstOrDefault(File.Exists);
        if (found is null)
        {
            Assert.Inconclusive($"{names[0]} is not on the path.");
        }

        return found;
    }
}
