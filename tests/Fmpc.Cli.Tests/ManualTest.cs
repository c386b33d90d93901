using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

/// <summary>The scenarios printed in the manual do what its text says.</summary>
[TestClass]
public sealed class ManualTest
{
    [TestMethod]
    public void ScenarioPage_LeastScenario_Holds() => Run(Listings("scenario.md")[0]).Expect(0);

    [TestMethod]
    public void Readme_Scenario_Holds() => RunOnItsPlant(Listings("../README.md")[0]);

    public static IEnumerable<int> Recipes => Enumerable.Range(0, Listings("recipes.md").Length);

    [TestMethod]
    [DynamicData(nameof(Recipes))]
    public void Recipe_Holds(int index) => RunOnItsPlant(Listings("recipes.md")[index]);

    [TestMethod]
    public void Tutorial_FailsWithTheWeakDriveAndHoldsWithTheStrongOne()
    {
        string[] listings = Listings("tutorial.md");
        Run(listings[0]).Expect(1, "not reached by t = 6", "In the way: the input limit");
        string strong = listings[0].Replace("input_limit = 1", "input_limit = 3");
        Run(strong).Expect(0);
        Run(listings[1] + strong[strong.IndexOf("[reference]", StringComparison.Ordinal)..]).Expect(0);
    }

    private static string[] Listings(string page, string language = "toml") =>
        [.. File.ReadAllText(Repository.PathTo("docs", page)).Split("```" + language).Skip(1)
            .Select(rest => rest.Split("```")[0])];

    private static void RunOnItsPlant(string scenario)
    {
        using var folder = new TemporaryFolder();
        string plant = scenario.Split("fmu = \"")[1].Split('.')[0];
        File.Copy(TestFmu.PathOf(plant), folder.PathTo(plant + ".fmu"));
        folder.Write("tariff.csv", Listings("recipes.md", "csv").Single());

        Tool.Run("run", folder.Write("scenario.toml", scenario), "--out", folder.PathTo("out")).Expect(0);
    }

    private static Tool Run(string scenario)
    {
        using var example = new ExampleFolder("paper");
        File.WriteAllText(example.Scenario, scenario);
        return example.Run();
    }
}
