using System.Globalization;
using CsCheck;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Simulation;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Simulation;

/// <summary>One plant gives one result, whether it steps itself or the master integrates it.</summary>
[TestClass]
public sealed class InterfacesAgreeTest
{
    private const double Step = 0.005;

    /// <summary>Each is a feature of a test FMU, with two numbers between 0.2 and 1 to fill in.</summary>
    private static readonly Dictionary<string, string[]> Features = new()
    {
        ["Exacting"] =
        [
            "start_share = {0}", "hit_speed = {0}", "wrap_at = {0}", "sample_period = {0}", "lead = {0}, p = {1}",
            "lazy_output = true",
        ],
        ["Misbehaving"] =
        [
            "relay_force = {0}, relay_band = {1}", "toggle_force = {0}, toggle_period = {1}",
            "feedthrough = {0}, x = {1}",
            "kick_time = {0}, kick_speed = {1}", "stale_outputs = true", "cubic = {0}, lag_force = {1}",
        ],
    };

    [TestMethod]
    [DataRow("Exacting", 2)]
    [DataRow("Exacting", 3)]
    [DataRow("Misbehaving", 2)]
    [DataRow("Misbehaving", 3)]
    public void Advance_AnyFeaturesInputsAndStartTime_GivesTheSameOutputs(string name, int version)
    {
        using var folder = new TemporaryFolder();
        string path = name == "Exacting" ? new ExactingFmu(version).In(folder) : TestFmu.PathOf(name, version);
        using FmuPackage package = FmuPackage.Open(path);
        var random = new PCG(1, (ulong)version);
        double Draw(double low, double high) => Math.Round(low + ((high - low) * random.Next() / uint.MaxValue), 4);
        for (int round = 0; round < 15; round++)
        {
            string parameters = string.Join(", ", Features[name].Where(_ => Draw(0, 1) < 0.5)
                .Select(feature => string.Format(CultureInfo.InvariantCulture, feature, Draw(0.2, 1), Draw(0.2, 1))));
            double start = name == "Exacting" ? new[] { 0, -3, 1e6 }[round % 3] : 0;
            string hit = name == "Exacting"
                ? FormattableString.Invariant($", hit = 'step(t - ({start + Draw(-0.5, 1.5)}))'")
                : "";
            ScenarioBinding binding = ScenarioBinding.Resolve(Scenario.Load(folder.Write("plant.toml", FormattableString.Invariant($$"""
                plant = { fmu = '{{path}}', inputs = ["u"], parameters = { {{parameters}} }, signals = { load = 'cos(3*t)'{{hit}} } }
                reference.y = 0
                funnel.boundary = 1
                controller = { shift = 0.04, input_limit = 10 }
                simulation = { start = {{start}}, stop = {{start + 2}} }
                """))));
            FmuInstance Instance(FmuKind kind) => package.Instantiate(kind, "plant", binding.ModelSetup.Parameters);
            using var integrated = new IntegratedPlant(Instance(FmuKind.ModelExchange), binding, start);
            using var stepped = new SteppedPlant(Instance(FmuKind.CoSimulation), binding, start);

            double[] input = [0];
            for (int k = 1; k <= 400; k++)
            {
                Assert.AreEqual(stepped.Outputs[0], integrated.Outputs[0], 1e-6,
                    $"step {k} from {start} with {parameters}{hit}");
                input[0] = k % 8 == 1 ? Draw(-2, 4) : input[0];
                Assert.IsTrue(stepped.Advance(start + (k * Step), input), parameters);
                Assert.IsTrue(integrated.Advance(start + (k * Step), input),
                    $"{integrated.Instance.Error("fails").Message} {parameters}");
            }
        }
    }
}
