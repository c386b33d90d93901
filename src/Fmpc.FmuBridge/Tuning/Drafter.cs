using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>Derives a scenario's numbers from what the FMU declares and from its open-loop response.</summary>
internal sealed class Drafter
{
    /// <summary>A scenario that resolves the plant's first bend spans at most this many times that time.</summary>
    private const double ResolvedSpan = 50;

    private readonly PlantSurvey survey;
    private readonly Channel channel;
    private readonly double?[] declaredMoves;
    private readonly OpenLoopResponse response;
    private readonly Vector<double> workingInput;
    private readonly bool canHoldStart;

    /// <summary>Finds the input that holds the outputs at their start, and tries the plant there.</summary>
    /// <exception cref="FmpcException">The plant fails in every open-loop trial.</exception>
    public Drafter(PlantSurvey survey, Channel channel)
    {
        (this.survey, this.channel) = (survey, channel);
        declaredMoves = [.. channel.Outputs.Select((output, i) => DeclaredMove(output, channel.Analysis.Outputs[i]))];
        double[] sizes = [.. declaredMoves.Select(move => move ?? 1)];
        response = new OpenLoopResponse(survey, channel, channel.At, sizes);
        if (response.IsEmpty)
        {
            throw new FmpcException($"{survey.Description.Source} cannot be simulated from its start. Check its parameters and start values.");
        }

        // The holding input cancels the free motion, early enough that the plant is still linear. These are steps of Newton's method.
        workingInput = Vector<double>.Build.DenseOfArray(channel.At);
        canHoldStart = true;
        for (int round = 0; round < 3 && canHoldStart; round++)
        {
            (_, Vector<double> drift, Matrix<double> gain) = response.At((response.Fast ?? 1) / 4);
            Vector<double> hold = workingInput - Solve(gain, drift);
            bool admissible = channel.Inputs.Select((input, j) =>
                Math.Abs(Inside(input, hold[j], 0) - hold[j]) <= 0.02 * Span(input, hold[j])).All(near => near);
            Vector<double> next = hold.MapIndexed((j, value) => Inside(channel.Inputs[j], value, admissible ? 0 : 0.4));
            if (next.Zip(workingInput).All(pair => Math.Abs(pair.First - pair.Second) <= 0.02 * Math.Abs(pair.First)) && admissible)
            {
                break;
            }

            (workingInput, canHoldStart) = (next, admissible);
            response = new OpenLoopResponse(survey, channel, [.. next], sizes) is { IsEmpty: false } there ? there : response;
        }
    }

    /// <summary>A draft on the plant's slowest time scale and, if its fastest is far from that, one that resolves the fastest.</summary>
    public IEnumerable<ScenarioDraft> Drafts()
    {
        double? experiment = survey.Description.Experiment.Stop - survey.StartTime;
        double suggested = experiment > 0 ? experiment.Value / ScenarioDraft.Length : 0;
        if ((response.Fast, response.Slow) is not (double fast, double slow))
        {
            // Integrators have no time of their own. Modelica tools write a stop time of 1 when the author gave none.
            ScenarioDraft draft = Draft(suggested > 0 && experiment != 1 ? suggested : 1);
            yield return (canHoldStart ? null : Ramp(draft)) ?? draft;
            yield break;
        }

        if (!canHoldStart && Ramp(Draft(slow)) is ScenarioDraft ramp)
        {
            yield return ramp;
        }

        yield return Draft(canHoldStart ? Math.Max(slow, Math.Min(suggested, 3 * slow)) : slow);
        if (slow > ResolvedSpan * fast)
        {
            yield return Draft(ResolvedSpan * fast);
        }
    }

    private ScenarioDraft Draft(double scale)
    {
        int r = channel.Analysis.RelativeDegree;

        // The controller reads a model at least r times in a shift, and best four or eight times.
        double? grid = survey.Description.ModelExchange is null ? survey.Description.CoSimulation!.Grid * (r == 1 ? 1 : (r + 4) / 4 * 4) : null;
        scale = Math.Max(scale, 20 * (grid ?? 0));
        (double time, _, Matrix<double> gain) = response.At(Math.Min(scale, response.Slow ?? scale));
        gain *= response.Slow is null ? Math.Pow(scale / time, r) : 1;

        // A start that no admissible input can hold leaves only one reference: where the plant is heading.
        double[] moves = canHoldStart ? Moves(gain) : [.. response.At(6 * scale).Drift.Select(drift => drift == 0 ? 1 : drift)];
        Vector<double> needed = gain.Inverse().PointwiseAbs() * Vector<double>.Build.DenseOfArray(moves).PointwiseAbs();
        return new ScenarioDraft
        {
            Channel = channel,
            Measured = Measured(),
            StartTime = survey.StartTime,
            TimeScale = scale,
            Shift = Math.Clamp((response.Fast ?? scale) / (2 * r), scale / (2 * r * ResolvedSpan), scale / 20),
            Grid = grid,
            Moves = moves,
            Widths = [.. moves.Select((move, i) => Math.Max(Math.Abs(move), canHoldStart ? 2 * Swerve(i) : 0))],
            IsWave = canHoldStart && !channel.Inputs.Zip(workingInput, IsNearBound)
                .Concat(channel.Outputs.Zip(channel.Analysis.Outputs, IsNearBound)).Contains(true),
            Offsets = [.. workingInput],
            Reaches = [.. needed.Select((value, j) => Math.Min(
                (double.IsNormal(value) ? 5 * value : 1) + Math.Abs(workingInput[j] - channel.At[j]),
                Math.Abs(Room(channel.Inputs[j], workingInput[j]))))],
        };
    }

    /// <summary>The draft with references that keep moving as the outputs do. Null unless one of those settles to a constant speed.</summary>
    private ScenarioDraft? Ramp(ScenarioDraft draft)
    {
        (double late, Vector<double> far, _) = response.At(6 * draft.TimeScale);
        (double middle, Vector<double> halfway, _) = response.At(late / 2);
        Vector<double> rates = (far - halfway) / (late - middle), moves = far - (rates * late);
        double[] widths = [.. moves.Zip(rates, (move, rate) => Math.Max(Math.Abs(move), Math.Abs(rate) * draft.TimeScale))];
        return widths.All(double.IsNormal) && moves.Zip(far).Any(pair => Math.Abs(pair.First) < Math.Abs(pair.Second) / 2)
            ? draft with
            {
                Rates = [.. rates],
                Moves = [.. moves.Zip(widths, (move, width) => Math.Abs(move) > width / 100 ? move : width / 10)],
                Widths = widths,
            }
            : null;
    }

    /// <summary>For each output a move that the inputs can well make, in the direction in which there is room.</summary>
    private double[] Moves(Matrix<double> gain)
    {
        Vector<double> room = workingInput.MapIndexed((j, value) => Room(channel.Inputs[j], value));
        Vector<double> direction = gain * room.MapIndexed((j, value) =>
            IsNearBound(channel.Inputs[j], workingInput[j]) ? Math.Sign(value) / gain.Column(j).L2Norm() : 0);
        return [.. channel.Outputs.Select((output, i) =>
        {
            double reach = room.Select((value, j) => gain[i, j] == 0 ? 0 : Math.Abs(gain[i, j] * value) / 4).Max();

            // With nothing declared, a move of 1 is as good as any, unless it takes an enormous input.
            double size = declaredMoves[i]
                ?? (double.IsFinite(reach) ? reach : NominalEffect(gain, i) ?? Math.Min(1, 1000 * gain.Row(i).AbsoluteMaximum()));
            double sign = Math.Abs(direction[i]) > 0 ? direction[i] : Room(output, channel.Analysis.Outputs[i]);
            return Math.CopySign(Rounding.Down(Math.Min(Math.Max(size, 4 * Swerve(i)), reach)), sign);
        })];
    }

    /// <summary>How far an output that starts in motion runs before the holding input has brought it back.</summary>
    private double Swerve(int output) => response.DriftUntil((response.Fast ?? 1) / 4, output);

    private static double Span(FmuVariable variable, double value) => variable.Span ?? Math.Abs(value);

    /// <summary>The nearest value that keeps a share of the span from the ends of a variable's range.</summary>
    private static double Inside(FmuVariable variable, double value, double share) => Math.Min(
        Math.Max(value, variable.Min + (share * Span(variable, value)) ?? double.MinValue),
        variable.Max - (share * Span(variable, value)) ?? double.MaxValue);

    /// <summary>A move of the output that is plain to see and yet modest, as far as its range, nominal and start value tell.</summary>
    private static double? DeclaredMove(FmuVariable output, double start)
    {
        // Libraries give their types ranges such as 0 to 1e8 Pa, which say nothing about this plant.
        double? tenth = output.Max - output.Min is double range and > 0 && range < Math.Max(1e5, 100 * Math.Abs(start)) ? range / 10 : null;
        double? move = new[] { tenth, output.Nominal / 2 }.Min();
        move = Math.Abs(start) > 1e-6 * (move ?? 1) && !(move > Math.Abs(start)) ? Math.Min(move ?? double.MaxValue, Math.Abs(start) / 5) : move;

        // A temperature's size says nothing about its changes.
        return output.Unit is "K" or "degC" or "°C" or "degF" ? Math.Min(move ?? 5, 5) : move;
    }

    /// <summary>What half of the inputs' nominals do to an output.</summary>
    private double? NominalEffect(Matrix<double> gain, int output) =>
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
    private FmuVariable[] Measured() => survey.Description.ModelExchange is null
        ? [.. channel.Outputs]
        : [.. channel.Outputs.Concat(survey.SmoothOutputs(channel)).DistinctBy(output => output.Name)];
}
