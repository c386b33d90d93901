[assembly: Parallelize(Scope = ExecutionScope.ClassLevel)]

namespace Fmpc.Tests;

/// <summary>Where tests find the checkout and what lies outside it.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot();

    public static string PathTo(params string[] parts) => Path.Combine([Root, .. parts]);

    /// <summary>The path in an environment variable. Without it the calling test is reported as skipped.</summary>
    public static string External(string variable)
    {
        string path = Environment.GetEnvironmentVariable(variable);
        if (string.IsNullOrEmpty(path))
        {
            Assert.Inconclusive($"{variable} is not set.");
        }

        return path;
    }

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "FmpcFmi.sln")))
        {
            folder = folder.Parent;
        }

        return folder.FullName;
    }
}
