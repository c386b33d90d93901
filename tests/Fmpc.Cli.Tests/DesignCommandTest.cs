using System.Globalization;
using System.Text.Json;

namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class DesignCommandTest
{
    [TestMethod]
    public void Design_Paper_ShowsGainsConditionsAndLimits()
    {
        using var example = new ExampleFolder("paper");
        Tool.Run("design", example.Scenario)
            .Expect(0, "k1 = 14", "28*exp(-1.5*t) + 0.2", "margin", "20: completes the run", "estimated by sampling");
    }

    /// <summary>The expected limits come from an independent solver, by bisection to 2 % as well.</summary>
    [TestMethod]
    [DataRow("paper", "", 11.6)]
    [DataRow("flat-ramp", "", 22.7)]
    [DataRow("tight", "[2]", 5.4)]
    [DataRow("tight", "[3]", 6.0)]
    [DataRow("tight", "[14]", 8.9)]
    public void Design_SmallestLimit_IsTheKnownOne(string name, string gains, double expected)
    {
        using ExampleFolder example = gains == "" ? new(name) : new(name, ("[2]", gains));
        JsonElement json = Design(example);
        double smallest = json.GetProperty("smallest_input_limit").GetDouble();

        Assert.AreEqual(expected, smallest, 0.03 * expected);
        Assert.IsGreaterThan(smallest, json.GetProperty("estimated_input_bound").GetProperty("limit").GetDouble());
        Assert.IsTrue(json.GetProperty("conditions").EnumerateArray()
            .All(condition => condition.GetProperty("margin").GetDouble() >= 0));
    }

    [TestMethod]
    public void Design_LimitTooSmall_FindsOneWithWhichTheRunHolds()
    {
        using var starved = new ExampleFolder("paper", ("input_limit = 20", "input_limit = 8"));
        JsonElement json = Design(starved);
        double smallest = json.GetProperty("smallest_input_limit").GetDouble();
        using var enough =
            new ExampleFolder("paper",
                ("input_limit = 20", string.Create(CultureInfo.InvariantCulture, $"input_limit = {smallest}")));

        Assert.IsFalse(json.GetProperty("completes").GetBoolean());
        enough.Run().Expect(0);
    }

    [TestMethod]
    public void Design_BoundsThatNoLimitOvercomes_SaysSo()
    {
        using var example = new ExampleFolder("paper", ("input_limit = 20", "input_min = -1\ninput_max = 1"));
        Tool.Run("design", example.Scenario).Expect(0, "does not complete", "more input does not help");
    }

    [TestMethod]
    public void Design_GainTooSmall_ExitsWith2AndItsLine()
    {
        using var example = new ExampleFolder("tight", ("[2]", "[0.1]"));
        Tool.Run("design", example.Scenario).Expect(2, "funnel.gains", "line", "too small");
    }

    private static JsonElement Design(ExampleFolder example) =>
        JsonElement.Parse(Tool.Run("design", example.Scenario, "--json").Expect(0).Output);
}
