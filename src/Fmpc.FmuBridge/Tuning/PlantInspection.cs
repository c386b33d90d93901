using Fmpc.Controller;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>What <c>fmpc inspect</c> finds out by running an FMU.</summary>
/// <param name="Channel">The inputs and outputs that <c>fmpc init</c> would try first, or else the likeliest actuator
/// and the first output.</param>
/// <param name="Pairs">Single inputs against single outputs.</param>
/// <param name="Delays">The dead times inside the plant.</param>
/// <param name="IsCutShort">Whether the time ran out before all was looked at.</param>
internal sealed record PlantInspection(
    Channel Channel, IReadOnlyList<Pair> Pairs, IReadOnlyList<(string Input, double Time)> Delays, bool IsCutShort)
{
    /// <summary>What the experiments showed that the analysis at the start cannot, a sentence or two each.</summary>
    public IReadOnlyList<string> Remarks { get; init; } = [];

    /// <summary>Whether the outputs answer steps, although the analysis at the start finds no response.</summary>
    public bool AnswersLater { get; init; }

    /// <exception cref="FmpcException">The FMU cannot predict or cannot be run, or has nothing to drive or to
    /// track.</exception>
    public static PlantInspection Of(PlantSurvey survey, Budget budget, Action<string> report)
    {
        if (!survey.CanPredict)
        {
            throw new FmpcException(
                $"{SteppedFmuModel.Refusal(survey.Description, "")} 'fmpc init' identifies a linear model for that by itself.");
        }

        var chooser = new Chooser(survey, budget.Take(0.8), report);
        Choice? choice = chooser.Choices().FirstOrDefault();
        int count = Math.Max(1, survey.NamesInputs ? survey.Inputs.Count : survey.NamedOutputCount);
        IReadOnlyList<FmuVariable> inputs = choice?.InputVariables ?? [.. survey.RankedInputs.Take(count)];
        IReadOnlyList<FmuVariable> outputs =
            choice?.Outputs
                ?? [.. survey.OutputSets()[0].Take(survey.NamedOutputCount > 0 ? survey.NamedOutputCount : count)];
        report($"Analysing {Channel.TitleOf(inputs, outputs)}.");
        Channel channel = new Analyser(survey, budget.Take(0.7)).Of(inputs, outputs);
        IReadOnlyList<(string, double)> delays = choice is null ? [] : DelayProbe.Find(choice, budget.Take(0.5));
        report("Analysing each input alone.");
        Budget rest = budget.Take(1);
        double slowness = choice is null ? 0 : choice.CostOfControlling(choice.Test.Reach) / choice.Test.Reach;
        string?[] remarks =
        [
            choice is null ? $"'fmpc init' finds no task here. {chooser.Obstacle()}" : null,
            .. choice?.Inputs.Where(input => input.IsRangeFound).Select(input => input.Window) ?? [],
            chooser.Breakdown,
            slowness < 1 ? null
                : "It simulates slowly: a controller that predicts with it may take about "
                    + $"{Rounding.Seconds(Rounding.Nearest(slowness))} for each second. 'fmpc init' then tries a "
                    + "short task, or a linear model.",
        ];
        return new PlantInspection(channel, new Analyser(survey, rest).Pairs(channel), delays, rest.IsSpent)
        {
            Remarks = [.. remarks.OfType<string>()],
            AnswersLater = choice is not null && channel.Analysis.Verdict == PlantVerdict.NoResponse,
        };
    }
}
