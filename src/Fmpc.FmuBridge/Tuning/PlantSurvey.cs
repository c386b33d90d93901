using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>An FMU to be surveyed, with what the user has fixed of the choice.</summary>
internal sealed class PlantSurvey
{
    private readonly FmuVariable[] namedInputs, namedOutputs;

    /// <param name="package">The FMU.</param>
    /// <param name="parameters">Parameters and start values to set in it.</param>
    /// <param name="inputs">The inputs to drive; empty to leave the choice open.</param>
    /// <param name="outputs">The outputs to track; empty to leave the choice open.</param>
    /// <exception cref="FmpcException">A name or a parameter does not fit the FMU.</exception>
    public PlantSurvey(FmuPackage package, IReadOnlyDictionary<string, ParameterValue> parameters, string[] inputs,
        string[] outputs)
    {
        Package = package;
        Parameters = parameters;
        Description = new StartValues(package.Description, parameters).Description;
        namedInputs = [.. inputs.SelectMany(name => Description.Require(name, VariableRole.Input))
            .DistinctBy(variable => variable.Name)];
        namedOutputs = [.. outputs.SelectMany(name => Description.Require(name, VariableRole.Reading))
            .DistinctBy(variable => variable.Name)];
    }

    public FmuPackage Package { get; }

    public ModelDescription Description { get; }

    public IReadOnlyDictionary<string, ParameterValue> Parameters { get; }

    public double StartTime => Description.Experiment.Start ?? 0;

    /// <summary>The length of the FMU's own experiment. Modelica tools write 1 where the author gave none.</summary>
    public double? SuggestedDuration =>
        Description.Experiment.Stop - StartTime is double length and > 0 and not 1 ? length : null;

    public bool NamesInputs => namedInputs.Length > 0;

    public int NamedOutputCount => namedOutputs.Length;

    /// <summary>Whether the FMU offers what a controller needs to predict with it.</summary>
    public bool CanPredict =>
        FmuModel.KindOf(Package.Archive, FmuPlatform.Current) == FmuKind.ModelExchange
            || Description.CoSimulation!.HasState;

    /// <summary>The inputs among which to choose.</summary>
    /// <exception cref="FmpcException">There is none.</exception>
    public IReadOnlyList<FmuVariable> Inputs => NamesInputs ? namedInputs
        : Description.Inputs is { Count: > 0 } declared ? declared
        : throw new FmpcException(
            $"{Description.Source} has no real input to drive. Declare one in the model and export it again.");

    /// <summary>The same with the likeliest actuator first, unless they are named. A machine is driven by its voltage
    /// or torque, and only told its speed.</summary>
    public IEnumerable<FmuVariable> RankedInputs => NamesInputs ? namedInputs
        : Inputs.OrderBy(CandidateInput.EvidenceOf)
            .ThenBy(input => input.IsMotion() && Inputs.Any(Quantities.IsEffort));

    /// <summary>The variables among which to choose: the declared outputs, and then the states.</summary>
    /// <exception cref="FmpcException">There is none.</exception>
    public IReadOnlyList<FmuVariable>[] OutputSets()
    {
        IReadOnlyList<FmuVariable>[] open =
            [Description.Outputs, [.. Description.States.Where(state => state.Causality == Causality.Local)]];
        return namedOutputs.Length > 0 ? [namedOutputs]
            : open.Any(set => set.Count > 0) ? [.. open.Where(set => set.Count > 0)]
            : throw new FmpcException($"{Description.Source} has neither a real output nor a named state to track. " +
                "Name a variable with --output, or declare an output and export it again.");
    }

    public ModelSetup Setup(IEnumerable<FmuVariable> inputs, IEnumerable<FmuVariable> outputs)
    {
        string[] tracked = [.. outputs.Select(output => output.Name)];
        return new ModelSetup(
            [.. inputs.Select(input => input.Name)], tracked, tracked)
        { Parameters = Parameters, StartTime = StartTime };
    }

    /// <summary>A new model at the start time.</summary>
    /// <exception cref="FmpcException">The FMU cannot predict, or cannot be started.</exception>
    public FmuModel Open(IReadOnlyList<FmuVariable> inputs, IReadOnlyList<FmuVariable> outputs,
        ModelHabits? habits = null) =>
        FmuModel.Open(Package, Setup(inputs, outputs) with { Habits = habits });

    /// <summary>Says what else the FMU has, if the user left the choice open and there was one. Otherwise null.</summary>
    public string? DescribeChoice(IReadOnlyList<FmuVariable> driven, IReadOnlyList<FmuVariable> tracked)
    {
        string[] inputs = NamesInputs
            ? []
            : [.. Description.Inputs.Select(v => v.Name).Except(driven.Select(v => v.Name))];
        string[] outputs =
            namedOutputs.Length > 0
                ? []
                : [.. Description.Outputs.Select(v => v.Name).Except(tracked.Select(v => v.Name))];
        bool tracksState = namedOutputs.Length == 0 && tracked.Any(output => output.Causality != Causality.Output);
        bool drivesDisturbance =
            !NamesInputs && driven.All(input => CandidateInput.EvidenceOf(input) == InputEvidence.Disturbance);
        string?[] sentences =
        [
            drivesDisturbance ? "What is driven looks like a disturbance, but no likelier actuator would do." : null,
            !NamesInputs && driven.All(input => input.IsBeside(Description.Outputs))
                ? "What is driven shares a connector with outputs, so it may be a neighbour's signal and no actuator."
                : null,
            !tracksState ? null : outputs.Length == 0 ? "The FMU declares no real output, so a state is tracked."
                : "None of the declared outputs would do, so a state is tracked.",
            inputs.Length == 0 ? null : $"Other inputs, held at their start values: {Names.List(inputs)}.",
            outputs.Length == 0 ? null : $"Other outputs: {Names.List(outputs)}.",
        ];
        return sentences.Any(text => text != null)
            ? string.Join(' ', sentences.OfType<string>().Append("Choose with --input and --output."))
            : null;
    }
}
