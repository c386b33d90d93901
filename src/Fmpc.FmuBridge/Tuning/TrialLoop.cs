using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Simulation;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>What a trial run showed until its end or its first failure.</summary>
/// <param name="Completed">Whether every promise held to the end with no failed solve.</param>
/// <param name="Share">The share of the run that was done.</param>
/// <param name="MaxErrorRatio">The largest ‖e‖/ψ.</param>
/// <param name="Inputs">The range of each input.</param>
/// <param name="Refusal">Why the run could not start, or null.</param>
internal sealed record Trial(
    bool Completed, double Share, double MaxErrorRatio, IReadOnlyList<(double Low, double High)> Inputs,
    string? Refusal = null)
{
    /// <summary>The analysis of the model, unless the run could not start.</summary>
    public PlantAnalysis? Plant { get; init; }

    /// <summary>What went wrong first, if anything did.</summary>
    public string? Explanation { get; init; }

    /// <summary>Whether the plant's co-simulation needed short steps, or Model Exchange in its place.</summary>
    public bool DependsOnStep { get; init; }

    /// <summary>The step that the plant's co-simulation was given; null if it was not used.</summary>
    public double? Substep { get; init; }

    /// <summary>Whether it was given up for the time that it took.</summary>
    public bool IsTooSlow { get; init; }

    public static Trial Refused(string reason) => new(false, 0, double.NaN, [], reason);

    /// <summary>A run that was given up when a share of it had taken some of the seconds allowed.</summary>
    public static Trial TooSlow(double share, double seconds, double allowed)
    {
        string how = share > 0 && allowed > 0
            ? $"would take about {Rounding.Seconds(seconds / share)}, which is "
                + $"{Rounding.Text(Rounding.Up(seconds / share / allowed))} times what was left for it"
            : allowed > 0.1 ? $"had not made its first solve after {Rounding.Seconds(seconds)}"
            : "found no time left";
        return Refused($"The trial run {how}. Allow more with --time.") with { IsTooSlow = true };
    }

    public override string ToString() => Refusal
        ?? Invariant(
            $"{(Completed ? "completed" : $"failed after {100 * Share:0} % of the run")}, using {100 * MaxErrorRatio:0} % of the funnel.");
}

/// <summary>
/// A scenario's closed loop under the usual master, for searches that run it many times: nothing is exported or
/// written.
/// </summary>
internal sealed class TrialLoop : IDisposable
{
    private readonly List<IDisposable> owned = [];
    private readonly Scenario scenario;
    private readonly ScenarioBinding binding;
    private readonly ModelSource source;
    private readonly PlantStepping stepping;
    private readonly Rehearsal rehearsal;

    /// <param name="scenario">The loop.</param>
    /// <param name="plantPackage">The plant, if it is unpacked already. It stays the caller's.</param>
    /// <param name="wholeSteps">Whether the plant gets no sub-steps, as in most other masters.</param>
    /// <exception cref="FmpcException">The scenario cannot start.</exception>
    public TrialLoop(Scenario scenario, FmuPackage? plantPackage = null, bool wholeSteps = false)
    {
        (this.scenario, binding) = (scenario, ScenarioBinding.Resolve(scenario));
        try
        {
            plantPackage ??= Own(FmuPackage.Open(scenario.Plant.Path));
            source = Own(new ModelSource(scenario, plantPackage));
            stepping = new PlantStepping(plantPackage, scenario, binding, new RunLog());
            if (wholeSteps)
            {
                stepping.TakeWholeSteps();
            }

            rehearsal = Rehearsal.Run(scenario, binding, plantPackage, stepping);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>The scenario's own options.</summary>
    public FunnelMpcOptions Options => binding.Options;

    /// <summary>What the user should know before a run.</summary>
    public IReadOnlyList<string> Warnings => rehearsal.Warnings;

    /// <summary>Starts a controller on the plant's first measurement, and asks something of it.</summary>
    public T AtStart<T>(Func<FunnelMpc, T> question) =>
        Start(Options, (controller, _, _, _) => question(controller.Mpc));

    /// <summary>Runs with other settings of the controller. Reference, boundary and shift must be the scenario's.</summary>
    public Trial Run(FunnelMpcOptions options, TrialWatch watch)
    {
        SimulationSettings run = scenario.Simulation;
        try
        {
            var recorder = new RunRecorder(Stream.Null, scenario, binding, rehearsal.Design);
            RunResult result = Start(options, (controller, actuators, plant, sensors) =>
                new Master(scenario, controller, actuators, plant, stepping, recorder) { StopsAtFailure = true }.Run(
                    sensors, watch.Progress, watch.Cancellation));
            watch.Cancellation.ThrowIfCancellationRequested();
            return new Trial(
                result.Verdict == RunVerdict.Held,
                (result.EndTime - run.Start) / (run.Stop - run.Start),
                result.MaxErrorRatio,
                [.. result.Traces.Inputs.Select(trace => trace.Points.Select(point => point.Value))
                    .Select(values => (values.Min(), values.Max()))])
            {
                Plant = rehearsal.Plant,
                DependsOnStep = stepping.DependsOnStep,
                Substep = stepping.Substep,
                Explanation = FailureOf(result),
            };
        }
        catch (FmpcException refusal)
        {
            return Trial.Refused(refusal.Message);
        }
    }

    public void Dispose() => owned.ForEach(part => part.Dispose());

    private static string FailureOf(RunResult run) => run switch
    {
        { AbortReason: string reason } => Invariant($"The run ended at t = {run.EndTime:G4}: {reason}"),
        { UncheckedAt: double time } when !(run.FunnelLeftAt < time) =>
            Invariant($"The plant's output was not a number at t = {time:G4}."),
        { FunnelLeftAt: null, FirstFailure: { } solve } =>
            Invariant($"The solve at t = {solve.Time:G4} failed ({solve.Status.Describe()})."),
        _ => run.Explanation,
    };

    private T Own<T>(T part)
        where T : IDisposable
    {
        owned.Add(part);
        return part;
    }

    private T Start<T>(FunnelMpcOptions options, Func<LocalController, Actuators, PlantUnit, Sensors, T> use)
    {
        using PlantUnit plant = stepping.Start(quiet: true);
        using IScenarioModel model = source.Open(binding.ModelSetup);
        var actuators = new Actuators(binding);
        var sensors = new Sensors(scenario, binding, rehearsal.Degree);
        sensors.Measure(plant, actuators.Given);
        return use(new LocalController(scenario, binding, options, model, sensors), actuators, plant, sensors);
    }
}
