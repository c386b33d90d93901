using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Identification;

/// <summary>Decides what the data support, and says in words what they lack.</summary>
internal sealed class Findings(Dataset data)
{
    private const double GoodFit = 0.7;

    public List<string> Warnings { get; } = [.. data.Warnings];

    public List<string> Faults { get; } = [];

    /// <summary>A number with three digits, as messages give it.</summary>
    public static string Number(double value) => Tuning.Rounding.Text(Tuning.Rounding.ToDigits(value, 3));

    public static string Percent(double share) => Invariant($"{Math.Floor(Math.Max(share, -9.99) * 1000) / 10:0.0} %");

    /// <summary>The outputs that go into the model: all that the user named, or else those that it explains.</summary>
    /// <exception cref="FmpcException">Nothing has a lag, or no input moves a named output.</exception>
    public OutputModel[] Keep(OutputModel[] all)
    {
        OutputModel[] moved = [.. all.Where(output =>
            Enumerable.Range(0, data.Inputs.Count).Any(data.IsLog ? output.Shape.Feels : output.Problem.MayFeel))];
        string[] still = [.. all.Except(moved).Select(NameOf)];
        if (moved.Length == 0 || (data.AreOutputsNamed && still.Length > 0))
        {
            throw new FmpcException($"{data.Source}: {Names.List(still)} shows no response to {Names.List(data.Inputs.Select(input => input.Name))}. "
                + (data.IsLog
                    ? "Check that these are the right columns, and log steps of the inputs that stand out of the noise."
                    : "Choose other variables, or use --set and --range to start where the input acts."));
        }

        OutputModel[] explained = [.. moved.Where(output => data.AreOutputsNamed || output.CheckAlone().IsSupported)];
        OutputModel[] kept = explained.Any(output => output.Shape.Order > 0) ? explained : moved;
        LeaveOut("no input moves them", still);
        LeaveOut("no linear model explains them", [.. moved.Except(kept).Select(NameOf)]);
        bool isStatic = kept.All(output => output.Shape.Order == 0 && output.CheckAlone().IsSupported);
        return !isStatic ? kept : throw new FmpcException(
            $"{data.Source}: {Names.List(kept.Select(NameOf))} follows the inputs within one sample of {Number(data.FinestStep)} s, so there "
            + "is no lag to model. " + (data.IsLog ? "Log faster, or name" : "Name")
            + " an output further from the input.");
    }

    /// <summary>
    /// The positions of the inputs that go into the model: all that the user named, or else those that move something.
    /// </summary>
    public int[] KeepInputs(LinearModel model)
    {
        int[] all = [.. Enumerable.Range(0, model.Inputs.Count)];
        int[] idle = [.. all.Where(j => !Enumerable.Range(0, model.Outputs.Count).Any(i => model.Moves(j, i)))];
        int[] dropped = [.. idle.Where(j => !data.AreInputsNamed && !model.Inputs[j].IsDisturbance)];
        LeaveOut("they move no output", [.. dropped.Select(j => model.Inputs[j].Name)]);
        Warnings.AddRange(idle.Except(dropped)
            .Select(j => $"The data show no effect of '{model.Inputs[j].Name}', so it has none in the model."));
        return [.. all.Except(dropped)];
    }

    public void CompareDeadTimes(OutputModel[] outputs, double[] shared)
    {
        foreach ((int j, double deadTime) in shared.Index())
        {
            OutputModel latest = outputs.MaxBy(output => output.DeadTime(j))!;
            if (latest.DeadTime(j) > (1.1 * deadTime) + (3 * data.FinestStep))
            {
                Warnings.Add($"'{NameOf(latest)}' answers '{data.Inputs[j].Name}' after {Number(latest.DeadTime(j))} s, and another output after "
                    + $"{Number(deadTime)} s. An input has one dead time, so poles stand in for the rest. To control '{NameOf(latest)}', "
                    + "identify it alone.");
            }
        }
    }

    public void Judge(LinearModel model, IEnumerable<(OutputModel Found, OutputCheck Check)> outputs)
    {
        foreach ((OutputModel found, OutputCheck check) in outputs)
        {
            string name = NameOf(found);
            if (!check.IsSupported)
            {
                Faults.Add($"No linear model explains '{name}': the best fits {Percent(check.Fit)} of the unused data. {Cure(found)}");
            }
            else if (check.Fit < GoodFit)
            {
                Warnings.Add($"The model fits only {Percent(check.Fit)} of '{name}'. {Cure(found)}");
            }

            if (data.IsLog)
            {
                JudgeLog(found);
            }
            else if (model.Outputs.Single(output => output.Name == name).Range is var (low, high)
                && check.MissedDrift > (high - low) / 5)
            {
                Warnings.Add($"By itself '{name}' moves by {Number(check.OwnDrift)}, and the model misses up to {Number(check.MissedDrift)} "
                    + "of that. A controller takes it for a load.");
            }

            if (found.Problem.Data.LongestDuration < data.LongestDuration)
            {
                Warnings.Add($"The model of '{name}' is checked for {Number(found.Problem.Data.LongestDuration)} s ahead. In longer "
                    + "experiments the plant was not linear.");
            }

            if (found.WasCutShort)
            {
                Warnings.Add($"The time ran out in the search for '{name}'. A higher order may fit better: allow more with --time.");
            }
        }
    }

    private void JudgeLog(OutputModel found)
    {
        double slowest =
            found.Shape.Poles.Where(pole => pole != 0).Select(pole => 1 / pole.Magnitude).DefaultIfEmpty().Max();
        if (slowest > data.LongestDuration / 4)
        {
            Warnings.Add($"'{NameOf(found)}' has a time constant of about {Number(slowest)} s, and the log covers {Number(data.LongestDuration)} s. "
                + "Its steady gain is uncertain until a log is five times as long as that constant.");
        }

        foreach ((int j, ModelSignal input) in data.Inputs.Index())
        {
            if (found.Shape.Degrees[j] == 0 && !input.IsDisturbance && data.Delays[found.Output][j].Least == 0)
            {
                Warnings.Add($"'{input.Name}' and '{NameOf(found)}' move together within a sample. If a controller made the input from "
                    + "the output, this may be its inverse and not the plant: log with steps of the set point, or in manual mode.");
            }
        }
    }

    private string Cure(OutputModel found) => !data.IsLog
        ? "The plant is far from linear here, or changes with time. Narrow --range, or choose another working point with --set."
        : found.Fit.Errors.Smoothness() < 0.3 && found.Problem.Noise.Load < 0.01
            ? "What is left is noise. Make the inputs' steps larger, or hold them longer."
            : "What is left is not noise: an input is missing (name it with --disturbance), or the plant is unstable or far from linear.";

    private string NameOf(OutputModel output) => data.Outputs[output.Output].Name;

    private void LeaveOut(string reason, string[] names)
    {
        if (names.Length > 0)
        {
            Warnings.Add($"Left out, since {reason}: {Names.List(names)}.");
        }
    }
}
