using Fmpc.Tests.Loops;
using static System.FormattableString;
using static System.Math;
using static Fmpc.Tests.Tasks.Judge;

namespace Fmpc.Tests.Tasks;

/// <summary>Tasks on plants as OpenModelica exports them.</summary>
[TestClass]
public sealed class OpenModelicaTasksTest : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    public void FrictionAxis_FromStictionAndInMotion_Holds()
    {
        string fmu = Export("Axis", """
            loadModel(Modelica);
            """, """
            import Modelica.Mechanics.Rotational;
            input Real tau(min = -10, max = 10);
            output Real phi = shaft.phi;
            output Real w = shaft.w;
            Rotational.Sources.Torque motor(tau = max(-10, min(10, tau)));
            Rotational.Components.Inertia shaft(J = 0.02, phi(start = 0, fixed = true), w(start = 0, fixed = true));
            Rotational.Components.BearingFriction bearing(tau_pos = [0, 0.4; 100, 0.9], peak = 1.2);
            equation
            connect(motor.flange, shaft.flange_a);
            connect(shaft.flange_b, bearing.flange_a);
            """);
        foreach (string speed in new[] { "0", "0.001" })
        {
            new Loop($$"""
                plant = { fmu = '{{fmu}}', parameters = { shaft.w = {{speed}} } }
                reference.phi = "2*sin(2*t)^3"
                funnel.boundary = "0.02 + 0.05*exp(-3*t)"
                controller = { shift = 0.004, input_limit = 10 }
                simulation.stop = 4
                """).Run().Ends(4).Keeps("phi", Around(t => 2 * Pow(Sin(2 * t), 3), t => 0.02 + (0.05 * Exp(-3 * t))));
        }
    }

    [TestMethod]
    public void DelayInsideThePlant_WithAModelThatLacksIt_FollowsAStep()
    {
        const string Exchanger = """
            input Real valve(min = 0, max = 1, start = 0.4);
            output Real outlet = 20 + rise;
            Real rise(start = 32, fixed = true);
            equation
            60 * der(rise) = 80 * OPENING - rise;
            """;
        string plant = Export("Piped", "", Exchanger.Replace("OPENING", "delay(valve, 20)"));
        string model = Export("Direct", "", Exchanger.Replace("OPENING", "valve"));

        new Loop($$"""
            plant.fmu = '{{plant}}'
            model = { fmu = '{{model}}', dead_time = { valve = 20 } }
            reference.outlet = { input = true, signal = "52 + 10*step(t - 100)" }
            funnel = { boundary = 0.5, settle = 80 }
            controller = { shift = 2, input_min = 0, input_max = 1 }
            simulation.stop = 400
            """).Run().Ends(400).Keeps("outlet", Steps(52, [(100, 62)], _ => 0.5, 80)).Drives("valve", 0, 1);
    }

    [TestMethod]
    public void Building_WithAnotherForecastTable_NeedsNoNewExport()
    {
        string fmu = Export("Building", "", """
            input Real power(min = 0, max = 2500, start = 1000);
            input Real outside(start = 275.15);
            input Real sun(start = 0);
            output Real zone = air;
            output Real floor = slab;
            Real air(start = 294.15, fixed = true);
            Real wall(start = 290.5, fixed = true);
            Real slab(start = 298.5, fixed = true);
            equation
            1.2e7 * der(slab) = 0.45 * (slab + 8) / (slab + 13 - outside) * power - 800 * (slab - air);
            3e6 * der(air) = 800 * (slab - air) + 600 * (wall - air) + 70 * (outside - air) + sun;
            4e7 * der(wall) = 600 * (air - wall) + 140 * (outside - wall);
            """);
        var loop = new Loop($$"""
            plant.fmu = '{{fmu}}'
            plant.inputs = ["power"]
            plant.signals.outside = { table = "weather.csv" }
            model.signals.outside = { table = "weather.csv" }
            limits.zone = { min = 293.15, max = 296.15 }
            controller = { shift = 900, input_min = 0, input_max = 2500, input_price = 1 }
            simulation.stop = 172800
            """);

        Assert.IsLessThan(0.8 * CostAt(273.15), CostAt(281.15));

        double CostAt(double mean)
        {
            folder.Write("weather.csv", "date,outside\n" + string.Concat(Enumerable.Range(0, 121).Select(hour =>
                Invariant($"{new DateTime(2024, 1, 15).AddHours(hour):yyyy-MM-dd HH:mm},{mean - (4 * Cos(PI * (hour - 4) / 12)):F2}\n"))));
            return loop.Run(folder).Ends(172800).Keeps("zone", Between(293.15, 296.15)).Result.InputCost.Value;
        }
    }

    private string Export(string name, string preamble, string body)
    {
        folder.Write(name + ".mo", $"model {name}\n{body}\nend {name};\n");
        string printed = OpenModelica.Run(folder,
            $"{preamble} loadFile(\"{name}.mo\"); buildModelFMU({name}, version = \"2.0\", fmuType = \"me_cs\");");
        Assert.IsTrue(File.Exists(folder.PathTo(name + ".fmu")), printed);
        return folder.PathTo(name + ".fmu");
    }
}
