using System.IO.Compression;
using Fmpc.Controller;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuRuntime.Tests;

[TestClass]
public sealed class SavedStateTest
{
    [TestMethod]
    [DataRow("paper", "")]
    [DataRow("paper", "live")]
    [DataRow("mismatch", "")]
    [DataRow("mismatch", "feedback")]
    [DataRow("reactor", "")]
    [DataRow("arm", "")]
    [DataRow("delay", "")]
    [DataRow("rod", "")]
    public void Restore_InTheSameInstanceAndANewOne_RepeatsTheBits(string example, string variant)
    {
        using var folder = new TemporaryFolder();
        string unpacked = Examples.Unpack(
            Examples.CopyTo(folder, example, text => variant switch
            {
                "live" => ControllerExportTest.Live(text),
                "feedback" => text.Replace("[controller]", "[controller]\nfeedback = true"),
                _ => text,
            }),
            folder.PathTo("controller"));
        using Driver first = new Driver(unpacked).Initialize(("input_weight", 0.02)), second = new(unpacked);
        Drive(first, 6);
        byte[] bytes = first.Instance.SaveState().ToBytes();
        double[] expected = Drive(first, 8);
        foreach (Driver driver in (Driver[])[first, second])
        {
            driver.Instance.RestoreState(SavedState.Read(bytes));
            CollectionAssert.AreEqual(expected, Drive(driver, 8));
        }
    }

    [TestMethod]
    public void Restore_StateFromBeforeInitialisation_StartsAfresh()
    {
        using var driver = new Driver(Examples.Unpacked("paper"));
        SavedState fresh = driver.Instance.SaveState();
        double[] expected = Drive(driver.Initialize(), 3);
        driver.Instance.RestoreState(fresh);
        CollectionAssert.AreEqual(expected, Drive(driver.Initialize(), 3));
    }

    [TestMethod]
    public void Restore_StateOfAnotherControllerOrInterface_IsRefused()
    {
        using Driver paper = new(Examples.Unpacked("paper")), tight = new(Examples.Unpacked("tight")), exchange = new(Examples.Unpacked("paper"), FmuKind.ModelExchange);
        Assert.ThrowsExactly<FmpcException>(() => tight.Instance.RestoreState(paper.Instance.SaveState()));
        Assert.ThrowsExactly<FmpcException>(() => exchange.Instance.RestoreState(paper.Instance.SaveState()));
    }

    [TestMethod]
    public void Read_LaterFormat_NamesBoth()
    {
        byte[] bytes = FormatOne();
        bytes[4] = 2;
        Assert.Contains("has format 2, but this controller reads format 1", Assert.ThrowsExactly<FmpcException>(() => SavedState.Read(bytes)).Message);
    }

    /// <summary>The file is a state as the first release wrote it, after <c>Drive(paper, 5)</c>. It must open for ever, so never make it again.</summary>
    [TestMethod]
    public void Restore_FormatOneAsReleased_GoesOnWhereItStopped()
    {
        using Driver restored = new(Examples.Unpacked("paper")), today = new Driver(Examples.Unpacked("paper")).Initialize();
        Drive(today, 5);
        restored.Instance.RestoreState(SavedState.Read(FormatOne()));
        Assert.AreEqual(0.2, restored.Instance.Time, 1e-12);
        Assert.IsTrue(Drive(today, 3).Zip(Drive(restored, 3)).Where((_, i) => i % 8 != 4).All(pair => Math.Abs(pair.First - pair.Second) < 1e-2));
    }

    /// <summary>The text is the state, gzipped, in Base64.</summary>
    private static byte[] FormatOne()
    {
        string text = File.ReadAllText(Repository.PathTo("tests", "Fmpc.FmuRuntime.Tests", "state-format-1.txt"));
        using var packed = new GZipStream(new MemoryStream(Convert.FromBase64String(text)), CompressionMode.Decompress);
        using var bytes = new MemoryStream();
        packed.CopyTo(bytes);
        return bytes.ToArray();
    }

    /// <summary>Steps with inputs that drift from their start values, and returns all outputs of all steps.</summary>
    private static double[] Drive(Driver driver, int steps) => [.. Enumerable.Range(0, steps).SelectMany(_ =>
    {
        foreach (ControllerVariable input in driver.Table.Variables.Where(variable => variable.Causality == Causality.Input))
        {
            driver[input.Name] = input.Start + (0.01 * input.ValueReference * driver.Instance.Time);
        }

        return driver.Step();
    })];
}
