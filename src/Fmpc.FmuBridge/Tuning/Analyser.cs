using Fmpc.Controller;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>Finds relative degrees, gains and zeros as the controller does, within a time.</summary>
internal sealed class Analyser(PlantSurvey survey, Budget budget)
{
    private const int MostInputs = 6, MostOutputs = 12;

    /// <summary>The plant between some inputs and outputs, at the inputs' start values if it answers there.</summary>
    /// <exception cref="FmpcException">The FMU cannot predict, fails, or is too slow.</exception>
    public Channel Of(IReadOnlyList<FmuVariable> inputs, IReadOnlyList<FmuVariable> outputs)
    {
        double[] start = [.. inputs.Select(StartOf)];
        PlantAnalysis plant = InTime(budget, () => Analyse(inputs, outputs, start, timeScale: 1));

        // A fan at rest or a valve at its stop shows no gain, and a slow plant none in a short time.
        if (plant.Verdict == PlantVerdict.SingularGain || !plant.IsControllable)
        {
            double[] inside = [.. inputs.Select((input, j) => new CandidateInput(input, j, start[j]).Inside(1))];
            PlantAnalysis? other =
                Attempt(() => InTime(budget.Take(0.3), () => Analyse(inputs, outputs, inside, timeScale: 256)));
            bool isBetter =
                other is { IsControllable: true }
                    && (other.Verdict != PlantVerdict.SingularGain || !plant.IsControllable);
            plant = isBetter ? other! : plant;
        }

        return new Channel(inputs, outputs, plant);
    }

    /// <summary>
    /// The first few inputs against the first few outputs, with one experiment for each input. What fails, or finds no
    /// time, is left out.
    /// </summary>
    public IReadOnlyList<Pair> Pairs(Channel chosen)
    {
        FmuVariable[] outputs =
            [.. chosen.Outputs.Concat(survey.OutputSets()[0]).DistinctBy(output => output.Name).Take(MostOutputs)];
        FmuVariable[] inputs =
            [.. chosen.Inputs.Concat(survey.Inputs).DistinctBy(input => input.Name).Take(MostInputs)];

        // An output that is not defined at the start, as an efficiency of 0/0 is not, would spoil the experiment for all.
        return [.. inputs.TakeWhile(_ => !budget.IsSpent).SelectMany(input =>
            PairsOf(input, outputs)
                ?? outputs.TakeWhile(_ => !budget.IsSpent).SelectMany(output => PairsOf(input, [output]) ?? []))];

        Pair[]? PairsOf(FmuVariable input, FmuVariable[] some) =>
            Attempt(() => InTime(budget, () => Together(input, some)));
    }

    /// <summary>Null for a candidate that fails, which must not end the survey.</summary>
    public static T? Attempt<T>(Func<T> analyse)
        where T : class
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

    private T InTime<T>(Budget time, Func<T> analyse)
        where T : class => Deadline.Within(survey.Package, time, _ => analyse()) ?? throw new FmpcException(
            $"{survey.Description.Source} simulates too slowly to be analysed in the time allowed. Allow more with --time.");

    private Pair[] Together(FmuVariable input, FmuVariable[] outputs)
    {
        double[] start = [StartOf(input)];
        PlantAnalysis plant = Analyse([input], outputs, start, timeScale: 1);

        // Zeros belong to one output. They cost no experiment, only a linearisation.
        ZeroDynamics ZerosOf(int i) =>
            plant.Poles is null || plant.OutputDegrees[i] is null || budget.IsSpent ? ZeroDynamics.Unknown
            : Attempt(() => Analyse([input], [outputs[i]], start, timeScale: 1))?.ZeroDynamics ?? ZeroDynamics.Unknown;
        return [.. outputs.Select((output, i) =>
            new Pair(input, output, plant.OutputDegrees[i], plant.InputGain[i][0], ZerosOf(i)))];
    }

    private PlantAnalysis Analyse(
        IReadOnlyList<FmuVariable> inputs, IReadOnlyList<FmuVariable> outputs, double[] at, double timeScale)
    {
        using FmuModel model = survey.Open(inputs, outputs);
        double[] sizes = [.. inputs.Select((input, j) => input.Span ?? Math.Max(1, Math.Abs(at[j])))];
        timeScale *= model.Instance.Capabilities.Grid is double grid ? 64 * grid : 1;
        try
        {
            return PlantAnalysis.Of(model, survey.StartTime, at, sizes, timeScale);
        }
        catch (FmpcException error)
        {
            throw model.Instance.Failure == FmiStatus.Ok
                ? new FmpcException($"{survey.Description.Source}: {error.Message}")
                : model.Instance.Error("fails at its start");
        }
    }

    private double StartOf(FmuVariable input) =>
        survey.Parameters.GetValueOrDefault(input.Name)?.Numbers is [double given] ? given : input.Start ?? 0;
}
