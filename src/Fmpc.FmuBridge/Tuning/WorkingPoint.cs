using Fmpc.FmuBridge.Identification;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>The input that keeps the outputs at their start.</summary>
/// <param name="Choice">With its experiment repeated there: an arm that is held answers otherwise than one that
/// falls.</param>
/// <param name="Holding">That input, for all of the bench's.</param>
/// <param name="Swings">Whether it holds only for a moment, because the plant swings by itself.</param>
internal sealed record WorkingPoint(Choice Choice, double[] Holding, bool Swings)
{
    private const int Rounds = 2, Sweeps = 200;

    /// <summary>The input about which a controller will work.</summary>
    public double[] Offsets => Swings ? Choice.Test.At : Holding;

    /// <summary>The rounds are steps of Newton's method.</summary>
    public static WorkingPoint Find(Choice choice, Budget budget)
    {
        // A few inputs out of many can be followed for longer.
        if (choice.Test.IsCutShort && choice.Test.Inputs.Count > 2 * choice.Inputs.Count
            && Repeated(choice, choice.Test.At, budget.Take(1)) is { } longer && longer.Test.Reach > choice.Test.Reach)
        {
            choice = longer;
        }

        double[] holding = Cancelling(choice);
        for (int round = 0; round < Rounds && !choice.Test.IsCutShort; round++)
        {
            if (choice.Inputs.All(input =>
                Math.Abs(holding[input.Index] - choice.Test.At[input.Index]) < (round == 0 ? 0.02 : 0.002)
                    * input.Scale))
            {
                break;
            }

            if (round == 0 && StraysFurther(choice, holding, budget))
            {
                return new WorkingPoint(choice, holding, Swings: true);
            }

            if (Repeated(choice, holding, budget.Take(0.6)) is not { Test.IsCutShort: false } there)
            {
                break;
            }

            choice = there;
            holding = Cancelling(choice);
        }

        return new WorkingPoint(choice, holding, Swings: false);
    }

    /// <summary>The choice with a new experiment on its own inputs. Null if that loses an answer.</summary>
    private static Choice? Repeated(Choice choice, double[] at, Budget budget)
    {
        var test =
            new StepTest(choice.Bench, choice.Inputs, at, Chooser.SmallSteps(choice.Bench, choice.Inputs, at), budget);
        Choice there = choice with { Test = test };
        return test.HasRun
            && choice.Tracked.All(output => there.AnswersOf(output).Length >= choice.AnswersOf(output).Length)
            ? there : null;
    }

    /// <summary>Cancels the free motion as far as the ranges allow, early enough that the plant is still linear.</summary>
    private static double[] Cancelling(Choice choice)
    {
        StepTest test = choice.Test;
        double time = choice.Tracked.Min(output => TimeFor(choice, output));
        double[][] gains =
            [.. choice.Tracked.Select(output =>
                choice.Inputs.Select(input => test.Answer(input, output).At(time)).ToArray())];
        double[] weights =
            [.. gains.Select(row =>
                1 / row.Zip(choice.Inputs, (gain, input) => Math.Pow(gain * input.Scale, 2)).Sum())];
        double[] left = [.. choice.Tracked.Select(output => test.Drift(output, time))], holding = [.. test.At];

        // Least squares by one input at a time, which keeps to the ranges and copes with spare inputs.
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            foreach ((int j, CandidateInput input) in choice.Inputs.Index())
            {
                double Dot(Func<int, double> other) => gains.Select((row, i) => weights[i] * row[j] * other(i)).Sum();
                double wanted = -Dot(i => left[i]) / Dot(i => gains[i][j]);
                double change = double.IsFinite(wanted)
                    ? input.Clamp(holding[input.Index] + wanted) - holding[input.Index]
                    : 0;
                holding[input.Index] += change;
                left = [.. left.Select((drift, i) => drift + (gains[i][j] * change))];
            }
        }

        return holding;
    }

    /// <summary>
    /// Whether every output strays further with an input than without it, somewhat later than it was computed for.
    /// </summary>
    private static bool StraysFurther(Choice choice, double[] input, Budget budget)
    {
        Sampling sampling = choice.Test.SamplingFor(8 * choice.Tracked.Min(output => TimeFor(choice, output)));
        double Stray(double[] samples) => samples.Select(value => value - samples[0]).Peak();
        return choice.Bench.Hold(input, sampling, budget) is { } held
            && choice.Bench.Hold(choice.Test.At, sampling, budget) is { } free
            && choice.Tracked.All(output => Stray(held[output]) > Stray(free[output]));
    }

    private static double TimeFor(Choice choice, int output)
    {
        StepAnswer answer = choice.Strongest(output);
        double time = Math.Min(answer.OwnTime ?? 1, answer.End);
        double far = choice.Bench.Outputs[output].ModestMove(choice.Test.Start(output)) ?? double.PositiveInfinity;
        while (time > 8 * answer.Onset && Math.Abs(choice.Test.Drift(output, time)) > far)
        {
            time /= 2;
        }

        return time;
    }
}
