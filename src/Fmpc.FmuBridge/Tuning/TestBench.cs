using System.Numerics;
using Fmpc.Controller;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>The open-loop runs of a survey, on one set of outputs.</summary>
internal sealed class TestBench
{
    private readonly PlantSurvey survey;
    private readonly FmuBench bench;

    /// <exception cref="FmpcException">The FMU cannot be loaded.</exception>
    public TestBench(PlantSurvey survey, IReadOnlyList<FmuVariable> inputs, IReadOnlyList<FmuVariable> outputs,
        double startTime,
        Action<string> report)
    {
        this.survey = survey;
        bench = new FmuBench(survey.Package, new IdentifyRequest
        {
            Inputs = [.. inputs.Select(input => input.Name)],
            Outputs = [.. outputs.Select(output => output.Name)],
            Parameters = survey.Parameters,
            StartTime = startTime,
        });
        Inputs = [.. inputs.Select((input, j) => new CandidateInput(input, j, bench.Rest[j]))];
        Report = report;
    }

    public IReadOnlyList<CandidateInput> Inputs { get; }

    public IReadOnlyList<FmuVariable> Outputs => bench.Outputs;

    /// <summary>Is told what has been done, in a line.</summary>
    public Action<string> Report { get; }

    /// <summary>Whether the FMU runs as a co-simulation.</summary>
    public bool IsStepped => FmuModel.KindOf(survey.Package.Archive, FmuPlatform.Current) == FmuKind.CoSimulation;

    public double? Grid => bench.Grid;

    public double? SuggestedStep => bench.SuggestedStep;

    /// <summary>
    /// The time after which no further lag is looked for. A long run in small fixed steps is dear, so there the author
    /// is trusted.
    /// </summary>
    public double LongEnough => (Grid is null ? null : 4 * survey.SuggestedDuration) ?? 1e5;

    public double LastCost => bench.LastCost;

    /// <summary>Why the last run that failed did.</summary>
    public FmpcException? Failure => bench.Failure;

    /// <summary>The share of an output's size that rounding may change.</summary>
    public double Precision(int output) => Outputs[output].Type == VariableType.Float32 ? 1e-6 : 1e-13;

    /// <summary>The samples of each output under constant inputs. Null if the FMU fails or the time runs out.</summary>
    /// <exception cref="FmpcException">The FMU cannot be initialised.</exception>
    public double[][]? Hold(double[] at, Sampling sampling, Budget budget) =>
        bench.Run(sampling, Moves(at, sampling), budget);

    /// <summary>
    /// What a step of one input adds to the samples of <see cref="Hold"/>, counted from the step. That comes at least a
    /// sample after the start, since a delay is filled with the value that it first sees.
    /// </summary>
    public double[][]? Step(
        double[] at, CandidateInput input, double step, Sampling sampling, double[][] held, Budget budget, int from = 1)
    {
        double[][] moves = Moves(at, sampling);
        Array.Fill(moves[input.Index], moves[input.Index][0] + step, from, sampling.Count - from);
        return bench.Run(sampling, moves, budget)?.Zip(held, (moved, free) => moved.Minus(free)[from..]).ToArray();
    }

    /// <summary>The poles at an input that are not at 0. Null if they cannot be known.</summary>
    public Complex[]? Poles(double[] at)
    {
        try
        {
            using FmuModel? model =
                IsStepped ? null : survey.Open([.. Inputs.Select(input => input.Variable)], [], ModelHabits.Plain);
            return model is null ? null
                : PlantAnalysis.Of(model, survey.StartTime, at, [.. Inputs.Select(input => input.Scale)]).Poles?
                    .Where(pole => pole.Magnitude > 1e-8).ToArray();
        }
        catch (FmpcException)
        {
            return null;
        }
    }

    private double[][] Moves(double[] at, Sampling sampling) =>
        [.. at.Zip(bench.Rest, (value, rest) => Series.Constant(value - rest, sampling.Count))];
}
