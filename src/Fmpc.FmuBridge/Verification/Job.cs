using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Simulation;

namespace Fmpc.FmuBridge.Verification;

/// <summary>A scenario that is known to start, with the plan of its runs. Making one writes nothing.</summary>
internal sealed class Job
{
    /// <exception cref="FmpcException">Nothing varies in the scenario, or it cannot be run.</exception>
    public Job(Scenario scenario, int runs, int seed, Shard? shard)
    {
        Scenario = scenario;
        Binding = ScenarioBinding.Resolve(scenario);
        Uncertainty = new(scenario, Binding);
        using (FmuPackage plant = FmuPackage.Open(scenario.Plant.Path))
        {
            Rehearsal = Rehearsal.Run(scenario, Binding, plant, new(plant, scenario, Binding, new()));
        }

        Plan = new(Uncertainty.Ranges, runs, seed);
        Snapshot = new(scenario);
        Identity = new(Snapshot.Name, Snapshot.Hash, runs, seed, shard);
    }

    public Scenario Scenario { get; }

    public ScenarioBinding Binding { get; }

    public Uncertainty Uncertainty { get; }

    public Rehearsal Rehearsal { get; }

    public RunPlan Plan { get; }

    public Snapshot Snapshot { get; }

    public Identity Identity { get; }

    public int Due => Campaign.Due(Plan, Identity.Shard).Count();

    /// <summary>
    /// Puts the controller and a copy of the scenario into the journal's folder. The journal keeps its runs if they are
    /// of this very job, unless they are complete and have been reported.
    /// </summary>
    public void Prepare(string folder, Journal journal, bool isReported)
    {
        string controller = Path.Combine(folder, ClosedLoop.ControllerFile);
        ControllerExport.Write(Scenario, controller);
        Identity identity = Identity with { Controller = Snapshot.HashOf(controller) };
        if (journal.Identity != identity || (isReported && journal.Count == Due))
        {
            journal.Begin(identity);
        }

        Snapshot.CopyTo(folder);
    }

    public Findings Conclude(Journal journal) => new(Plan, journal, Rehearsal.Design.Promises, Scenario.Simulation);
}
