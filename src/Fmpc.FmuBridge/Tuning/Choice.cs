using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>Inputs to drive and outputs to track, with the experiment that speaks for them.</summary>
/// <param name="Bench">Where it was made.</param>
/// <param name="Test">It has stepped these inputs, and maybe more.</param>
/// <param name="Inputs">What to drive.</param>
/// <param name="Tracked">Positions among the bench's outputs.</param>
internal sealed record Choice(
    TestBench Bench, StepTest Test, IReadOnlyList<CandidateInput> Inputs, IReadOnlyList<int> Tracked)
{
    /// <summary>
    /// About how many times a controller simulates each moment of a run for each input, with a co-simulation.
    /// </summary>
    private const int Replays = 300;

    public IReadOnlyList<FmuVariable> InputVariables => [.. Inputs.Select(input => input.Variable)];

    public IReadOnlyList<FmuVariable> Outputs => [.. Tracked.Select(output => Bench.Outputs[output])];

    public string Title => Channel.TitleOf(InputVariables, Outputs);

    /// <summary>About the seconds of a run in which the co-simulation predicts; 0 for Model Exchange.</summary>
    public double CostOfControlling(double duration) =>
        Bench.IsStepped ? Replays * Inputs.Count * Test.CostOf(duration) : 0;

    /// <summary>An output's answers to those of the inputs that reach it.</summary>
    public StepAnswer[] AnswersOf(int output) =>
        [.. Inputs.Select(input => Test.Answer(input, output)).Where(answer => answer.Responds)];

    /// <summary>The answer to the input that does most to an output, over the time for which all answers are known.</summary>
    public StepAnswer Strongest(int output)
    {
        double end = AnswersOf(output).Min(answer => answer.End);
        return Test.Answer(Inputs.MaxBy(input => Test.Answer(input, output).PeakUntil(end) * input.Scale)!, output);
    }
}
