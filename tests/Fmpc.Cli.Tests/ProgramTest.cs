namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class ProgramTest
{
    [TestMethod]
    public void Help_OfEachCommand_HasExamples()
    {
        string help = Tool.Run("--help")
            .Expect(0, "Usage:", "fmpc run paper.toml", "Exit status").Output.ReplaceLineEndings("\n");
        string[] commands = [.. help.Split("Commands:\n")[1].Split("\n\n")[0].Split('\n')
            .Where(line => line[2] != ' ').Select(line => line.Trim().Split(' ')[0])];
        Assert.Contains("example", commands);
        foreach (string command in commands)
        {
            Tool.Run(command, "--help").Expect(0, $"Examples:{Environment.NewLine}  fmpc {command}");
        }
    }

    [TestMethod]
    public void Help_AsAWord_IsTheOption() => Assert.AreEqual(Tool.Run("run", "--help"), Tool.Run("help", "run"));

    [TestMethod]
    public void Version_IsPrinted() =>
        Assert.MatchesRegex(@"^\d+\.\d+\.\d+\s*$", Tool.Run("--version").Expect(0).Output);

    [TestMethod]
    [DataRow("", "Usage:")]
    [DataRow("exmaple", "Did you mean 'example'?")]
    [DataRow("example --froce", "Did you mean '--force'?")]
    [DataRow("example paper --out", "--out")]
    [DataRow("run -x a.toml", "'-x' is not expected")]
    [DataRow("run plant.fmu", "fmpc init")]
    [DataRow("inspect plant.toml", "needs the plant's FMU")]
    [DataRow("export a.toml --out a.fmu --fmi 1", "one of: '2' '3'")]
    [DataRow("example a b", "'b' is not expected")]
    [DataRow("example \e[2J", @"'\u001B[2J'")]
    public void UsageError_ExitsWith2(string line, string expected) =>
        Tool.Run(line.Split(' ', StringSplitOptions.RemoveEmptyEntries)).Expect(2, expected);
}
