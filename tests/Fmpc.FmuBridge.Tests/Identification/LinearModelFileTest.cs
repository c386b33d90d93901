using Fmpc.Controller;
using Fmpc.FmuBridge.Identification;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Identification;

[TestClass]
public sealed class LinearModelFileTest : IDisposable
{
    /// <summary>Users keep such files, so this one must never be written again.</summary>
    private static readonly string Stored =
        Repository.PathTo("tests", "Fmpc.FmuBridge.Tests", "Identification", "format-1.model.json");
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    public void Read_Format1_OpensWhole()
    {
        LinearModel model = LinearModelFile.Read(Stored);

        Assert.AreEqual(new ModelSignal("valve", "1") { WorkingPoint = 0.5, Range = (0.4, 0.6), DeadTime = 20 },
            model.Inputs[0]);
        Assert.IsTrue(model.Inputs[1].IsDisturbance);
        Assert.AreEqual(new ModelSignal("T", "°C") { WorkingPoint = 50, Range = (44, 56), Fit = 0.982 },
            model.Outputs[0]);
        Assert.AreEqual(0.025, model.A[0, 1]);
        Assert.AreEqual(6, model.B[1, 0]);
        Assert.AreEqual(0.25, model.D[1, 1]);
        Assert.AreEqual(-0.001, model.Drift[2]);
        Assert.AreEqual(1.5, model.Start[0]);
    }

    [TestMethod]
    public void Write_ThenRead_KeepsEveryBitAndAnyName()
    {
        LinearModel stored = LinearModelFile.Read(Stored);
        LinearModel model = stored with
        {
            A = stored.A / 3e7,
            Outputs = [stored.Outputs[0] with { Name = "a\"\\\n</b>" }, stored.Outputs[1]]
        };
        LinearModelFile.Write(model, folder.PathTo("m.json"));
        LinearModel again = LinearModelFile.Read(folder.PathTo("m.json"));

        Assert.AreEqual(model.A, again.A);
        CollectionAssert.AreEqual(
            model.Inputs.Concat(model.Outputs).ToArray(), again.Inputs.Concat(again.Outputs).ToArray());
        Assert.AreEqual(LinearModelFile.ToJson(model), LinearModelFile.ToJson(again));
    }

    [TestMethod]
    [DataRow("\"format\": 1", "\"format\": 2", "format is 2, and this release reads format 1. Update fmpc.")]
    [DataRow("\"format\": 1,", "", "has no \"format\"")]
    [DataRow("\"dead_time\"", "\"deadtime\"", "inputs[1].deadtime is unknown. Did you mean 'dead_time'?")]
    [DataRow("\"dead_time\": 20", "\"dead_time\": -1", "inputs[1].dead_time must not be negative")]
    [DataRow("[6, 0.1]", "[6]", "B[2] has 1 entries, but needs 2: one for each input")]
    [DataRow("[6, 0.1]", "[6, \"x\"]", "B[2][2] must be a finite number")]
    [DataRow("[6, 0.1]", "[6, 1e999]", "B[2][2] must be a finite number")]
    [DataRow("[6, 0.1]", "[6 0.1]", "line 19: this is not valid JSON")]
    [DataRow("\"level\"", "\"T\"", "two signals are named 'T'")]
    public void Read_Faulty_NamesThePlace(string old, string replacement, string message)
    {
        string path = folder.Write("m.json", File.ReadAllText(Stored).Replace(old, replacement));

        Assert.Contains(message, Assert.ThrowsExactly<FmpcException>(() => LinearModelFile.Read(path)).Message);
    }

    [TestMethod]
    public void Part_DropsTheStatesThatAnOutputDoesNotNeed()
    {
        LinearModel model = LinearModelFile.Read(Stored);

        Assert.AreEqual(2, model.Part([0], [0]).StateCount);
        Assert.AreEqual(-0.001, model.Part([0], [1]).Drift.Single());
    }
}
