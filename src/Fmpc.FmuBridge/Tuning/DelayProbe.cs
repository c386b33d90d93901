using System.Diagnostics;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>
/// Finds a dead time inside a plant, which its equations at one instant do not show. It steps an input on a fresh co-simulation, and
/// compares the outputs with those of one left alone. The answer of a lag seems to begin the later the longer one looks, and that behind
/// backlash or friction the later the smaller the step. After a dead time it begins at the same time in every case.
/// </summary>
internal sealed class DelayProbe
{
    private const int Steps = 256;

    /// <summary>The share of the outputs' size that counts as an answer, and the share of the answer at which it counts as begun.</summary>
    private const double Faint = 1e-6;

    private const double ShortestStep = 1e-6, LongestStep = 100;

    private static readonly TimeSpan Budget = TimeSpan.FromSeconds(2);

    private readonly PlantSurvey survey;
    private readonly Channel channel;
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly CancellationToken cancellation;

    private DelayProbe(PlantSurvey survey, Channel channel, CancellationToken cancellation)
    {
        this.survey = survey;
        this.channel = channel;
        this.cancellation = cancellation;
    }

    /// <summary>The dead time of each of a channel's inputs that has one, to two digits. None if the FMU has no co-simulation.</summary>
    public static IReadOnlyList<(string Input, double Time)> Find(PlantSurvey survey, Channel channel, CancellationToken cancellation)
    {
        var probe = new DelayProbe(survey, channel, cancellation);
        return survey.Package.Archive.FindBinary(FmuKind.CoSimulation, FmuPlatform.Current) is null
            ? []
            : [.. channel.Inputs.Select((input, i) => (input.Name, Time: probe.DelayOf(i))).Where(delay => delay.Time > 0)];
    }

    /// <summary>What was found, and what to write in the scenario.</summary>
    public static string Describe(IReadOnlyList<(string Input, double Time)> delays)
    {
        string found = string.Join(" and ", delays.Select(delay => FormattableString.Invariant($"'{delay.Input}' acts {delay.Time} s late")));
        string table = string.Join(", ", delays.Select(delay => FormattableString.Invariant($"{SafeText.Toml(delay.Input)} = {delay.Time}")));
        return $"The plant has a dead time: {found}. Under [model], write dead_time = {{ {table} }}, and give a model that lacks the delay.";
    }

    private double DelayOf(int input)
    {
        FmuVariable variable = channel.Inputs[input];
        double from = channel.At[input], size = variable.Span ?? Math.Max(1, Math.Abs(from));
        double rise = from + (size / 4) > variable.Max ? -size / 4 : size / 4;
        double? grid = survey.Description.CoSimulation!.Grid;
        try
        {
            for (double step = grid ?? ShortestStep; step < LongestStep && clock.Elapsed < Budget; step *= 4)
            {
                if (Onset(input, rise, step) is not { } onset)
                {
                    continue;
                }

                bool isSteady = onset > Steps / 8 * step
                    && Math.Abs(Onset(input, rise, 4 * step) - onset ?? onset) <= 6 * step
                    && Math.Abs(Onset(input, rise / 2, step) - onset ?? onset) <= 2 * step;
                return isSteady ? Rounding.ToDigits(onset - step, 2) : 0;
            }
        }
        catch (FmpcException)
        {
            // A plant that does not survive the experiment shows no dead time.
        }

        return 0;
    }

    /// <summary>The end of the first step after which an output has answered; null if none does.</summary>
    private double? Onset(int input, double rise, double step)
    {
        double[][] rest = Respond(input, 0, step), stepped = Respond(input, rise, step);
        return channel.Outputs.Select((_, output) =>
        {
            double[] answer = [.. rest.Zip(stepped, (left, pushed) => Math.Abs(pushed[output] - left[output]))];
            double largest = answer.Max();
            return largest > Faint * rest.Max(values => Math.Abs(values[output]))
                ? (Array.FindIndex(answer, value => value > Faint * largest) + 1) * step
                : (double?)null;
        }).Min();
    }

    /// <summary>The input rises after one step, since a delay is filled with the value that it first sees.</summary>
    private double[][] Respond(int input, double rise, double step)
    {
        using FmuInstance instance = survey.Package.Instantiate(FmuKind.CoSimulation, "probe", survey.Parameters);
        VariableGroup inputs = instance.Select(channel.Inputs), outputs = instance.Select(channel.Outputs);
        double[] values = [.. channel.At];
        instance.EnterInitialization(survey.StartTime);
        instance.Require(inputs.Write(values), "refuses its inputs");
        instance.ExitInitialization();
        instance.Require(instance.DoStep(survey.StartTime, step), "cannot step");
        values[input] += rise;
        instance.Require(inputs.Write(values), "refuses its inputs");
        double[][] response = new double[Steps][];
        for (int k = 0; k < Steps; k++)
        {
            cancellation.ThrowIfCancellationRequested();
            response[k] = new double[channel.Outputs.Count];
            bool works = instance.DoStep(survey.StartTime + ((k + 1) * step), step) && outputs.Read(response[k]);
            instance.Require(works && response[k].All(double.IsFinite), "cannot step");
        }

        return response;
    }
}
