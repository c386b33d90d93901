using System.Text.RegularExpressions;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Tuning;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests;

[TestClass]
public sealed class DrafterTest
{
    private readonly Budget budget = new(TimeSpan.FromMinutes(10));

    [TestMethod]
    public void Draft_PlantThatIsSoonFarFromLinearAndSuggestsALongRun_TakesThePlantsOwnPace()
    {
        using var folder = new TemporaryFolder();
        using FmuPackage package = FmuPackage.Open(TestFmu.WithDescription(
            TestFmu.PathOf("StepsOnly"), folder.PathTo("mass.fmu"), xml => Regex.Replace(
                Regex.Replace(xml, " nominal=\"[^\"]*\"", ""),
                "<DefaultExperiment[^>]*>", "<DefaultExperiment stopTime=\"1000\"/>")));

        // A free mass, until its hardening spring takes hold.
        Assert.IsLessThan(10, DraftFor(package, ("spring", 0), ("damping", 0), ("cubic", 100)).Draft.Settle);
    }

    [TestMethod]
    public void Brief_OfADraft_StillHoldsAStepWithHalfTheSolvesOrFewer()
    {
        using FmuPackage package = FmuPackage.Open(TestFmu.PathOf("MassOnCar"));
        (PlantSurvey survey, ScenarioDraft draft) = DraftFor(package);

        TriedDraft brief = new ScenarioTuner(survey, null, budget, _ => { }).Tune(draft.Brief());

        Assert.IsTrue(brief.HasMargin);
        Assert.IsGreaterThan(brief.Draft.Lead + brief.Draft.Settle, brief.Draft.Duration);
        Assert.IsLessThan(draft.Duration / draft.Shift / 2, brief.Draft.Duration / brief.Draft.Shift);
    }

    [TestMethod]
    [DataRow(0.1, 6, 20, "would take about 60 s, which is 3 times what was left for it")]
    [DataRow(0, 6, 20, "had not made its first solve after 6 s")]
    [DataRow(0, 0, -1, "found no time left")]
    public void TooSlow_SaysByHowMuch(double share, double seconds, double allowed, string words) =>
        Assert.Contains(words, Trial.TooSlow(share, seconds, allowed).Refusal);

    private (PlantSurvey Survey, ScenarioDraft Draft) DraftFor(
        FmuPackage package, params (string Name, double Value)[] values)
    {
        var survey = new PlantSurvey(
            package, values.ToDictionary(one => one.Name, one => new ParameterValue([one.Value])), ["u"], ["y"]);
        return (survey, new Drafter(survey, new Chooser(survey, budget, _ => { }).Choices().First(), budget).Draft());
    }
}
