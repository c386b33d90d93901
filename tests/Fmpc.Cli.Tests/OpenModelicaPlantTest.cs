using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class OpenModelicaPlantTest
{
    [TestMethod]
    public void Tank_IsDrivenByItsActuator_StartsWhereAndWhenItIsTold_AndShowsItsAssertion()
    {
        using var folder = new TemporaryFolder();
        OpenModelica.Run(folder, """
            loadString("model Tank
              input Real drain(start = 0); input Real pump(min = 0, max = 1, start = 0); output Real h(start = 0, fixed = true);
            equation
              der(h) = pump - drain - h; assert(h > -1, \"The tank is dry\");
            end Tank;");
            buildModelFMU(Tank, version = "2.0", fmuType = "me_cs");
            """);
        Tool.Run("inspect", folder.PathTo("Tank.fmu"), "--set", "h=0.5").Expect(0, "pump → h, at the start state");
        folder.Write("tank.toml", """
            plant = { fmu = "Tank.fmu", parameters = { h = 5 }, signals = { drain = "1000*step(t - 101)" } }
            reference = { h = "5*exp(100 - t)" }
            simulation = { start = 100 }
            funnel = { boundary = 1 }
            controller = { shift = 0.1, input_min = 0, input_max = 1 }
            """);

        (int status, string output, string errors) =
            ChildProcess.Run("dotnet", [typeof(Program).Assembly.Location, "run", "tank.toml"], folder.Path);

        Assert.AreEqual(1, status, errors);
        Assert.Contains("The run ended early, at t = 101", output);
        Assert.Contains("An FMU last printed: The tank is dry", errors);
    }
}
