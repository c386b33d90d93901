using Fmpc.Controller;
using static System.FormattableString;

namespace Fmpc.Tests.Loops;

/// <summary>References from a table and from the FMU's inputs.</summary>
[TestClass]
public sealed class ReferencesTest
{
    [TestMethod]
    [DataRow("paper")]
    [DataRow("flat-ramp")]
    public void Run_DenseTable_MatchesTheFormulasReference(string example)
    {
        using var folder = new TemporaryFolder();
        folder.Write("cosine.csv", "time,y\n" + string.Concat(
            Enumerable.Range(-100, 1301).Select(i => Invariant($"{i * 0.01},{Math.Cos(i * 0.01)}\n"))));

        Loop.Example(example).With("reference.y = { table = 'cosine.csv', column = 'y' }").Run(folder)
            .AssertMatches(example);
    }

    [TestMethod]
    public void Run_CoarseTable_Holds()
    {
        using var folder = new TemporaryFolder();
        folder.Write("profile.csv", "time,y\n0,0\n2,1\n4,1\n6,-0.5\n8,0\n10,0\n");

        Outcome run = Loop.Example("tight")
            .With("reference.y = { table = 'profile.csv' }", "controller.input_limit = 20").Run(folder).AssertHeld();

        Assert.AreEqual(-0.5, run.At("y", 6), 0.11);
    }

    [TestMethod]
    public void Run_TableIsTheTrajectoryToBeWritten_IsRefused()
    {
        using var folder = new TemporaryFolder();
        string table = folder.Write("out/trajectory.csv", "time,y\n0,0\n10,1\n");

        Assert.ThrowsExactly<FmpcException>(() =>
            Loop.Example("tight").With("reference.y = { table = 'out/trajectory.csv' }").Run(folder));

        Assert.HasCount(3, File.ReadAllLines(table));
    }

    [TestMethod]
    [DataRow(0)]
    [DataRow(1)]
    [DataRow(2)]
    public void Run_LiveReference_Holds(int coupling)
    {
        Outcome run = Loop.Example("paper")
            .With("reference.y = { input = true, signal = 'cos(t)' }", $"controller.coupling = {coupling}").Run();

        Assert.AreEqual(Math.Cos(7), run.AssertHeld(0.4).At("reference.y", 7), 1e-12);
    }

    [TestMethod]
    public void Run_OneOfTwoReferencesIsLive_Holds()
    {
        Outcome run =
            Loop.Example("arm").With("reference.q2 = { input = true, signal = '0.5*cos(2*t)' }").Run().AssertHeld(0.4);

        Assert.StartsWith("time,q1,q2,tau1,tau2,reference.q1,reference.q2,error,boundary,status,",
            string.Join(',', run.Header));
    }
}
