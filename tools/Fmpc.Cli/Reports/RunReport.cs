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

    /// <summary>The table lists every promise. Those that broke are drawn first.</summary>
    private const int MostPromisesDrawn = 48;
    private const int MostSharesDrawn = 6;

    public static void Write(RunResult run, string path)
    {
        var page = new Page($"{Path.GetFileName(run.Scenario.Path)} on {Path.GetFileName(run.Scenario.Plant.Path)}");
        var charts = new RunCharts(run);
        (string headline, Tone tone) = run.Headline();
        page.Verdict(tone, headline, new[] { run.Explanation }.Concat(run.DesignWarnings).Concat(run.Warnings())
            .Append(run.Advice()).OfType<string>());
        page.Figures([.. Figures(run)]);
        Promises(page, charts, run);
        if (run.HasOneFunnelOnly() && run.Scenario.Options.Settle is null && run.Scenario.Options.Enable is null)
        {
            Errors(page, charts, run.Traces);
        }
        else
        {
            Shares(page, charts, run);
        }

        Inputs(page, charts, run.Traces);
        Trace[] learned = [.. run.Traces.Others.TakeLast(run.Learned.Count)];
        Learned(page, charts, learned);
        Others(page, charts, run.Traces with { Others = [.. run.Traces.Others.Except(learned)] });
        SolveTimes(page, charts, run);
        Design(page, run);
        if (run.Log.Count > 0)
        {
            page.Section("Log", "What the controller and the plant reported.");
            page.Listing(run.Log);
        }

        page.Save(path);
    }

    private static IEnumerable<(string Value, string Label)> Figures(RunResult run)
    {
        if (run.Traces.Outputs.Count > 0)
        {
            yield return (Percent(run.MaxErrorRatio), "Largest share of the funnel");
        }

        if (run.InputCost is { } cost)
        {
            yield return (Number(cost), "Cost of the inputs");
        }

        yield return (run.PeakInputText(),
            "Peak input" + (run.Scenario.Options.InputLimit is { } limit ? $" (limit {Number(limit)})" : ""));
        yield return ($"{run.FailedSolves} of {run.Solves}", "Failed solves");
        yield return (Duration(run.SolveTimes.Median), "Median solve time");
    }

    private static void Promises(Page page, RunCharts charts, RunResult run)
    {
        page.Section(
            "Promises",
            "Each variable inside the shaded band that was promised for it. The run checks every promise."
            + (run.Scenario.Options.Settle is { } settle
                ? $" For {Number(settle)} s after a change of set point, one side is open." : ""));
        page.Table(
        [
            ["Promise", "In this run", "Guarantee"],
            .. run.Promises.Select(result => new[]
            {
                result.Promise.Title(),
                result.Outcome()
                    + (result.Obstacles.Count > 0 ? $". In the way: {string.Join(", ", result.Obstacles)}" : ""),
                result.Promise.Coverage(),
            }),
        ]);
        foreach (PromiseResult result in run.Promises.OrderBy(result => result.BrokenAt is null)
            .Take(MostPromisesDrawn))
        {
            bool isFunnel = result.Promise.Rank == PromiseRank.Funnel;
            foreach ((int output, BandTraces band) in result.Promise.Outputs.Zip(result.Traces.Bands))
            {
                Chart chart = charts.Banded(band, isFunnel ? "funnel" : "limit")
                    .Add(band.Value.Name, band.Value.Points, Chart.Colour(output));
                page.Chart(isFunnel ? chart.Add("reference", run.Traces.References[output].Points, Chart.Ink,
                    Pen.Dashed) : chart);
            }
        }
    }

    private static void Shares(Page page, RunCharts charts, RunResult run)
    {
        page.Section(
            "Share of each promise",
            "How much of its band each promise used, so that a narrow band can be read. At 100 % a variable touches the edge. "
            + "A limit with one side counts from the farthest that its variable has been from it.");
        Chart chart = charts.Share().MarkFailures(run.Traces.Failures.Points);
        foreach (PromiseResult result in run.Promises.OrderByDescending(result => result.MaxShare)
            .Take(MostSharesDrawn))
        {
            chart.Add(result.Promise.Title(), RunCharts.Percent(result.Traces.Share),
                Chart.Colour(result.Promise.Outputs[0]));
        }

        page.Chart(chart);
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

    private static void Learned(Page page, RunCharts charts, Trace[] estimates)
    {
        if (estimates.Length > 0)
        {
            page.Section("Learned parameters",
                "What the model predicted with. A parameter that the measurements do not show stays as it starts.");
        }

        foreach (Trace trace in estimates)
        {
            page.Chart(charts.Plain(trace.Name, trace.Unit, height: 130)
                .Add(trace.Name, trace.Points, Chart.Colour(0)));
        }
    }

    private static void Others(Page page, RunCharts charts, RunTraces traces)
    {
        if (traces.Others.Count == 0)
        {
            return;
        }

        page.Section("Other variables and signals",
            "What else was measured, without its noise, and what acted from outside. Nothing is promised of these.");
        Dictionary<string, Trace> byName =
            traces.Others.DistinctBy(trace => trace.Name).ToDictionary(trace => trace.Name);
        Trace? ForecastOf(Trace trace) => byName.GetValueOrDefault($"forecast.{trace.Name}");
        foreach (Trace trace in traces.Others.Except(traces.Others.Select(ForecastOf)).OfType<Trace>())
        {
            Chart chart =
                charts.Plain(trace.Name, trace.Unit, height: 130).Add(trace.Name, trace.Points, Chart.Colour(0));
            page.Chart(ForecastOf(trace) is { } forecast ? chart.Add("forecast", forecast.Points, Chart.Ink,
                Pen.Dashed) : chart);
        }
    }

    private static void Inputs(Page page, RunCharts charts, RunTraces traces)
    {
        page.Section("Input and its bounds",
            "What the controller applied. On the edge of the shaded range, the actuator has nothing left.");
        foreach ((int index, Trace input) in traces.Inputs.Index())
        {
            page.Chart(charts.Input(index).MarkFailures(traces.Failures.Points)
                .Add(input.Name, input.Points, Chart.Colour(index), Pen.Steps));
        }

        if (charts.InputNorm() is { } norm)
        {
            page.Chart(norm.MarkFailures(traces.Failures.Points)
                .Add("norm", traces.InputNorm.Points, Chart.Ink, Pen.Steps));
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
        Chart chart =
            charts.Plain("solve time", "µs", height: 170, logarithmic: true).MarkFailures(run.Traces.Failures.Points);
        page.Chart(chart.Add("solve", run.Traces.SolveTime.Points, Chart.Colour(0), Pen.Dots)
            .Add("shift", chart.Level(shift), Chart.Ink, Pen.Dashed));
    }

    private static void Design(Page page, RunResult run)
    {
        (FunnelDesign design, FunnelMpcOptions options) = (run.Design, run.Scenario.Options);
        page.Section("Design",
            "The settings of the controller. What the scenario leaves open is derived from the plant and the funnel."
            + (options.Boundaries?.Count > 1
                ? " The gains and θ are those of the funnel with the highest relative degree." : ""));
        page.Table(
        [
            ["Setting", "Value", "Meaning"],
            .. run.Traces.Outputs.Count == 0 ? [] : new string[][]
            {
                ["Funnel ψ", string.Join("; ", options.Boundaries ?? [options.Boundary]),
                    "The error allowed at each time"],
                ["Relative degree", $"{design.RelativeDegree}", "Integrations between input and output"],
                ["Design rule", design.Rule.ToString().ToLowerInvariant(), "How the gains and θ are chosen"],
                ["Gains", Numbers(design.Gains), "They combine the error with its derivatives"],
                ["Inner funnel θ", design.ThetaFormula, "The bound on that combination, which implies ψ"],
            },
            ["Shift", $"{Number(options.Shift)} s", "The time between two solves"],
            ["Horizon", design.HorizonText(" s"), "How far each solve looks ahead"],
            .. options.DeadTime is not { } delays ? [] : new string[][]
            {
                ["Dead time", $"{Numbers(delays)} s", "How late the controller expects each input to act"],
            },
            .. options.InputRate is not { } rates ? [] : new string[][]
            {
                ["Input rate", $"{Numbers(rates)} per s", "How fast each input may move"],
            },
            ["Input weight", Numbers(design.InputWeights), "The price of input against error"],
            ["Cost", Number(run.Cost), "Error and input, summed over the run"],
        ]);
        if (design.Conditions.Count > 0)
        {
            page.Table(
            [
                ["Condition of the design", "Value", "Bound", "Margin"],
                .. design.Conditions.Select(
                    condition =>
                        new[] { condition.Description, Number(condition.Value), Number(condition.Bound),
                            Number(condition.Margin) }),
            ]);
        }
    }
}
