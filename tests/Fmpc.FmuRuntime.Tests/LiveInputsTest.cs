using System.IO.Compression;
using System.Xml.Linq;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuRuntime.Tests;

/// <summary>Live limits, prices, measured disturbances and the manual mode in the exported controller.</summary>
[TestClass]
public sealed class LiveInputsTest : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Export_HasAnInputForEachLiveThing_WithItsUnitAndStart(int fmiVersion)
    {
        string unpacked = Examples.Unpack(Everything(), folder.PathTo("controller"), fmiVersion);

        Assert.AreEqual(
            "y m 0, zd m/s 0, reference.y m 0, reference.y.der1 m/s 0, reference.y.der2 m/s2 0, boundary  0.5, limit.zd.max m/s 2, "
            + "price.u  0.01, forecast.disturbance N 0, disturbance N 0, enable  1, applied.u N 0",
            string.Join(", ", ModelDescription.Read(unpacked + ".fmu").Inputs.Select(input =>
                FormattableString.Invariant($"{input.Name} {input.Unit} {input.Start}"))));
        Schemas.AssertValid(
            XDocument.Load(Path.Combine(unpacked, "modelDescription.xml")),
            $"fmi{fmiVersion}/fmi{fmiVersion}ModelDescription.xsd");
    }

    [TestMethod]
    public void Export_Package_WiresWhatItCanAndListsTheRest()
    {
        string notes = string.Join('\n', ControllerExport.Write(Everything(), folder.PathTo("loop.ssp")).Notes);

        using ZipArchive package = ZipFile.OpenRead(folder.PathTo("loop.ssp"));
        using Stream structure = package.GetEntry("SystemStructure.ssd").Open();
        IEnumerable<string> wired =
            XDocument.Load(structure).Descendants().Where(element => element.Name.LocalName == "Connection")
            .Select(wire => $"{(string)wire.Attribute("startConnector")}>{(string)wire.Attribute("endConnector")}");
        Assert.AreEqual("y>y zd>zd u>u u>applied.u", string.Join(' ', wired));
        Assert.MatchesRegex(
            "until you connect them: 'plant.disturbance'.*'controller.disturbance', 'controller.enable'", notes);
        Assert.Contains("adds no dead time", notes);
    }

    [TestMethod]
    [DataRow(2, false)]
    [DataRow(3, true)]
    public void Restore_WhileOffOrSettling_RepeatsTheBits(int fmiVersion, bool isExchange)
    {
        string unpacked = Examples.Unpack(Everything(), folder.PathTo("controller"), fmiVersion);
        FmuKind kind = isExchange ? FmuKind.ModelExchange : FmuKind.CoSimulation;
        foreach (int saveAt in new[] { 6, 14 })
        {
            using Driver first = new Driver(unpacked, kind).Initialize(), second = new(unpacked, kind);
            Drive(first, isExchange, 0, saveAt);
            byte[] bytes = first.Instance.SaveState().ToBytes();
            double[] expected = Drive(first, isExchange, saveAt, 24);
            foreach (Driver driver in (Driver[])[first, second])
            {
                driver.Instance.RestoreState(SavedState.Read(bytes));
                CollectionAssert.AreEqual(expected, Drive(driver, isExchange, saveAt, 24));
            }
        }
    }

    /// <summary>
    /// The file is a state after 14 steps of <see cref="Drive"/>. It must open for ever, so never make it again.
    /// </summary>
    [TestMethod]
    public void Restore_StoredStateWithEveryLiveInput_GoesOnTowardsItsSetPoint()
    {
        using var driver = new Driver(Examples.Unpack(Everything(), folder.PathTo("controller")));
        SavedState stored = SavedState.Read(SavedStateTest.Stored("state-live-inputs.txt"));

        driver.Instance.RestoreState(stored);

        CollectionAssert.AreEqual(stored.Controller.Live, driver.Instance.SaveState().Controller.Live);
        double[] inputs = [driver["u"], .. Drive(driver, false, 14, 18)];
        Assert.AreEqual(0.72, driver.Instance.Time, 1e-12);
        Assert.IsLessThanOrEqualTo(50 * 0.04 * (1 + 1e-9), inputs.Zip(inputs.Skip(1), (a, b) => Math.Abs(b - a)).Max());
        Assert.IsGreaterThan(1, inputs[^1]);

        // An error of 2 is no failure only if the change of set point is remembered.
        Assert.IsInRange(0, 1, driver["solver.status"]);
    }

    [TestMethod]
    public void Step_WithEveryLiveInput_AllocatesNothing()
    {
        using Driver driver = new Driver(Examples.Unpack(Everything(), folder.PathTo("controller"))).Initialize();
        Drive(driver, false, 0, 20);
        uint enable = driver.Table.Variables.Single(variable => variable.Name == "enable").ValueReference;

        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int step = 0; step < 12; step++)
        {
            driver.Instance.Set<double>([enable], [step % 6 < 2 ? 0 : 1]);
            driver.Instance.DoStep(driver.Instance.Time, 0.04);
        }

        Assert.AreEqual(0, GC.GetAllocatedBytesForCurrentThread() - before);
    }

    /// <summary>
    /// Off from step 4 to 8, with a new set point at step 12 and a price that is no number from then on. Returns each
    /// input.
    /// </summary>
    private static double[] Drive(Driver driver, bool isExchange, int from, int until) =>
        [.. Enumerable.Range(from, until - from).Select(step =>
    {
        bool isOff = step is >= 4 and < 8;
        driver["applied.u"] = step == 0 ? 0 : isOff ? 1.5 : driver["u"];
        driver["enable"] = isOff ? 0 : 1;
        driver["reference.y"] = step < 12 ? 0 : 2;
        driver["price.u"] = step < 12 ? 0.01 + (0.001 * step) : double.NaN;
        driver["disturbance"] = 0.1 * step;
        driver["y"] = 1e-4 * step * step;
        driver["zd"] = 5e-3 * step;
        if (isExchange)
        {
            driver.Event(0.04 * step);
        }
        else
        {
            driver.Step();
        }

        Assert.IsTrue(!isOff || driver["u"] == 1.5, "While it is off, the output follows the applied input.");
        return driver["u"];
    })];

    private Scenario Everything() => Scenario.Load(folder.Write("everything.toml", $$"""
        [plant]
        fmu = '{{TestFmu.PathOf("MassOnCar")}}'
        inputs = ["u"]
        measured = ["y", "disturbance", "zd"]
        signals = { disturbance = "sin(t)" }
        dead_time = { u = 0.1 }
        [model]
        signals = { disturbance = { input = true } }
        [reference]
        y = { input = true }
        [funnel]
        boundary = { input = true, signal = 0.5 }
        settle = 4
        [limits]
        zd = { min = -2, max = { input = true, signal = 2 } }
        [controller]
        shift = 0.04
        input_limit = 20
        input_rate = 50
        input_price = { u = { input = true, signal = 0.01 } }
        enable = true
        """));
}
