using System.Numerics;
using Fmpc.Cli.Shell;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Simulation;
using static Fmpc.FmuBridge.Identification.Findings;

namespace Fmpc.Cli.Reports;

/// <summary>An identified model and its check, on the terminal and as a page with plots.</summary>
internal static class IdentifyReport
{
    private const string Faded = "#a9b3bd";

    public static void Show(Identified result, Terminal terminal)
    {
        terminal.Line(Title(result));
        terminal.Line(string.Join('\n', result.Data.Notes) + "\n");
        terminal.Table(Inputs(result.Model));
        terminal.Line();
        terminal.Table(Outputs(result));
        terminal.Line(Zeros(result) is string zeros ? $"\n{zeros}\n" : "");
        result.Warnings.ToList().ForEach(terminal.Warning);
        result.Faults.ToList().ForEach(terminal.Error);
        terminal.Line(Headline(result) + ".", ToneOf(result));
    }

    public static void Write(Identified result, string path)
    {
        Dataset data = result.Data;
        var page = new Page(Title(result));
        page.Verdict(ToneOf(result), Headline(result), [.. result.Faults, .. result.Warnings, .. data.Notes]);
        page.Table(Inputs(result.Model));
        page.Table(Outputs(result));
        page.Paragraph($"The fit is 1 − ‖plant − model‖ / ‖plant − its mean‖, so noise lowers it too. {Zeros(result)}");
        foreach ((int r, Recording unused) in data.Unused.Index()
            .Where(run => result.Outputs.Any(output => output.Check.Unused.Contains(run.Item))))
        {
            page.Section(
                data.IsLog ? $"The log{(data.Unused.Length > 1 ? $", part {r + 1}" : "")}"
                    : $"A check over {Number(unused.Duration)} s",
                data.IsLog
                    ? "The model was fitted to the grey part. On the blue part it runs from the inputs alone; only its start is chosen to suit."
                    : "An experiment that was not used for the fit. Each output is shown as its change from a run in which no input moves.");
            foreach (OutputCheck check in result.Outputs.Select(output => output.Check)
                .Where(check => check.Unused.Contains(unused)))
            {
                ModelSignal output = data.Outputs[check.Output];
                double level = data.IsLog ? output.WorkingPoint : 0;
                double[] measured = unused.Outputs[check.Output];
                Chart chart = ChartOf(output, unused, 200);
                if (data.IsLog)
                {
                    double[] all = [.. measured.Zip(data.Used[r].Outputs[check.Output], (own, used) =>
                        double.IsNaN(own) ? used : own)];
                    chart.Add("used for the fit", Points(unused, all, level), Faded);
                }

                double[] simulated = [.. check.Simulated[Array.IndexOf(check.Unused, unused)]
                    .Zip(measured, (value, known) => double.IsNaN(known) ? known : value)];
                page.Chart(chart.Add("plant, not used", Points(unused, measured, level), Chart.Colour(0))
                    .Add("model", Points(unused, simulated, level), Chart.Colour(1),
                        data.IsLog ? Pen.Line : Pen.Dashed));
            }

            foreach ((ModelSignal input, double[]? samples) in data.Inputs.Zip(unused.Inputs)
                .Where(input => input.Second is not null))
            {
                page.Chart(ChartOf(input, unused, 130)
                    .Add(input.Name, Points(unused, samples!, input.WorkingPoint), Chart.Ink, Pen.Steps));
            }
        }

        page.Save(path);
    }

    private static string Title(Identified result) =>
        $"A linear model of {result.Model.Source} with {result.Model.StateCount} state{(result.Model.StateCount == 1 ? "" : "s")}";

    private static string Headline(Identified result) => !result.IsSupported
        ? "The data do not support a model"
        : $"The model fits {(result.Outputs.Count > 1 ? "at least " : "")}{Percent(result.Outputs.Min(output => output.Check.Fit))} of the unused data";

    private static Tone ToneOf(Identified result) =>
        !result.IsSupported ? Tone.Bad : result.Warnings.Count > 0 ? Tone.Doubtful : Tone.Good;

    private static IEnumerable<string[]> Inputs(LinearModel model) =>
    [
        ["Input", "Working point", "Range tried", "Dead time"],
        .. model.Inputs.Select(string[] (input) =>
        [
            Label(input) + (input.IsDisturbance ? ", measured" : ""), Exact(input.WorkingPoint, input),
            $"{Exact(input.Range!.Value.Low, input)} to {Exact(input.Range.Value.High, input)}",
            input.DeadTime > 0 ? $"{Number(input.DeadTime)} s" : "none",
        ]),
    ];

    private static IEnumerable<string[]> Outputs(Identified result) =>
    [
        ["Output", "Working point", "Fit", "RMS error", "Time constants"],
        .. result.Model.Outputs.Zip(result.Outputs, string[] (signal, output) =>
        [
            Label(signal), Exact(signal.WorkingPoint, signal), Percent(output.Check.Fit), Number(output.Check.Error),
            string.Join(", ", output.Found.Shape.Poles.OrderBy(pole => pole.Magnitude).Select(Mode)
                .DefaultIfEmpty("none")),
        ]),
    ];

    private static string Mode(Complex pole) => pole == 0 ? "integrator"
        : pole.Imaginary == 0 ? $"{Number(1 / pole.Magnitude)} s{(pole.Real > 0 ? " (unstable)" : "")}"
        : pole.Real < -0.9 * pole.Magnitude ? $"{Number(1 / pole.Magnitude)} s twice"
        : $"period {Number(2 * Math.PI / pole.Magnitude)} s at damping {Number(Math.Round(-pole.Real / pole.Magnitude, 3))}";

    private static string? Zeros(Identified result) =>
        result.UnstableZero is Complex zero
            ? $"It has an unstable zero at {Number(zero.Real)}{(zero.Imaginary > 0 ? $" ± {Number(zero.Imaginary)}j" : "")} 1/s: "
                + $"no controller can move all outputs freely in less than about {Number(1 / zero.Magnitude)} s."
            : null;

    private static string Label(ModelSignal signal) =>
        string.IsNullOrEmpty(signal.Unit) ? signal.Name : $"{signal.Name} [{signal.Unit}]";

    /// <summary>A value with the digits that matter against the signal's range.</summary>
    private static string Exact(double value, ModelSignal signal) => signal.Range is var (low, high) && high > low
        ? FmuBridge.Tuning.Rounding.Text(FmuBridge.Tuning.Rounding.Against(value, high - low))
        : Number(value);

    private static Chart ChartOf(ModelSignal signal, Recording recording, int height) =>
        new(Label(signal), recording.Start, recording.Start + recording.Duration) { Height = height };

    private static IReadOnlyList<TracePoint> Points(Recording recording, double[] samples, double level)
    {
        var trace = new Trace("");
        for (int k = 0; k < samples.Length; k++)
        {
            trace.Add(recording.Start + (k * recording.Step), level + samples[k]);
        }

        return trace.Points;
    }
}
