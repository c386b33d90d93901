using Fmpc.FmuBridge;

namespace Fmpc.Tests.Loops;

[TestClass]
public sealed class OpenModelicaEventsTest
{
    /// <summary>
    /// The export has no FMU state, and the run has more events than are kept. A lost mode would leave a force that the
    /// funnel cannot take.
    /// </summary>
    [TestMethod]
    public void Run_ModelWithHysteresisSamplesAndASwitch_Holds()
    {
        using var folder = new TemporaryFolder();
        folder.Write("Switched.mo", """
            model Switched
              input Real u;
              output Real y(start = 0, fixed = true);
              Boolean on(start = false, fixed = true);
              discrete Real load(start = 0, fixed = true);
            equation
              when y > 0.3 then on = true; elsewhen y < -0.3 then on = false; end when;
              when sample(0.7, 0.7) then load = 0.5*sin(time); end when;
              der(y) = u - y + load + (if on then 0.5 else -0.5) + (if time > 5 then 1 else 0);
            end Switched;
            """);
        OpenModelica.Run(folder,
            "loadFile(\"Switched.mo\"); buildModelFMU(Switched, version = \"2.0\", fmuType = \"me_cs\");");
        var scenario = Scenario.Load(folder.Write("loop.toml", """
            plant.fmu = "Switched.fmu"
            reference.y = "sin(t/2)"
            funnel.boundary = "0.1 + exp(-t/2)"
            controller = { shift = 0.1, input_limit = 6 }
            simulation.stop = 50
            """));
        RunResult result = ClosedLoop.Run(scenario, folder.PathTo("out"));

        Assert.AreEqual(RunVerdict.Held, result.Verdict, result.Explanation);
        Assert.IsLessThan(0.3, result.MaxErrorRatio);
    }
}
