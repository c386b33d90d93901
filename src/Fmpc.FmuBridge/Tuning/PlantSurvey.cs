using System.Text.RegularExpressions;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>Finds out between which of an FMU's inputs and outputs the method applies.</summary>
internal sealed partial class PlantSurvey
{
    private const int MostInputs = 6, MostOutputs = 12, MostSets = 40;
    private readonly Dictionary<string, Channel> analysed = [];
    private readonly FmuVariable[] namedInputs, namedOutputs;
    private readonly CancellationToken cancellation;
    private bool looksTwice;

    /// <param name="package">The FMU.</param>
    /// <param name="parameters">Parameters and start values to set in it.</param>
    /// <param name="inputs">The inputs to drive; empty to leave the choice open.</param>
    /// <param name="outputs">The outputs to track; empty to leave the choice open.</param>
    /// <param name="cancellation">Is looked at between two analyses.</param>
    /// <exception cref="FmpcException">A name or a parameter does not fit the FMU.</exception>
    public PlantSurvey(
        FmuPackage package,
        IReadOnlyDictionary<string, ParameterValue> parameters,
        string[] inputs,
        string[] outputs,
        CancellationToken cancellation)
    {
        (Package, Parameters, this.cancellation) = (package, parameters, cancellation);
        Description = new StartValues(package.Description, parameters).Description;
        namedInputs = [.. inputs.SelectMany(name => Description.Require(name, VariableRole.Input)).DistinctBy(variable => variable.Name)];
        namedOutputs = [.. outputs.SelectMany(name => Description.Require(name, VariableRole.Reading)).DistinctBy(variable => variable.Name)];
    }

    public FmuPackage Package { get; }

    public ModelDescription Description { get; }

    public IReadOnlyDictionary<string, ParameterValue> Parameters { get; }

    public double StartTime => Description.Experiment.Start ?? 0;

    /// <summary>The single inputs and outputs that have been analysed so far.</summary>
    public IEnumerable<Channel> Pairs => analysed.Values.Where(channel => channel.Inputs.Count == 1 && channel.Outputs.Count == 1);

    /// <summary>
    /// The channels that fit the names given, best first: those to which the method applies, with stable zero dynamics, with more
    /// inputs, in the order of the FMU. States stand in for outputs where no declared one will do. Never empty.
    /// </summary>
    /// <exception cref="FmpcException">The FMU cannot predict or cannot be run, or has nothing to drive or to track.</exception>
    public IReadOnlyList<Channel> Channels()
    {
        FmuVariable[] inputs = namedInputs.Length > 0 ? namedInputs : [.. Description.Inputs.OrderBy(IsDisturbance).Take(MostInputs)];
        if (inputs.Length == 0)
        {
            throw new FmpcException($"{Description.Source} has no real input to drive. Declare one in the model and export it again.");
        }

        FmuVariable[] outputs = namedOutputs.Length > 0 ? namedOutputs : Defined(inputs[0], Description.Outputs);
        List<Channel> found = Among(inputs, outputs);
        if (!found.Exists(channel => channel.IsSuitable))
        {
            analysed.Clear();
            looksTwice = true;
            found = Among(inputs, outputs);
        }

        if (namedOutputs.Length == 0 && !found.Exists(channel => channel.IsSuitable))
        {
            found.AddRange(Among(inputs, Defined(inputs[0], Description.States.Where(state => state.Causality == Causality.Local))));
        }

        return found.Count > 0
            ? [.. found.OrderBy(channel => !channel.IsSuitable).ThenBy(channel => channel.IsSuitable ? Rank(channel) : default)]
            : throw new FmpcException($"{Description.Source} has neither a real output nor a named state to track. " +
                "Name a variable with --output, or declare an output and export it again.");
    }

    /// <summary>The first few declared outputs, without those that jump with one of a channel's inputs.</summary>
    public IEnumerable<FmuVariable> SmoothOutputs(Channel channel) => Defined(channel.Inputs[0], Description.Outputs)
        .Where(output => output.Variability == Variability.Continuous
            && channel.Inputs.All(input => Analyse([input], [output]).Analysis.OutputDegrees[0] != 0));

    /// <summary>A new model for a channel, at the start time.</summary>
    public FmuModel Open(IReadOnlyList<FmuVariable> inputs, IReadOnlyList<FmuVariable> outputs)
    {
        string[] tracked = [.. outputs.Select(output => output.Name)];
        var setup = new ModelSetup([.. inputs.Select(input => input.Name)], tracked, tracked) { Parameters = Parameters, StartTime = StartTime };
        return FmuModel.Open(Package, setup);
    }

    /// <summary>Says what else the FMU has, if the user left the choice open and there was one. Otherwise null.</summary>
    public string? DescribeChoice(Channel channel)
    {
        string[] inputs = namedInputs.Length > 0 ? [] : [.. Description.Inputs.Select(v => v.Name).Except(channel.Inputs.Select(v => v.Name))];
        string[] outputs = namedOutputs.Length > 0
            ? []
            : [.. Description.Outputs.Select(v => v.Name).Except(channel.Outputs.Select(v => v.Name))];
        bool tracksState = namedOutputs.Length == 0 && channel.Outputs.Any(output => output.Causality != Causality.Output);
        string?[] sentences =
        [
            !tracksState ? null : outputs.Length == 0 ? "The FMU declares no real output, so a state is tracked."
                : "The method applies to none of the declared outputs, so a state is tracked.",
            inputs.Length == 0 ? null : $"Other inputs, held at their start values: {Names.List(inputs)}.",
            outputs.Length == 0 ? null : $"Other outputs: {Names.List(outputs)}.",
        ];
        return sentences.Any(text => text != null)
            ? string.Join(' ', sentences.OfType<string>().Append("Choose with --input and --output."))
            : null;
    }

    private static (bool Unstable, int Disturbances, int FewerInputs, int Unbounded, bool Marginal) Rank(Channel channel) => (
        channel.Analysis.ZeroDynamics == ZeroDynamics.Unstable,
        channel.Inputs.Count(IsDisturbance),
        -channel.Inputs.Count,
        channel.Inputs.Count(input => input.Min is null || input.Max is null),
        channel.Analysis.ZeroDynamics == ZeroDynamics.Marginal);

    /// <summary>FMI does not say which inputs are actuators. Their names hint at it, and so does a declared range.</summary>
    private static bool IsDisturbance(FmuVariable input) =>
        DisturbanceWord().IsMatch(input.Name) || input.Description?.Contains("disturbance", StringComparison.OrdinalIgnoreCase) == true;

    [GeneratedRegex(
        "disturb|dist($|[^a])|load|leak|nois|amb(ient|$|[^a-z])|outdoor|outside|environ|weather|wind($|[^io])|solar|slope",
        RegexOptions.IgnoreCase)]
    private static partial Regex DisturbanceWord();

    private static Channel? Attempt(Func<Channel> analyse)
    {
        try
        {
            return analyse();
        }
        catch (FmpcException)
        {
            return null;
        }
    }

    /// <summary>The subsets of a size, each in the order of the list, the earliest first.</summary>
    private static IEnumerable<FmuVariable[]> Subsets(FmuVariable[] items, int size) => size == 0 ? [[]]
        : Enumerable.Range(0, Math.Max(0, items.Length - size + 1))
            .SelectMany(first => Subsets(items[(first + 1)..], size - 1).Select(rest => (FmuVariable[])[items[first], .. rest]));

    /// <summary>The first few outputs, without those that are not defined at the start, as an efficiency of 0/0 is not.</summary>
    private FmuVariable[] Defined(FmuVariable input, IEnumerable<FmuVariable> outputs)
    {
        FmuVariable[] first = [.. outputs.Take(MostOutputs)];
        FmuVariable[] defined = [.. first.Where(output => Attempt(() => Analyse([input], [output])) != null)];

        // If none is, the fault is the FMU's as a whole, and the next analysis reports it.
        return defined.Length > 0 ? defined : first;
    }

    /// <summary>The square channels that use all of the named side, or every pair and the likely larger sets if none is named.</summary>
    private List<Channel> Among(FmuVariable[] inputs, FmuVariable[] outputs)
    {
        int named = Math.Max(namedInputs.Length, namedOutputs.Length), most = Math.Min(inputs.Length, outputs.Length);
        if (named > most || (namedInputs.Length > 0 && namedOutputs.Length > 0))
        {
            return most == 0 ? [] : [Analyse(inputs, outputs)];
        }

        List<Channel> pairs = [.. inputs.SelectMany(input => outputs.Select(output => Analyse([input], [output])))];
        List<Channel> found = named <= 1 ? [.. pairs] : [];
        for (int size = Math.Max(named, 2); size <= (named > 0 ? named : most); size++)
        {
            var sets = Subsets(inputs, size).SelectMany(driven => Subsets(outputs, size).Select(tracked => (driven, tracked)));
            found.AddRange(sets.Where(set => IsLikely(set.driven, set.tracked)).Take(MostSets).Select(set => Analyse(set.driven, set.tracked)));
        }

        return found.Count > 0 || named == 0 ? found : [Analyse(inputs[..named], outputs[..named])];
    }

    /// <summary>Whether all outputs have one relative degree, as far as the pairs tell. Disturbances are not driven unasked.</summary>
    private bool IsLikely(FmuVariable[] inputs, FmuVariable[] outputs) =>
        (namedInputs.Length + namedOutputs.Length > 0 || !inputs.Any(IsDisturbance))
        && outputs.Select(output => inputs.Min(input => Analyse([input], [output]).Analysis.OutputDegrees[0])).Distinct().ToArray() is [> 0];

    private Channel Analyse(FmuVariable[] inputs, FmuVariable[] outputs)
    {
        string key = string.Join('\n', inputs.Select(input => input.Name).Append("").Concat(outputs.Select(output => output.Name)));
        if (!analysed.TryGetValue(key, out Channel? channel))
        {
            cancellation.ThrowIfCancellationRequested();
            channel = Analyse(inputs, outputs, [.. inputs.Select(StartOf)], timeScale: 1);

            // A fan at rest or a valve at its stop shows no gain, and a slow plant none in a short time.
            if (looksTwice && channel.Analysis.Verdict is PlantVerdict.NoResponse or PlantVerdict.SingularGain)
            {
                double[] inside = [.. inputs.Select(
                    input => (input.Min + input.Max) / 2 ?? StartOf(input) + ((input.Max is null ? 0.5 : -0.5) * (input.Nominal ?? 1)))];
                channel = Attempt(() => Analyse(inputs, outputs, inside, timeScale: 256)) is { IsSuitable: true } other ? other : channel;
            }

            analysed[key] = channel;
        }

        return channel;
    }

    private Channel Analyse(FmuVariable[] inputs, FmuVariable[] outputs, double[] at, double timeScale)
    {
        using FmuModel model = Open(inputs, outputs);
        double[] sizes = [.. inputs.Select((input, j) => input.Span ?? Math.Max(1, Math.Abs(at[j])))];
        timeScale *= model.Instance.Capabilities.Grid is double grid ? 64 * grid : 1;
        try
        {
            return new Channel(inputs, outputs, at, PlantAnalysis.Of(model, StartTime, at, sizes, timeScale));
        }
        catch (FmpcException error)
        {
            throw model.Instance.Failure == FmiStatus.Ok
                ? new FmpcException($"{Description.Source}: {error.Message}")
                : model.Instance.Error("fails at its start");
        }
    }

    private double StartOf(FmuVariable input) => Parameters.GetValueOrDefault(input.Name)?.Numbers is [double given] ? given : input.Start ?? 0;
}
