using System.Globalization;
using Fmpc.Tests;

namespace Fmpc.Controller.Tests;

/// <summary>The files in Stored/ were written by commit d655946. They are never made again.</summary>
[TestClass]
public class StoredStateTest
{
    public static IEnumerable<string> Kinds => StoredLoop.Kinds;

    [TestMethod]
    [DynamicData(nameof(Kinds))]
    public void RestoreState_OfTheFirstRelease_GoesOnWithoutABump(string kind)
    {
        string[] lines =
            File.ReadAllLines(Repository.PathTo("tests", "Fmpc.Controller.Tests", "Stored", $"state-1-{kind}.txt"));
        double[] released = [.. lines[1].Split(' ').Select(text => double.Parse(text, CultureInfo.InvariantCulture))];
        var loop = new StoredLoop(kind);
        for (int k = 0; k < StoredLoop.SavedAfter; k++)
        {
            loop.Advance(k, released[k]);
        }

        loop.Controller.RestoreState(Convert.FromBase64String(lines[0]));
        Assert.AreEqual(released[StoredLoop.SavedAfter - 1], loop.Controller.Input[0]);
        for (int k = StoredLoop.SavedAfter; k < StoredLoop.Samples; k++)
        {
            // A lost estimate of the load would show as a bump of 2 or more.
            Assert.AreEqual(released[k], loop.Advance(k), 0.5, $"the input of sample {k}");
            Assert.AreEqual(SolveStatus.Solved, loop.Controller.Status);
            Assert.IsLessThan(loop.Controller.Boundary / 2, loop.Controller.Error);
        }

        Assert.AreEqual(StoredLoop.Samples, loop.Controller.SolveCount);
    }
}
