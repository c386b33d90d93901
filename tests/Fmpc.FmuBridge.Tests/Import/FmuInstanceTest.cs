using Fmpc.FmuBridge.Import;
using Fmpc.Tests;
using static Fmpc.FmuBridge.Tests.Import.Fmus;

namespace Fmpc.FmuBridge.Tests.Import;

[TestClass]
public sealed class FmuInstanceTest
{
    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Instantiate_ParametersOfEachType_ArriveAndAreLogged(int version)
    {
        var messages = new List<(FmiStatus, string)>();
        using FmuPackage package = Open("Misbehaving", version);
        FmuInstance instance = package.Start(
            "gain=2.5 fault=2 chatty=1 label=Größe##1 load=4", (status, text) => messages.Add((status, text)));

        CollectionAssert.AreEqual(new[] { 2, 2.5, 1, 4 }, instance.Read("fault", "gain", "chatty", "load"));
        Assert.AreEqual((FmiStatus.Warning, "Größe#1: 42 steps of 0.125 s are 100% done"), messages.Single());
    }

    [TestMethod]
    [DataRow("gian=1", "Did you mean 'gain'?")]
    [DataRow("y=1", "cannot be set")]
    [DataRow("fault=1.5", "whole number")]
    [DataRow("fault=1e10", "at most 2147483647")]
    [DataRow("chatty=2", "true or false")]
    [DataRow("gain=high", "needs a number")]
    [DataRow("label=1", "needs a text")]
    [DataRow("gain=1,2", "needs 1 value")]
    public void Instantiate_BadParameter_IsRefused(string parameter, string cause)
    {
        using FmuPackage package = Open("Misbehaving");

        AssertRefused(() => package.Start(parameter), cause);
    }

    [TestMethod]
    public void Instantiate_StructuralParameter_SizesArraysWhoseElementsAreSetApart()
    {
        using FmuPackage package = Open("Chain", 3);
        FmuInstance instance = package.Start("gain[2]=7 gain=1,2,3 n=3");

        Assert.IsTrue(instance.Group("u[3]").Write([5]) && instance.Group("u[1]").Write([4]));
        CollectionAssert.AreEqual(
            new[] { 5.0, 4, 0, 7, 3, 3 }, instance.Read("u[3]", "u[1]", "u[2]", "gain[2]", "gain[3]", "n"));
        AssertRefused(() => package.Start("n=5"), "at most 4");
        AssertRefused(() => package.Start("gain[3]=1"), "from 'gain[1]' to 'gain[2]'");
    }

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void DeserializeState_InAnotherInstance_GoesOnAlike(int version)
    {
        using FmuPackage package = Open("Misbehaving", version);
        FmuInstance first = package.Start("x=1"), second = package.Start();
        nint saved = 0, copy = 0;

        Assert.IsTrue(first.DoStep(0, 1) && first.GetState(ref saved) && first.DoStep(1, 1));
        Assert.IsTrue(second.DeserializeState(first.SerializeState(saved), ref copy) && second.SetState(copy)
            && second.DoStep(1, 1));
        CollectionAssert.AreEqual(first.Read("y", "yd"), second.Read("y", "yd"));
        first.FreeState(ref saved);
        second.FreeState(ref copy);
    }

    [TestMethod]
    [DataRow(2, 2)]
    [DataRow(2, 4)]
    [DataRow(3, 3)]
    public void DoStep_Fails_ErrorQuotesTheFmu(int version, int status)
    {
        using FmuPackage package = Open("Misbehaving", version);
        FmuInstance instance = package.Start($"fault={status} fault_time=1");

        Assert.IsFalse(instance.DoStep(0, 1) && instance.DoStep(1, 1));
        Assert.AreEqual((FmiStatus)status, instance.Failure);
        Assert.Contains("stops. It says: The plant fails at t = 1", instance.Error("stops").Message);
    }

    [TestMethod]
    public void DoStep_FmuWithAFixedStep_StaysOnItsGrid()
    {
        using var folder = new TemporaryFolder();
        using FmuPackage package =
            FmuPackage.Open(TestFmu.WithDescription(TestFmu.PathOf("StepsOnly", 3), folder.PathTo("fixed.fmu"), xml =>
            xml.Replace("canHandleVariableCommunicationStepSize=\"true\"", "fixedInternalStepSize=\"0.01\"")));
        FmuInstance instance = package.Start("fixed_step=0.01 spring=0 damping=0 v=1");

        Assert.IsTrue(Enumerable.Range(0, 40).All(i => instance.DoStep(i * 0.025, 0.025)));
        Assert.AreEqual(1, instance.Read("y")[0], 1e-9);
    }

    [TestMethod]
    public void DoStep_FmuThatLogsEveryCallOnceAsked_IsSilencedAgain()
    {
        int messages = 0;
        using FmuPackage package = Open("Misbehaving", 3);
        FmuInstance instance = package.Start("traces=1", (_, _) => messages++);
        int before = messages;

        Assert.IsTrue(before > 0 && instance.DoStep(0, 1));
        Assert.AreEqual(before, messages);
    }

    [TestMethod]
    public void DoStep_FmuThatNeedsAConstantStepAndNamesNone_KeepsTheFirst()
    {
        using var folder = new TemporaryFolder();
        using FmuPackage package =
            FmuPackage.Open(TestFmu.WithDescription(TestFmu.PathOf("StepsOnly"), folder.PathTo("fixed.fmu"), xml =>
            xml.Replace("canHandleVariableCommunicationStepSize=\"true\"", "").Replace(" stepSize=", " unknown=")));
        FmuInstance instance = package.Start("fixed_step=0.03 spring=0 damping=0 v=1");

        Assert.IsTrue(instance.DoStep(0, 0.03) && instance.DoStep(0.03, 0.07));
        Assert.AreEqual(0.09, instance.Read("y")[0], 1e-9);
    }

    [TestMethod]
    [DataRow("instantiationToken=\"", "instantiationToken=\"other", "It says: Expected the token")]
    [DataRow("<ModelVariables>",
        "<ModelVariables><Clock name='tick' valueReference='999' causality='input' intervalVariability='fixed'/>",
        "the clock 'tick'")]
    public void Instantiate_Fmi3FmuThatCannotRun_IsRefusedWithTheCause(string text, string replacement, string cause)
    {
        using var folder = new TemporaryFolder();
        using FmuPackage package = FmuPackage.Open(
            TestFmu.WithDescription(TestFmu.PathOf("Misbehaving", 3), folder.PathTo("other.fmu"), xml =>
                xml.Replace(text, replacement)));

        AssertRefused(() => package.Start(), cause);
    }

    [TestMethod]
    [DataRow("%d of %5lu, %c, %#x, %.2f %g %e", "-3 of 7, A, ff, 1.50 2.5e-07 3")]
    [DataRow("%s and %n stay, as does 50 % done", "%s and %n stay, as does 50 % done")]
    [DataRow("%d %d %d %d %d", "-3 7 65 255 %d")]
    public void Printf_FillsInWhatIsSafe(string format, string expected) =>
        Assert.AreEqual(expected, Printf.Format(format, new([-3, 7, 65, 255]), new([1.5, 2.5e-7, 3])));

    [TestMethod]
    public void Printf_RealsAmongTheWords_AsOnWindows() =>
        Assert.AreEqual("1 0.5 2", Printf.Format("%d %g %d", new([1, BitConverter.DoubleToInt64Bits(0.5), 2]), null));

    [TestMethod]
    public void Select_EveryNumericTypeOfFmi3_PassesThroughTheReferenceFmu()
    {
        using FmuPackage package =
            FmuPackage.Open(Path.Combine(Repository.External("FMPC_PUBLIC_FMUS"), "reference", "3", "Feedthrough.fmu"));
        string[] types =
            ["Float32_continuous", "Float64_continuous", "Int8", "UInt8", "Int16", "UInt16", "Int32", "UInt32", "Int64",
            "UInt64", "Boolean", "Enumeration"];
        double[] values = [0.5, 0.1, -8, 200, -300, 60000, -70000, 3e9, -1e12, 1e19, 1, 2];
        FmuInstance instance = package.Start("String_input=text Binary_input=ff00");

        Assert.IsTrue(instance.Group([.. types.Select(type => type + "_input")]).Write(values)
            && instance.DoStep(0, 1));
        CollectionAssert.AreEqual(values, instance.Read([.. types.Select(type => type + "_output")]));
    }
}
