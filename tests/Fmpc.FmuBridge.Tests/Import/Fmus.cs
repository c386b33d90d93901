using System.Globalization;
using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Import;

/// <summary>Short ways to open the test FMUs and to expect a refusal.</summary>
internal static class Fmus
{
    public static FmuPackage Open(string name, int version = 2) => FmuPackage.Open(TestFmu.PathOf(name, version));

    /// <summary>Parameters from text such as <c>"n=3 gain=1,2,3 label=word"</c>.</summary>
    public static Dictionary<string, ParameterValue> Values(string text) =>
        text.Split(' ', StringSplitOptions.RemoveEmptyEntries)
        .Select(pair => pair.Split('='))
        .ToDictionary(pair => pair[0], pair => char.IsLetter(pair[1][0])
            ? new ParameterValue([], pair[1])
            : new ParameterValue(
                [.. pair[1].Split(',').Select(number => double.Parse(number, CultureInfo.InvariantCulture))]));

    public static VariableGroup Group(this FmuInstance instance, params string[] names) =>
        instance.Select(names.Select(instance.Description.Find));

    public static double[] Read(this FmuInstance instance, params string[] names)
    {
        var values = new double[names.Length];
        Assert.IsTrue(instance.Group(names).Read(values));
        return values;
    }

    public static FmuInstance Start(
        this FmuPackage package, string parameters = "", Action<FmiStatus, string> log = null)
    {
        FmuInstance instance = package.Instantiate(FmuKind.CoSimulation, "test", Values(parameters), log);
        instance.EnterInitialization(0);
        instance.ExitInitialization();
        return instance;
    }

    public static void AssertRefused(Action action, params string[] words)
    {
        string message = Assert.ThrowsExactly<FmpcException>(action).Message;
        Array.ForEach(words, word => Assert.Contains(word, message));
    }

    public static string NamesOf(IEnumerable<FmuVariable> variables) =>
        string.Join(' ', variables.Select(variable => variable.Name));
}
