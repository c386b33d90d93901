using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Simulation;
using static Fmpc.Cli.Reports.RunWording;

namespace Fmpc.Cli.Reports;

/// <summary>The page that explains one run: the verdict, the pictures behind it, and the design.</summary>
internal static class RunReport
{
    public const string FileName = "report.html";

    public static void Write(RunResult run, string path)
    {
        var page = new Page($"{Path.GetFileName(run.Scenario.Path)} on {Path.GetFileName(run.Scenario.Plant.Path)}");
        var charts = new RunCharts(run);
        (string headline, Tone tone) = run.Verdict.Headline();
        page.Verdict(tone, headline, run.Warnings().Prepend(run.Explanation).Append(run.Advice()).OfType<string>());
        page.Figures(
            (Percent(run.MaxErrorRatio), "Largest share of the funnel"),
            (run.PeakInputText(), "Peak input" + (run.Scenario.Options.InputLimit is { } limit ? $" (limit {Number(limit)})" : "")),
            ($"{run.FailedSolves} of {run.Solves}", "Failed solves"),
            (Duration(run.SolveTimes.Median), "Median solve time"));
        Errors(page, charts, run.Traces);
        Outputs(page, charts, run.Traces);
        Inputs(page, charts, run.Traces);
        SolveTimes(page, charts, run);
        Design(page, run);
        if (run.Log.Count > 0)
        {
            page.Section("Log", "What the controller and the plant reported.");
            page.Listing(run.Log);
        }

        page.Save(path);
    }

    private static void Errors(Page page, RunCharts charts, RunTraces traces)
    {
        bool several = traces.Errors.Count > 1;
        page.Section(
            "Error in its funnel",
            "The error is the output minus its reference. The shaded funnel is the error that you allow at each time, "
            + "and the controller's job is to stay inside it."
            + (several ? " With several outputs, the funnel bounds the norm of their errors." : "")
            + (charts.IsScaled ? " Each error is divided by its scale." : ""));
        Chart funnel = charts.Funnel().MarkFailures(traces.Failures.Points);
        foreach ((int index, Trace error) in traces.Errors.Index())
        {
            funnel.Add($"error of {traces.Outputs[index].Name}", error.Points, Chart.Colour(index));
        }

        page.Chart(several ? funnel.Add("norm", traces.ErrorNorm.Points, Chart.Ink) : funnel);
        page.Paragraph("The same error as a share of the funnel, so that the narrow end can be read. At 100 % it touches the edge.");
        page.Chart(charts.Share().MarkFailures(traces.Failures.Points)
            .Add("size of the error", RunCharts.Percent(traces.ErrorRatio), Chart.Colour(0)));
    }

    private static void Outputs(Page page, RunCharts charts, RunTraces traces)
    {
        page.Section("Output and reference", "What the plant did, and what it was asked to do.");
        foreach ((int index, Trace output) in traces.Outputs.Index())
        {
            page.Chart(charts.Plain(output.Name, output.Unit)
                .Add(output.Name, output.Points, Chart.Colour(index))
                .Add("reference", traces.References[index].Points, Chart.Ink, Pen.Dashed));
        }
    }

    private static void Inputs(Page page, RunCharts charts, RunTraces traces)
    {
        page.Section("Input and its bounds", "What the controller applied. On the edge of the shaded range, the actuator has nothing left.");
        foreach ((int index, Trace input) in traces.Inputs.Index())
        {
            page.Chart(charts.Input(index).MarkFailures(traces.Failures.Points)
                .Add(input.Name, input.Points, Chart.Colour(index), Pen.Steps));
        }

        if (charts.InputNorm() is { } norm)
        {
            page.Chart(norm.MarkFailures(traces.Failures.Points).Add("norm", traces.InputNorm.Points, Chart.Ink, Pen.Steps));
        }
    }

    private static void SolveTimes(Page page, RunCharts charts, RunResult run)
    {
        double shift = 1e6 * run.Scenario.Options.Shift;
        page.Section(
            "Solve times",
            $"Every {Duration(shift)} (the shift) the controller plans the input anew. For real time, a solve must be quicker than that. "
            + $"On this computer it took {Duration(run.SolveTimes.Median)} in the median, "
            + $"{Duration(run.SolveTimes.P99)} at the 99th percentile and {Duration(run.SolveTimes.Max)} at most.");
        Chart chart = charts.Plain("solve time", "µs", height: 170, logarithmic: true).MarkFailures(run.Traces.Failures.Points);
        page.Chart(chart.Add("solve", run.Traces.SolveTime.Points, Chart.Colour(0), Pen.Dots)
            .Add("shift", chart.Level(shift), Chart.Ink, Pen.Dashed));
    }

    private static void Design(Page page, RunResult run)
    {
        (FunnelDesign design, FunnelMpcOptions options) = (run.Design, run.Scenario.Options);
        page.Section("Design", "The settings of the controller. What the scenario leaves open is derived from the plant and the funnel.");
        page.Table(
        [
            ["Setting", "Value", "Meaning"],
            ["Funnel ψ", $"{options.Boundary}", "The error allowed at each time"],
            ["Relative degree", $"{design.RelativeDegree}", "Integrations between input and output"],
            ["Design rule", design.Rule.ToString().ToLowerInvariant(), "How the gains and θ are chosen"],
            ["Gains", Numbers(design.Gains), "They combine the error with its derivatives"],
            ["Inner funnel θ", design.ThetaFormula, "The bound on that combination, which implies ψ"],
            ["Shift", $"{Number(options.Shift)} s", "The time between two solves"],
            ["Horizon", $"{Number(design.Horizon)} s, in pieces of {Number(design.Step)} s", "How far each solve looks ahead"],
            ["Input weight", Numbers(design.InputWeights), "The price of input against error"],
            ["Cost", Number(run.Cost), "Error and input, summed over the run"],
        ]);
        if (design.Conditions.Count > 0)
        {
            page.Table(
            [
                ["Condition of the design", "Value", "Bound", "Margin"],
                .. design.Conditions.Select(
                    condition => new[] { condition.Description, Number(condition.Value), Number(condition.Bound), Number(condition.Margin) }),
            ]);
        }
    }
}
