using Fmpc.FmuBridge.Import;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Import;

[TestClass]
[OSCondition(OperatingSystems.Linux)]
public sealed class ClocksTest
{
    [TestMethod]
    [DataRow("intervalVariability='constant' intervalDecimal='0.25' shiftDecimal='0.25'")]
    [DataRow("intervalVariability='fixed'")]
    [DataRow("intervalVariability='tunable'")]
    [DataRow("intervalVariability='changing'")]
    [DataRow("intervalVariability='countdown'")]
    public void DoStep_AcrossTicksAndAnEarlyReturn_IsExactAlsoFromASerializedState(string clock)
    {
        using var folder = new TemporaryFolder();
        using FmuPackage package =
            FmuPackage.Open(ClockedFmu.Build(folder.PathTo("Clocked.fmu"), exchange: false, clock));
        FmuInstance first = package.Start(), second = package.Start();
        nint saved = 0, read = 0;
        double expected = (0.1 * (3 - Math.Exp(-0.65) - Math.Exp(-0.4) - Math.Exp(-0.15))) + (0.02 * Math.Exp(-0.57));

        Assert.IsTrue(first.DoStep(0, 0.3) && first.GetState(ref saved) && first.DoStep(0.3, 0.6));
        Assert.IsTrue(second.DeserializeState(first.SerializeState(saved), ref read) && second.SetState(read)
            && second.DoStep(0.3, 0.6));
        Assert.AreEqual(expected, first.Read("y")[0], 1e-12);
        Assert.AreEqual(expected, second.Read("y")[0], 1e-12);
        first.FreeState(ref saved);
        second.FreeState(ref read);
    }

    [TestMethod]
    public void Instantiate_ClockThatNothingTriggers_Warns()
    {
        using var folder = new TemporaryFolder();
        using FmuPackage package =
            FmuPackage.Open(ClockedFmu.Build(folder.PathTo("Clocked.fmu"), false, "intervalVariability='triggered'"));
        var warnings = new List<string>();
        using var listener = new FmuWarnings(warnings.Add);

        Assert.IsTrue(package.Start().DoStep(0, 1));
        Assert.Contains("Nothing triggers the clock 'sample'", warnings.Single());
    }
}
