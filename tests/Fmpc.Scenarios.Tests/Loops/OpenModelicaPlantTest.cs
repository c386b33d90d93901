namespace Fmpc.Tests.Loops;

/// <summary>
/// The mass-on-car as OpenModelica exports it: local states, no FMU state, and one Euler step for each call.
/// </summary>
[TestClass]
public sealed class OpenModelicaPlantTest
{
    [TestMethod]
    public void Run_AsPlantOrAsModel_GivesTheLoopOfThePlantInC()
    {
        using var folder = new TemporaryFolder();
        string exported = OpenModelica.Export(folder, "MassOnCar");
        Loop paper = Loop.Example("paper");

        paper.WithFmu("model", exported).Run().AssertSameAs(paper.Run(), "y", 1e-6);
        paper.WithFmu("plant", exported).Run().AssertMatches("paper");
        paper.WithFmu("plant", exported).With("plant.measured").Run().AssertMatches("paper");
        Loop.Example("mismatch").WithFmu("plant", exported).Run().AssertHeld(0.7);
    }
}
