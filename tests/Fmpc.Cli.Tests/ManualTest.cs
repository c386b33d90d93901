using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

/// <summary>The scenarios printed in the manual do what its text says.</summary>
[TestClass]
public sealed class ManualTest
{
    [TestMethod]
    public void ScenarioPage_LeastScenario_Holds() => Run(Listings("scenario.md")[0]).Expect(0);

    [TestMethod]
    public void Tutorial_FailsWithTheWeakDriveAndHoldsWithTheStrongOne()
    {
        string[] listings = Listings("tutorial.md");
        Run(listings[0]).Expect(1, "the first at t = 2.", "infeasible");
        string strong = listings[0].Replace("input_limit = 3", "input_limit = 20");
        Run(strong).Expect(0);
        Run(listings[1] + strong[strong.IndexOf("[reference]", StringComparison.Ordinal)..]).Expect(0);
    }

    private static string[] Listings(string page) =>
        [.. File.ReadAllText(Repository.PathTo("docs", page)).Split("```toml").Skip(1).Select(rest => rest.Split("```")[0])];

    private static Tool Run(string scenario)
    {
        using var example = new ExampleFolder("paper");
        File.WriteAllText(example.Scenario, scenario);
        return example.Run();
    }
}
