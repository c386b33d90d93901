using System.Globalization;
using Fmpc.Controller;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Scenarios;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Identification;

[TestClass]
public sealed class LogIdentificationTest : IDisposable
{
    private static readonly PlantLog Exchanger = Stepped(PlantLog.Steps(0.5, 0.1, 30, 150, 1));
    private static readonly IdentifyRequest ValveToT = new() { Inputs = ["valve"], Outputs = ["T"] };
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    [DataRow(1)]
    [DataRow(2)]
    [DataRow(3)]
    public void FourTanks_FindsTheOrderAndTheUnstableZero(int seed)
    {
        Identified result = Identify(PlantLog.FourTanks(seed));

        Assert.AreEqual(4, result.Model.StateCount);
        Assert.AreEqual(PlantLog.FourTanksZero, result.UnstableZero.Value.Real, 0.15 * PlantLog.FourTanksZero);
        Assert.IsTrue(result.Model.Inputs.All(input => input.DeadTime == 0));
        Assert.IsEmpty(result.Warnings);
    }

    [TestMethod]
    public void DeadTime_IsToldFromTheLags() => AssertIsTheExchanger(Identify(Exchanger));

    [TestMethod]
    public void UnusedPart_IsNotFitted()
    {
        PlantLog spoilt = Exchanger with
        {
            Rows = [.. Exchanger.Rows.Select((row, k) =>
            k < 400 ? row : [row[0], row[1], 100 - row[2]])]
        };
        Identified result = Identify(spoilt, ValveToT);

        Assert.AreEqual(60, Gain(result.Model), 1.5);
        Assert.IsFalse(result.IsSupported);
        Assert.Contains("No linear model explains 'T'", result.Faults[0]);
    }

    [TestMethod]
    public void Level_UnderAWanderingLoad_IsAnExactIntegrator()
    {
        Func<double, double> valve = PlantLog.Steps(40, 5, 10, 60, 1);
        Identified result = Identify(
            PlantLog.Simulate("time,valve,level", [40, 5, 0], 1, 1500, 0.02, (t, _) => [valve(t)], x => x[1..2],
            (x, u) => [(u[0] - x[0]) / 4, (0.02 * (x[0] - 39)) + (0.003 * Math.Sin(x[2] / 150)), 1]));

        Assert.AreEqual(1, result.Outputs[0].Found.Shape.Integrators);
        Assert.AreEqual(2, result.Model.StateCount);
        Assert.AreEqual(0.02 / 4, (result.Model.C * result.Model.A * result.Model.B)[0, 0], 5e-4);
        Assert.IsGreaterThan(0, result.Model.Drift.AbsoluteMaximum());
    }

    [TestMethod]
    public void MeasuredDisturbance_GetsItsOwnGain()
    {
        Func<double, double> heat = PlantLog.Steps(2400, 1500, 2e4, 1e5, 1);
        PlantLog log = PlantLog.Simulate(
            "time,heat,outside,room", [21, 25], 900, 1500, 0.05, (t, _) =>
                [heat(t), 2 - (6 * Math.Sin(t / 13751)) - (3 * Math.Sin(t / 1e5))],
            x => x[..1], (x, u) =>
                [(((x[1] - x[0]) / 0.002) + ((u[1] - x[0]) / 0.008)) / 2e6, (u[0] - ((x[1] - x[0]) / 0.002)) / 1.2e7]);
        LinearModel model = Identify(log, new() { Disturbances = ["outside"] }).Model;

        Assert.IsTrue(model.Inputs[1].IsDisturbance);
        Assert.AreEqual(0.008, Gain(model), 2e-4);
        Assert.AreEqual(1, Gain(model, 1), 0.03);
    }

    [TestMethod]
    public void ClosedLoop_WithSetPointSteps_GivesThePlant()
    {
        Func<double, double> setPoint = PlantLog.Steps(50, 4, 150, 400, 1);
        AssertIsTheExchanger(Identify(UnderControl(setPoint), ValveToT));
    }

    [TestMethod]
    public void ClosedLoop_WithAConstantSetPoint_IsRefused() =>
        AssertRefused(UnderControl(_ => 50), "shows the controller and not the plant");

    [TestMethod]
    public void OneStep_GivesAModelAndSaysThatTheCheckIsWeak()
    {
        Identified result = Identify(PlantLog.Exchanger((t, _) => t < 50 ? 0.5 : 0.6, rows: 200));

        Assert.AreEqual(60, Gain(result.Model), 1);
        Assert.Contains("log a few more steps", result.Warnings[0]);
    }

    [TestMethod]
    public void ConstantInput_IsRefused() => AssertRefused(Stepped(_ => 0.5), "'valve' is 0.5 throughout");

    [TestMethod]
    public void FewRows_AreRefused() =>
        AssertRefused(Exchanger with { Rows = Exchanger.Rows[..20] }, "only 20 values of 'T'");

    [TestMethod]
    public void UnrelatedOutput_IsRefused() =>
        AssertRefused(Exchanger with
        {
            Rows = [.. Exchanger.Rows.Zip(Stepped(_ => 0.5).Rows, double[] (a, b) =>
            [a[0], a[1], b[2]])]
        }, "no response");

    [TestMethod]
    public void InputsThatMoveTogether_AreRefused() => AssertRefused(
        new("time,valve,twin,T",
            [.. Exchanger.Rows.Select(double[] (row) => [row[0], row[1], 3 - (2 * row[1]), row[2]])]),
        "'twin' always moves with 'valve'",
        new());

    [TestMethod]
    public void NoLag_IsRefused() =>
        AssertRefused(Exchanger with
        {
            Rows = [.. Exchanger.Rows.Select(double[] (row) =>
            [row[0], row[1], 3 * row[1]])]
        }, "Log faster");

    [TestMethod]
    public void SpreadsheetExport_WithDatesNewestFirst_GivesTheSameModel()
    {
        var start = new DateTime(2025, 3, 14, 23, 50, 0);
        IEnumerable<string> rows = Exchanger.Lines().Skip(1).Select((line, k) =>
            $"{start.AddSeconds(2 * k).ToString("dd.MM.yyyy;HH:mm:ss", CultureInfo.InvariantCulture)};"
            + $"{string.Join(';', line.Split(',')[1..]).Replace('.', ',')};Lauf 1");
        string text = string.Join("\r\n",
            ["\uFEFFAnlage 3", "Datum;Uhrzeit;valve [-];T [°C];Bemerkung", .. rows.Reverse(), "Mittel;;0,5;50,0"]);
        LinearModel model = Identify(folder.Write("export.csv", text), new()).Model;

        Assert.AreEqual("°C", model.Outputs.Single().Unit);
        Assert.AreEqual(Identify(Exchanger).Model.A, model.A);
    }

    [TestMethod]
    public void Logger_WithGapsSpikesAPauseAndACutRow_GivesThePlant()
    {
        string[] lines = Stepped(PlantLog.Steps(0.5, 0.1, 30, 150, 1), 1000).Lines();
        string Spoil(string line, int k) =>
            line[..(line.LastIndexOf(',') + 1)]
                + (k % 97 == 1 ? "" : k % 89 == 2 ? "#N/A" : k % 211 == 3 ? "-999" : line.Split(',')[2]);
        string text = string.Join('\n', lines.Select(Spoil).Where((_, k) => k is < 300 or > 380)) + "\n2000.0,0";
        Identified result = Identify(folder.Write("logger.csv", text), ValveToT);

        AssertIsTheExchanger(result);
        Assert.Contains("in 2 parts", result.Data.Notes[0]);
        Assert.Contains("lie far off", result.Warnings[0]);
    }

    [TestMethod]
    public void ColumnsThatBeginInDifferentRows_KeepTheirDates()
    {
        string path =
            folder.Write("a.csv", "time,u,y\n01/02/2025 10:00,1,\n01/02/2025 10:05,2,7\n01/02/2025 10:10,,8\n");
        var table = new LogTable(path, DateOrder.Dmy);

        CollectionAssert.AreEqual(new[] { 0.0, 300 }, table.Column("u").Times);
        CollectionAssert.AreEqual(new[] { 300.0, 600 }, table.Column("y").Times);
        Assert.Contains("--dates dmy",
            Assert.ThrowsExactly<FmpcException>(() => new LogTable(path, null).Column("u")).Message);
    }

    private static PlantLog Stepped(Func<double, double> valve, int rows = 600) =>
        PlantLog.Exchanger((t, _) => valve(t), rows);

    private static PlantLog UnderControl(Func<double, double> setPoint)
    {
        double integral = 0.5;
        return PlantLog.Exchanger((t, y) =>
            (integral += 3e-4 * (setPoint(t) - y[0])) + (0.01 * (setPoint(t) - y[0])), rows: 1000);
    }

    private static double Gain(LinearModel model, int input = 0) =>
        (model.D - (model.C * model.A.Solve(model.B)))[0, input];

    private static void AssertIsTheExchanger(Identified result)
    {
        Assert.IsTrue(result.IsSupported);
        Assert.AreEqual(2, result.Model.StateCount);
        Assert.AreEqual(20, result.Model.Inputs[0].DeadTime, 1);
        Assert.AreEqual(60, Gain(result.Model), 1.5);
        Assert.AreEqual(0, (result.Model.C * result.Model.B)[0, 0]);
        Assert.AreEqual(20 + (60 * result.Model.Inputs[0].WorkingPoint), result.Model.Outputs[0].WorkingPoint, 0.05);
    }

    private static Identified Identify(string path, IdentifyRequest request) =>
        Identifier.FromLog(path, request, new Budget(TimeSpan.FromHours(1)));

    private Identified Identify(PlantLog log, IdentifyRequest request = null) =>
        Identify(log.Save(folder), request ?? new());

    private void AssertRefused(PlantLog log, string message, IdentifyRequest request = null) =>
        Assert.Contains(message, Assert.ThrowsExactly<FmpcException>(() => Identify(log, request ?? ValveToT)).Message);
}
