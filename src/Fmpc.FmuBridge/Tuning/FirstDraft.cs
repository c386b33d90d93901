using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>Derives a scenario's numbers from what the FMU declares and from its open-loop response.</summary>
internal static class FirstDraft
{
    /// <exception cref="FmpcException">The plant fails in every open-loop trial.</exception>
    public static ScenarioDraft For(PlantSurvey survey, Channel channel)
    {
        int r = channel.Analysis.RelativeDegree;
        double[] start = [.. channel.Inputs.Select(survey.StartOf)];
        double?[] declared = [.. channel.Outputs.Select((output, i) => DeclaredMove(output, channel.Analysis.Outputs[i]))];
        var response = new OpenLoopResponse(survey, channel, start, [.. declared.Select(move => move ?? 1)]);
        if (response.IsEmpty)
        {
            throw new FmpcException($"{survey.Description.Source} cannot be simulated from its start. Check its parameters and start values.");
        }

        FmuInterface? stepped = survey.Description.ModelExchange is null ? survey.Description.CoSimulation : null;
        double? grid = stepped?.FixedStep ?? stepped?.InternalStep;
        double duration = survey.Description.Experiment.Stop - survey.StartTime is double given and > 1 ? given : ScenarioDraft.Length;
        double scale = Math.Max(response.Slow ?? duration / ScenarioDraft.Length, 20 * (grid ?? 0));

        // The input that holds the start cancels the free motion, early enough that the plant is still linear.
        (_, Vector<double> drift, Matrix<double> early) = response.At((response.Fast ?? scale) / 4);
        Vector<double> wanted = Vector<double>.Build.DenseOfArray(start) - Solve(early, drift);
        Vector<double> hold = wanted.MapIndexed((j, value) => Math.Min(Math.Max(value, channel.Inputs[j].Min ?? value), channel.Inputs[j].Max ?? double.MaxValue));
        (double time, _, Matrix<double> gain) = response.At(scale);
        gain *= Math.Pow(Math.Max(1, scale / time / 2), response.Slow is null ? r : 0);

        // An input near one end of its range can move the outputs only one way.
        Vector<double> room = hold.MapIndexed((j, value) => Room(channel.Inputs[j], value));
        Vector<double> reach = gain * room.Map(value => double.IsFinite(value) ? value : 0);
        bool[] oneSided = [.. channel.Inputs.Select((input, j) => IsNearBound(input, hold[j]))];
        Vector<double> direction = gain * room.MapIndexed((j, value) => oneSided[j] ? Math.Sign(value) / gain.Column(j).L2Norm() : 0);
        double[] moves = [.. channel.Outputs.Select((output, i) =>
        {
            double size = declared[i] ?? (reach[i] != 0 ? Math.Abs(reach[i]) / 4 : NominalEffect(channel, gain, i) ?? 1);
            size = reach[i] != 0 && room.All(double.IsFinite) ? Math.Min(size, Math.Abs(reach[i]) / 4) : size;
            return Math.CopySign(size, direction[i] != 0 ? direction[i] : Room(output, channel.Analysis.Outputs[i]));
        })];

        Matrix<double> effort = gain.Inverse().PointwiseAbs();
        Vector<double> needed = effort * Vector<double>.Build.DenseOfArray(moves).PointwiseAbs();
        return new ScenarioDraft
        {
            Channel = channel,
            Measured = Measured(survey, channel),
            StartTime = survey.StartTime,
            TimeScale = scale,
            Shift = Math.Min(scale / 20, r == 1 ? scale : (response.Fast ?? scale) / (2 * r)),
            Grid = grid,
            Moves = moves,
            IsWave = !oneSided.Contains(true) && !channel.Outputs.Where((output, i) => IsNearBound(output, channel.Analysis.Outputs[i])).Any(),
            Width = 0.1,
            Offsets = [.. hold],
            Reaches = [.. needed.Select((value, j) => (double.IsNormal(value) ? 5 * value : 1) + Math.Abs(hold[j] - start[j]))],
        };
    }

    /// <summary>A move of the output that is plain to see and yet modest, as far as its range, nominal and start value tell.</summary>
    private static double? DeclaredMove(FmuVariable output, double start)
    {
        double? move = output.Max - output.Min is double range and > 0 ? range / 10 : output.Nominal / 2;
        move = Math.Abs(start) > 1e-6 * (move ?? 1) && !(move > Math.Abs(start)) ? Math.Min(move ?? double.MaxValue, Math.Abs(start) / 5) : move;

        // A temperature's size says nothing about its changes.
        return output.Unit is "K" or "degC" or "°C" or "degF" ? Math.Min(move ?? 5, 5) : move;
    }

    /// <summary>What half of the inputs' nominals do to an output.</summary>
    private static double? NominalEffect(Channel channel, Matrix<double> gain, int output) =>
        channel.Inputs.Select((input, j) => Math.Abs(gain[output, j]) * (input.Nominal ?? 0) / 2).Max() is double effect and > 0 ? effect : null;

    /// <summary>The distance to the farther end of a variable's range, with its sign.</summary>
    private static double Room(FmuVariable variable, double value) =>
        Math.MaxMagnitude((variable.Max ?? double.PositiveInfinity) - value, (variable.Min ?? double.NegativeInfinity) - value);

    private static bool IsNearBound(FmuVariable variable, double value)
    {
        double margin = variable.Max - variable.Min is double range ? range / 8 : 1e-3 * (variable.Nominal ?? Math.Max(Math.Abs(value), 1e-3));
        return value - variable.Min <= margin || variable.Max - value <= margin;
    }

    private static Vector<double> Solve(Matrix<double> matrix, Vector<double> right) =>
        matrix.Solve(right) is var solution && solution.All(double.IsFinite) ? solution : right * 0;

    /// <summary>The outputs that the survey has seen, without those that jump with an input, which tell little about the state.</summary>
    private static FmuVariable[] Measured(PlantSurvey survey, Channel channel) => survey.Description.ModelExchange is null
        ? [.. channel.Outputs]
        : [.. channel.Outputs.Concat(survey.SmoothOutputs(channel)).DistinctBy(output => output.Name)];
}
