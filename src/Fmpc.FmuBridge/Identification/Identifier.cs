using System.Numerics;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Scenarios;

namespace Fmpc.FmuBridge.Identification;

/// <summary>What to identify. A list of names that is empty leaves the choice open.</summary>
internal sealed record IdentifyRequest
{
    /// <summary>The inputs that a controller may drive.</summary>
    public IReadOnlyList<string> Inputs { get; init; } = [];

    /// <summary>Further inputs, which can only be measured.</summary>
    public IReadOnlyList<string> Disturbances { get; init; } = [];

    public IReadOnlyList<string> Outputs { get; init; } = [];

    /// <summary>For an FMU: parameters and start values. The inputs' start values are the working point.</summary>
    public IReadOnlyDictionary<string, ParameterValue> Parameters { get; init; } =
        new Dictionary<string, ParameterValue>();

    /// <summary>For an FMU: the values between which to move an input. Their middle is then its working point.</summary>
    public IReadOnlyDictionary<string, (double Low, double High)> Ranges { get; init; } =
        new Dictionary<string, (double, double)>();

    /// <summary>For an FMU: where its time starts, if not where its default experiment does.</summary>
    public double? StartTime { get; init; }

    /// <summary>For an FMU: the seconds for which it is left to start up before each experiment.</summary>
    public double WarmUp { get; init; }

    /// <summary>For a log: how to read a date like 01/02/2025.</summary>
    public DateOrder? Dates { get; init; }
}

/// <summary>A model with the evidence for it.</summary>
/// <param name="Model">The model. If <paramref name="Faults"/> has any, it is fit only to be shown.</param>
/// <param name="Data">What it came from. This may have more inputs and outputs than the model.</param>
/// <param name="Outputs">For each output of the model, its search and its check.</param>
/// <param name="Warnings">What the user should know before relying on it.</param>
/// <param name="Faults">Why the data do not support it, and what is missing.</param>
internal sealed record Identified(
    LinearModel Model,
    Dataset Data,
    IReadOnlyList<(OutputModel Found, OutputCheck Check)> Outputs,
    IReadOnlyList<string> Warnings,
    IReadOnlyList<string> Faults)
{
    public bool IsSupported => Faults.Count == 0;

    /// <summary>The slowest zero in the right half-plane, among those on the time scales of the data.</summary>
    public Complex? UnstableZero => Model.Zeros(Math.Sqrt(1 / (Data.FinestStep * Data.LongestDuration)))
        .Where(zero => zero.Real > 0.01 * zero.Magnitude && zero.Imaginary >= 0)
        .Where(zero => zero.Magnitude * Data.LongestDuration > 1 && zero.Magnitude * Data.FinestStep < 1)
        .OrderBy(zero => zero.Magnitude).Cast<Complex?>().FirstOrDefault();
}

/// <summary>Finds a linear model of a plant, from experiments on its FMU or from a log.</summary>
internal static class Identifier
{
    public const int MostInputs = 12, MostOutputs = 24;

    private const double PoorFit = 0.1;

    /// <summary>Runs fresh instances only, so the FMU needs neither Model Exchange nor FMU state.</summary>
    /// <exception cref="FmpcException">A name does not fit, the FMU cannot be run, or no output answers an input with a
    /// lag.</exception>
    public static Identified FromFmu(FmuPackage package, IdentifyRequest request, Budget budget)
    {
        var bench = new FmuBench(package, request);
        CheckCounts(bench.Description.Source, [.. bench.Inputs.Select(input => input.Name)],
            [.. bench.Outputs.Select(output => output.Name)]);
        return From(new Experiments(bench).Run(budget.Take(0.75)), budget);
    }

    /// <exception cref="FmpcException">The file cannot be read, or plainly lacks what a model needs.</exception>
    public static Identified FromLog(string path, IdentifyRequest request, Budget budget) =>
        From(LogDataset.Of(LogColumns.Read(path, request)), budget);

    private static Identified From(Dataset data, Budget budget)
    {
        Budget searching = budget.Take(0.75);
        OutputModel[] all =
            [.. data.Delays.Select((_, i) => Search(data, i, searching.Take(1.0 / (data.Delays.Length - i))))];
        var findings = new Findings(data);
        OutputModel[] found = findings.Keep(all);
        double[] deadTimes = [.. data.Inputs.Select((_, j) =>
            found.Where(output => output.Shape.Feels(j)).Select(output => output.DeadTime(j)).DefaultIfEmpty().Min())];
        findings.CompareDeadTimes(found, deadTimes);
        found =
            [.. found.Select((output, i) => WithDeadTimes(output, deadTimes, budget.Take(1.0 / (found.Length - i))))];

        LinearModel model = OutputModel.Join(found, deadTimes);
        (OutputModel Found, OutputCheck Check)[] outputs =
            [.. found.Select((output, i) => (output, new OutputCheck(model, i, output)))];
        model = model with
        {
            Outputs = [.. model.Outputs.Zip(outputs, (signal, output) =>
            signal with { Fit = output.Check.Fit })]
        };
        findings.Judge(model, outputs);
        int[] inputs = findings.KeepInputs(model);
        budget.Finish();
        return new Identified(model.Part(inputs, [.. Enumerable.Range(0, found.Length)]), data, outputs,
            findings.Warnings, findings.Faults);
    }

    /// <summary>
    /// In long experiments a plant may wander to where it behaves otherwise. A controller needs the short ones more, so
    /// the longest are given up while that mends a poor fit.
    /// </summary>
    private static OutputModel Search(Dataset data, int output, Budget budget)
    {
        OutputModel best = OutputModel.Search(data, output, data.Delays[output], budget.Take(0.6));
        double error = 1 - best.CheckAlone().Fit;
        for (Dataset? fewer = data.WithoutSlowest(); fewer is not null && error > PoorFit
            && !budget.IsSpent; fewer = fewer.WithoutSlowest())
        {
            OutputModel other = OutputModel.Search(fewer, output, data.Delays[output], budget.Take(0.6));
            if (other.Shape.Order > 0 && 1 - other.CheckAlone().Fit is double less && less < Math.Min(error, 1) / 2)
            {
                (best, error) = (other, less);
            }
        }

        return best;
    }

    /// <summary>
    /// An input has one dead time for all outputs. Where an output's own is longer, further poles must make up for the
    /// rest.
    /// </summary>
    private static OutputModel WithDeadTimes(OutputModel output, double[] deadTimes, Budget budget)
    {
        Dataset data = output.Problem.Data;
        if (deadTimes.Index().All(input =>
            !output.Shape.Feels(input.Index) || output.DeadTime(input.Index) - input.Item < data.FinestStep / 2))
        {
            return output;
        }

        double slack = data.IsLog ? data.FinestStep / 2 : 0;
        return OutputModel.Search(
            data, output.Output, [.. deadTimes.Select(deadTime => new DelayRange(deadTime, 0, slack))], budget);
    }

    /// <exception cref="FmpcException">There are more signals than a search can take.</exception>
    internal static void CheckCounts(string source, IReadOnlyList<string> inputs, IReadOnlyList<string> outputs)
    {
        if (inputs.Concat(outputs).CountBy(name => name).FirstOrDefault(name => name.Value > 1).Key is string twice)
        {
            throw new FmpcException(
                $"{source}: '{SafeText.Excerpt(twice)}' is named twice. Name it as one input, disturbance or output.");
        }

        if (inputs.Count > MostInputs || outputs.Count > MostOutputs)
        {
            throw new FmpcException(
                $"{source} has {inputs.Count} inputs and {outputs.Count} outputs, and a model may have {MostInputs} "
                + $"and {MostOutputs}. Name those that matter with --input and --output.");
        }
    }
}
