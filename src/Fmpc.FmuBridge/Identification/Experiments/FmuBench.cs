using System.Diagnostics;
using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Identification;

/// <summary>How a run is sampled.</summary>
/// <param name="Step">The seconds between two samples.</param>
/// <param name="Count">The number of samples, the one at the start included.</param>
/// <param name="Parts">The FMU's steps for each sample. Some take a single Euler step in each.</param>
internal readonly record struct Sampling(double Step, int Count, int Parts)
{
    /// <summary>
    /// Whether the FMU first takes one step at rest, which shifts all samples. A delay takes an input that is set at
    /// the very start for its whole past.
    /// </summary>
    public bool HasLead { get; init; }

    public double Duration => Step * (Count - 1);
}

/// <summary>Runs an FMU in open loop, each time on a fresh instance. It never saves or restores a state.</summary>
internal sealed class FmuBench
{
    private const int WarmUpSteps = 256;

    private readonly FmuPackage package;
    private readonly Dictionary<string, ParameterValue> parameters;
    private readonly FmuKind kind;
    private readonly StepRule rule = StepRule.None;

    /// <exception cref="FmpcException">A name, a range or a parameter does not fit the FMU.</exception>
    public FmuBench(FmuPackage package, IdentifyRequest request)
    {
        this.package = package;
        Request = request;
        parameters = new(request.Parameters);
        kind = FmuModel.KindOf(package.Archive, FmuPlatform.Current);
        Description = new StartValues(package.Description, parameters).Description;
        FmuVariable[] Named(IEnumerable<string> names, VariableRole role) =>
            [.. names.SelectMany(name => Description.Require(name, role))];
        FmuVariable[] disturbances = Named(request.Disturbances, VariableRole.Input);
        FmuVariable[] driven = request.Inputs.Count > 0
            ? Named(request.Inputs, VariableRole.Input)
            : [.. Description.Inputs.ExceptBy(disturbances.Select(input => input.Name), input => input.Name)];
        DrivenCount = driven.Length;
        Inputs = [.. driven, .. disturbances];
        IReadOnlyList<FmuVariable> declared = Description.Outputs.Count > 0 ? Description.Outputs : Description.States;
        Outputs = request.Outputs.Count > 0 ? Named(request.Outputs, VariableRole.Reading) : [.. declared];
        if (DrivenCount == 0 || Outputs.Count == 0)
        {
            throw new FmpcException($"{Description.Source} has no real " + (DrivenCount == 0
                ? "input to drive. Declare one in the model and export it again."
                : "output. Name a variable with --output."));
        }

        string[] names = [.. Inputs.Select(input => input.Name)];
        foreach ((string name, (double low, double high)) in request.Ranges)
        {
            FmuVariable input = Inputs.FirstOrDefault(input => input.Name == name)
                ?? throw new FmpcException(
                    $"--range {name}: this is not one of the inputs. {Files.Names.Suggest(name, names)}");
            parameters[name] = low < high && !(low < input.Min || high > input.Max)
                ? new ParameterValue([(low + high) / 2])
                : throw new FmpcException(
                    $"--range {name}: give a lower and then a higher value, within the input's declared range.");
        }

        Rest = [.. Inputs.Select(RestOf)];
        if (kind == FmuKind.CoSimulation && Description.CoSimulation is { Grid: null, NeedsConstantStep: false })
        {
            var setup = new ProbeSetup(parameters, StartTime, [.. Outputs.Select(output => output.Name)]);
            rule = StepProbe.Ask(package, setup, usesState: false, probe =>
                probe.HiddenStep(SuggestedStep / 16 ?? 1e-6, SuggestedStep * 16 ?? 1))
                ?? StepRule.None;
        }
    }

    public IdentifyRequest Request { get; }

    public ModelDescription Description { get; }

    /// <summary>Those to drive, and then the disturbances.</summary>
    public IReadOnlyList<FmuVariable> Inputs { get; }

    public int DrivenCount { get; }

    public IReadOnlyList<FmuVariable> Outputs { get; }

    /// <summary>The inputs' start values.</summary>
    public double[] Rest { get; }

    public double StartTime => Request.StartTime ?? Description.Experiment.Start ?? 0;

    /// <summary>The only step that the FMU takes, if it has one.</summary>
    public double? Grid => rule.Step ?? Description.Interface(kind)?.Grid;

    /// <summary>The steps for each sample that usually do. Model Exchange is integrated to a tolerance in any case.</summary>
    public int UsualParts => Grid is not null ? 1 : kind == FmuKind.CoSimulation ? 8 : 2;

    /// <summary>The step that the author of a co-simulation suggests.</summary>
    public double? SuggestedStep =>
        kind == FmuKind.CoSimulation && Description.Experiment.Step > 0 ? Description.Experiment.Step : null;

    /// <summary>Why the last run that failed did.</summary>
    public FmpcException? Failure { get; private set; }

    /// <summary>How many seconds of simulated time the last run got through.</summary>
    public double Reached { get; private set; }

    /// <summary>How long the last run took, in seconds.</summary>
    public double LastCost { get; private set; }

    /// <summary>The values between which the user wants an input to move, if any.</summary>
    public (double Low, double High)? RangeOf(int input) =>
        Request.Ranges.TryGetValue(Inputs[input].Name, out var range) ? range : null;

    /// <summary>
    /// The samples of each output, read just before the inputs change. Null if the FMU fails or the time runs out.
    /// </summary>
    /// <param name="sampling">The times.</param>
    /// <param name="moves">For each input, its samples as deviations from <see cref="Rest"/>; null to leave it there.</param>
    /// <param name="budget">Ends a run that it cannot pay for.</param>
    /// <exception cref="FmpcException">The FMU cannot be loaded or initialised.</exception>
    public double[][]? Run(Sampling sampling, double[]?[] moves, Budget budget)
    {
        long began = Stopwatch.GetTimestamp();
        using FmuInstance instance = package.Instantiate(kind, InstanceNames.Probe, parameters);
        instance.Follow(rule);
        double idleStep = Grid ?? (Description.Interface(kind)?.NeedsConstantStep == true
            ? sampling.Step / sampling.Parts : Request.WarmUp / WarmUpSteps);
        int idle = Request.WarmUp > 0 ? (int)Math.Ceiling(Request.WarmUp / idleStep) : 0;
        double ready = StartTime + (idle * idleStep);
        using var plant = OpenLoopPlant.Start(
            instance, StartTime, ready + sampling.Duration + (2 * sampling.Step), Inputs, Outputs);
        double[][] samples = [.. Outputs.Select(_ => new double[sampling.Count])];
        double[] input = [.. Rest], output = new double[Outputs.Count];
        double first = ready + (sampling.HasLead ? sampling.Step / sampling.Parts : 0);
        bool isRunning =
            Enumerable.Range(1, idle).All(k => !budget.IsSpent && plant.Advance(StartTime + (k * idleStep), Rest))
            && (!sampling.HasLead || plant.Advance(first, input)) && plant.Read(input, output);
        for (int k = 0; isRunning && k < sampling.Count; k++)
        {
            for (int i = 0; i < output.Length; i++)
            {
                samples[i][k] = output[i];
            }

            input = [.. Rest.Zip(moves, (rest, move) => rest + (move?[k] ?? 0))];
            for (int part = 1; isRunning && k + 1 < sampling.Count && part <= sampling.Parts; part++)
            {
                isRunning = !budget.IsSpent
                    && plant.Advance(first + (sampling.Step * (k + ((double)part / sampling.Parts))), input);
            }

            isRunning = isRunning && plant.Read(input, output);
        }

        LastCost = Stopwatch.GetElapsedTime(began).TotalSeconds;
        Reached = plant.Time - ready;
        if (!isRunning)
        {
            Failure = budget.IsSpent
                ? new FmpcException(
                    $"{Description.Source} simulates too slowly for the time allowed. Allow more with --time.")
                : instance.Error($"fails at t = {Findings.Number(plant.Time)} of an experiment");
        }

        return isRunning ? samples : null;
    }

    /// <summary>The answer of each output to one input's samples, as a difference from an undisturbed run.</summary>
    public double[][]? Response(
        Sampling sampling, int input, double[] samples, double[][] undisturbed, Budget budget) =>
        Run(sampling, [.. Inputs.Select((_, j) => j == input ? samples : null)], budget) is { } moved
            ? [.. moved.Zip(undisturbed, Series.Minus)]
            : null;

    /// <summary>For each output, the change that rounding and a solver's tolerance may cause in a run.</summary>
    public double[] Resolution(double[][] samples) =>
        [.. Outputs.Zip(samples, (output, values) =>
            (output.Type == VariableType.Float32 ? 1e-7 : 1e-9) * values.Peak())];

    private double RestOf(FmuVariable input)
    {
        IReadOnlyList<double>? whole = input.Element is null
            ? null
            : parameters.GetValueOrDefault(input.Name[..input.Name.LastIndexOf('[')])?.Numbers;
        return parameters.GetValueOrDefault(input.Name)?.Numbers is [double given] ? given
            : whole is { Count: > 0 } ? whole[input.Element!.Value % whole.Count]
            : input.Start ?? 0;
    }
}
