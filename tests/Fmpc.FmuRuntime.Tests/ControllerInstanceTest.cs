using Fmpc.Controller;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuRuntime.Tests;

[TestClass]
public sealed class ControllerInstanceTest : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    public void Design_WheneverTheFirstInputsArrive_IsTheSame()
    {
        using Driver inTime = Paper().Initialize(("z", 0.3)), afterReading = Paper(), late = Paper().Initialize();
        afterReading.Instance.EnterInitialization();
        Assert.AreEqual(8.76417, afterReading["u"], 1e-2);
        afterReading["z"] = late["z"] = 0.3;
        afterReading.Instance.ExitInitialization();
        Assert.AreNotEqual(8.76417, inTime["u"], 0.1);
        Assert.AreEqual((inTime["u"], inTime["u"]), (afterReading["u"], late["u"]));
        double[] expected = inTime.Step();
        CollectionAssert.AreEqual(expected, afterReading.Step());
        CollectionAssert.AreEqual(expected, late.Step());
    }

    [TestMethod]
    public void Get_AfterInitialisation_DependsOnNoInput()
    {
        using Driver driver = Paper().Initialize(("z", 0));
        double first = driver["u"];
        driver["z"] = 0.3;
        Assert.AreEqual(first, driver["u"]);
    }

    [TestMethod]
    public void Design_ThatFailsOnUnsetInputs_WaitsForTheFirstStep()
    {
        using Driver driver = FarStart(FmuKind.CoSimulation).Initialize();
        Assert.AreEqual((0, 0), (driver["u"], driver["solver.count"]));
        Assert.Contains("funnel", Assert.ThrowsExactly<FmpcException>(driver.Step).Message);
        driver["z"] = 0;
        driver.Step();
        Assert.AreEqual((0, 2), (driver["solver.status"], driver["solver.count"]));
    }

    [TestMethod]
    public void Design_ThatFailsOnUnsetInputs_WaitsOneShiftInModelExchange()
    {
        using Driver driver = FarStart(FmuKind.ModelExchange).Initialize();
        driver.Event(0);
        Assert.AreEqual((0.04, 0), (driver.Instance.NextEvent, driver["solver.count"]));
        driver["z"] = 0;
        driver.Event(0.04);
        Assert.AreEqual((0.08, 1), (driver.Instance.NextEvent, driver["solver.count"]));
        Assert.AreEqual(4.1, driver["funnel.boundary"], 1e-12);
    }

    [TestMethod]
    public void Set_ParameterAfterTheFirstEvent_AsksForAnotherUntilTimeMovesOn()
    {
        using Driver driver = Paper(FmuKind.ModelExchange).Initialize();
        driver.Event(0);
        driver["input_limit"] = 5;
        Assert.IsTrue(driver.Instance.NeedsEvent);
        driver.Event(1e-9);
        Assert.AreEqual(5, driver["u"], 1e-9);
        driver.Event(0.04);
        driver["input_limit"] = 5;
        Assert.Contains("fixed", Assert.ThrowsExactly<FmpcException>(() => driver["input_limit"] = 6).Message);
    }

    [TestMethod]
    public void HandleEvent_ThatChangesTheControl_AsksForOneMorePass()
    {
        using Driver driver = Paper(FmuKind.ModelExchange).Initialize(("z", 0));
        foreach ((double time, bool isSample) in ((double, bool)[])[(0, true), (0.01, false), (0.04, true)])
        {
            driver.Instance.SetTime(time);
            Assert.AreEqual(isSample, driver.Instance.HandleEvent());
            driver["z"] += 0.001;
            Assert.IsFalse(driver.Instance.HandleEvent());
        }
    }

    [TestMethod]
    public void HandleEvent_WithFunnelFeedback_ActsAtTheScenariosStep()
    {
        using Driver driver = Edited(
            "feedback",
            text => text.Replace("[controller]", "[controller]\nfeedback = true")
                .Replace("[\"z\",", "[\"y\", \"z\",") + "\nstep = 0.016",
            FmuKind.ModelExchange);
        driver.Initialize();
        foreach (double time in (double[])[0, 0.016, 0.032, 0.04, 0.048, 0.064, 0.08])
        {
            Assert.AreEqual(time, driver.Instance.NextEvent, 1e-12);
            double before = driver["u"];
            driver.Event(time);
            Assert.AreEqual(time == 0, before == driver["u"]);
        }

        Assert.AreEqual(3, driver["solver.count"]);
    }

    [TestMethod]
    [DataRow("horizon", 0.2)]
    [DataRow("horizon", 0)]
    [DataRow("input_weight", 1)]
    [DataRow("input_weight", -1)]
    [DataRow("input_limit", 7)]
    [DataRow("shift", 0.02)]
    [DataRow("model.m1", 8)]
    public void Set_Parameter_ChangesTheControlUntilAReset(string name, double value)
    {
        using Driver driver = Paper().Initialize((name, value));
        double changed = driver["u"];
        driver.Instance.Reset();
        Assert.AreEqual(8.76417, driver.Initialize()["u"], 1e-2);
        Assert.AreNotEqual(driver["u"], changed, 1e-3);
    }

    [TestMethod]
    [DataRow("shift", 0, "positive")]
    [DataRow("coupling", 3, "0, 1 or 2")]
    [DataRow("horizon", 0.01, "horizon")]
    [DataRow("input_limit", 0, "limit")]
    [DataRow("model.m1", -1, "at least 0")]
    public void Initialize_BadParameter_IsRefused(string name, double value, string cause)
    {
        using Driver driver = Paper();
        Assert.Contains(cause, Assert.ThrowsExactly<FmpcException>(() => driver.Initialize((name, value))).Message);
    }

    [TestMethod]
    [DataRow(0.04, 0.04, "stands at t = 0")]
    [DataRow(0, 0, "must be positive")]
    [DataRow(0, 0.04, "after the stop time 0.02")]
    public void DoStep_BadTimes_AreRefused(double time, double step, string cause)
    {
        using Driver driver = Paper();
        driver.Instance.SetupExperiment(0, 0.02);
        Assert.Contains(cause,
            Assert.ThrowsExactly<FmpcException>(() => driver.Initialize().Instance.DoStep(time, step)).Message);
    }

    [TestMethod]
    public void Require_CallOfAnotherModeOrInterface_IsRefused()
    {
        using Driver driver = Paper();
        Assert.Contains("Instantiated",
            Assert.ThrowsExactly<FmpcException>(() => driver.Instance.Require(Legal.DoStep)).Message);
        Assert.Contains("Model Exchange",
            Assert.ThrowsExactly<FmpcException>(() => driver.Instance.Require(Legal.SetContinuous)).Message);
    }

    [TestMethod]
    public void DoStep_SpellsOfBadMeasurements_LogOneLineEach()
    {
        using Driver driver = Paper().Initialize();
        foreach (double z in (double[])[double.NaN, double.NaN, 0.007, double.PositiveInfinity, double.NaN])
        {
            driver["z"] = z;
            Assert.IsTrue(driver.Step().All(double.IsFinite));
            Assert.AreEqual(double.IsFinite(z) ? 0 : 5, driver["solver.status"]);
        }

        Assert.HasCount(2, driver.Log);
    }

    [TestMethod]
    public void LiveReference_FedWithAParabola_ActsAsItsFormula()
    {
        using Driver formula = Edited("formula", text => text.Replace("cos(t)", "1 + 0.2*t - 0.3*t^2")).Initialize(),
        live = Edited("live", ControllerExportTest.Live);
        live.Initialize(("reference.y", 1), ("reference.y.der1", 0.2), ("reference.y.der2", -0.6));
        for (int step = 0; step < 8; step++)
        {
            double t = live.Instance.Time;
            (live["reference.y"], live["reference.y.der1"]) =
                (step == 5 ? double.NaN : 1 + (0.2 * t) - (0.3 * t * t), 0.2 - (0.6 * t));
            Assert.AreEqual(formula.Step()[0], live.Step()[0], 1e-4);
        }
    }

    [TestMethod]
    public void SetStepGet_OnceWarm_AllocateNothing()
    {
        using Driver driver = Edited("live", ControllerExportTest.Live).Initialize();
        (uint[] references, double[] values) = ([1, 2, 3, 4, 5, 6, 7, 8], new double[8]);
        long before = 0;
        for (int step = 0; step < 40; step++)
        {
            before = step == 10 ? GC.GetAllocatedBytesForCurrentThread() : before;
            values[0] = 0.001 * step;
            driver.Instance.Set<double>(references.AsSpan(..7), values);
            driver.Instance.DoStep(driver.Instance.Time, 0.02);
            driver.Instance.Get<double>(references, values);
        }

        Assert.AreEqual(before, GC.GetAllocatedBytesForCurrentThread());
    }

    [TestMethod]
    [DataRow(2, false, "warning error")]
    [DataRow(3, false, "")]
    [DataRow(3, true, "info warning error")]
    public void Log_AtInstantiation_FollowsTheVersion(int fmiVersion, bool loggingOn, string expected)
    {
        var lines = new List<string>();
        var log = new MasterLog(fmiVersion, loggingOn, (_, _, message) => lines.Add(message));
        log.Info("info");
        log.Warn("warning");
        log.Error("error");
        log.Switch(on: false, ["logStatusWarning"]);
        log.Warn("turned off");
        Assert.AreEqual(expected, string.Join(' ', lines));
    }

    private static Driver Paper(FmuKind kind = FmuKind.CoSimulation) => new(Examples.Unpacked("paper"), kind);

    private Driver FarStart(FmuKind kind) => Edited("far", text => text + "\n[model]\nparameters = { z = 50 }", kind);

    private Driver Edited(string name, Func<string, string> edit, FmuKind kind = FmuKind.CoSimulation) =>
        new(Examples.Unpack(Examples.CopyTo(folder, "tight", edit), folder.PathTo(name)), kind);
}
