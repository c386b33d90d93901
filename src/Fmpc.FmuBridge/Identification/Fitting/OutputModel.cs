using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Identification;

/// <summary>The model that a search has found for one output, and how several such become one.</summary>
/// <param name="Output">The output's position in the data.</param>
/// <param name="Problem">Its data, with the noise that they show.</param>
/// <param name="Fit">The result.</param>
/// <param name="WasCutShort">Whether the time ran out during the search.</param>
internal sealed record OutputModel(int Output, OutputProblem Problem, ShapeFit Fit, bool WasCutShort)
{
    public Shape Shape => Fit.Shape;

    public static OutputModel Search(Dataset data, int output, DelayRange[] delays, Budget budget)
    {
        var problem = new OutputProblem(data, output, delays);
        OutputModel free = Search(problem, output, budget.Take(problem.HasFewSteps ? 0.5 : 1));
        if (!problem.HasFewSteps)
        {
            return free;
        }

        // A step test mostly starts at rest. Both are judged with the same noise, and the simpler account wins a doubt.
        OutputModel rested = Search(problem.WithStart(isAtRest: true), output, budget);
        return new[] { free.Problem, rested.Problem }.Any(judge =>
            judge.WithStart(isAtRest: true).Fit(rested.Shape).Score <= judge.WithStart(isAtRest: false)
                .Fit(free.Shape).Score) ? rested : free;
    }

    /// <summary>
    /// One model for several outputs. An output gets states of its own only if it cannot be read from those of another.
    /// </summary>
    public static LinearModel Join(IReadOnlyList<OutputModel> outputs, double[] deadTimes)
    {
        Dataset data = outputs[0].Problem.Data;
        List<Block> blocks = [];
        var readouts = new Readout[outputs.Count];
        foreach ((int i, OutputModel output) in outputs.Index().OrderByDescending(pair => pair.Item.Shape.Order))
        {
            readouts[i] = blocks.Select(block => block.Read(output.Problem, output.Fit))
                .FirstOrDefault(readout => readout is not null)
                ?? Block.For(output.Problem, output.Fit, output.Output);
            blocks = [.. blocks.Append(readouts[i].Block).OfType<Block>().Distinct()];
        }

        (Block Block, int K)[] states =
            [.. blocks.SelectMany(block => Enumerable.Range(0, block.Order).Select(k => (block, k)))];
        int n = states.Length;
        return new LinearModel
        {
            Source = Path.GetFileName(data.Source),
            Inputs = [.. data.Inputs.Zip(deadTimes, (input, deadTime) => input with { DeadTime = deadTime })],
            Outputs = [.. outputs.Select(output => data.Outputs[output.Output])
                .Zip(readouts, (output, readout) =>
                    output with { WorkingPoint = output.WorkingPoint + readout.Offset })],
            A = CreateMatrix.Dense(n, n, (i, j) =>
                states[i].Block == states[j].Block ? states[i].Block.A[states[i].K, states[j].K] : 0),
            B = CreateMatrix.Dense(n, deadTimes.Length, (i, j) => states[i].Block.B[states[i].K, j]),
            C = CreateMatrix.Dense(outputs.Count, n, (i, j) =>
                readouts[i].Block == states[j].Block ? readouts[i].C[states[j].K] : 0),
            D = CreateMatrix.DenseOfRowArrays(readouts.Select(readout => readout.D)),
            Drift = CreateVector.Dense(n, i => states[i].Block.Drift[states[i].K]),
            Start = data.IsLog ? null : CreateVector.Dense(n, i => states[i].Block.Start[states[i].K]),
        };
    }

    /// <summary>
    /// The dead time from an input. Less than a sample is a matter of when values were read, and counts as none.
    /// </summary>
    public double DeadTime(int input) =>
        Problem.Delays[input].Assumed + Shape.Delays[input] is double delay && delay >= 0.9 * Problem.Data.FinestStep
            && Shape.Feels(input)
            ? delay
            : 0;

    /// <summary>Checks a model of this output alone, with its own dead times.</summary>
    public OutputCheck CheckAlone() =>
        new(Join([this], [.. Shape.Delays.Select((_, input) => DeadTime(input))]), 0, this);

    private static OutputModel Search(OutputProblem problem, int output, Budget budget)
    {
        var search = new ShapeSearch(problem, budget);
        ShapeFit fit = search.Run();
        return new OutputModel(output, search.Problem, fit, search.WasCutShort);
    }
}
