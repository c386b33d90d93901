using Fmpc.Cli.Shell;

namespace Fmpc.Cli.Tests;

/// <summary>What a user sees of one <c>fmpc</c> command, which is run in this process.</summary>
internal sealed record Tool(int Status, string Output, string Errors)
{
    public static Tool Run(params string[] args) => Run(CancellationToken.None, args);

    public static Tool Run(CancellationToken cancellation, params string[] args)
    {
        using StringWriter output = new(), errors = new();
        return new(Program.Run(args, new Terminal(output, errors), cancellation), output.ToString(), errors.ToString());
    }

    /// <summary>Asserts the exit status, and that each text is in the output or the errors.</summary>
    public Tool Expect(int status, params string[] texts)
    {
        Assert.AreEqual(status, Status, Output + Errors);
        foreach (string text in texts)
        {
            Assert.Contains(text, Output + Errors);
        }

        return this;
    }
}
