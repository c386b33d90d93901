using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Simulation;

namespace Fmpc.Cli.Reports;

/// <summary>The empty charts of a run: its time span, its units, its funnel and its bounds.</summary>
internal sealed class RunCharts(RunResult run)
{
    /// <summary>A bound this many times the peak input would flatten the curve, and is left out of the picture.</summary>
    private const double FarBound = 8;

    private readonly FunnelMpcOptions options = run.Scenario.Options;

    public bool IsScaled => options.OutputScale?.Any(scale => scale != 1) == true;

    public Chart Plain(string name, string? unit, int height = 200, bool logarithmic = false)
    {
        SimulationSettings span = run.Scenario.Simulation;
        double stop = run.EndTime > span.Start ? run.EndTime : span.Stop;
        return new(string.IsNullOrEmpty(unit) ? name : $"{name} [{unit}]", span.Start,
            stop)
        { Height = height, Logarithmic = logarithmic };
    }

    public Chart Funnel()
    {
        IReadOnlyList<TracePoint> boundary = run.Traces.Boundary.Points;
        return Plain(IsScaled ? "error / scale" : "error", IsScaled ? null : run.Traces.Outputs.SharedUnit(),
            height: 260)
            .Band("funnel: the error allowed", [.. boundary.Select(point => point with { Value = -point.Value })],
                boundary);
    }

    /// <summary>A variable inside what a promise allowed it.</summary>
    public Chart Banded(BandTraces band, string label) =>
        Plain(band.Value.Name, band.Value.Unit).Band(label, band.Lower.Points, band.Upper.Points);

    public Chart Share() => run.HasOneFunnelOnly()
        ? Plain("share of the funnel", "%", height: 170).Band("inside the funnel", 0, 100)
        : Plain("share used", "%", height: 170).Band("kept", 0, 100);

    public static TracePoint[] Percent(Trace ratio) =>
        [.. ratio.Points.Select(point => point with { Value = 100 * point.Value })];

    public Chart Input(int index)
    {
        Trace input = run.Traces.Inputs[index];
        double limit = options.InputLimit ?? double.PositiveInfinity;
        return Bounded(Plain(input.Name, input.Unit), input, Math.Max(-limit, Entry(options.InputMin) ?? -limit),
            Math.Min(limit, Entry(options.InputMax) ?? limit));

        double? Entry(IReadOnlyList<double>? bounds) => bounds?.EntryFor(index);
    }

    /// <summary>The chart for the norm of several inputs, or null if that is not bounded.</summary>
    public Chart? InputNorm() => run.Traces.Inputs.Count > 1 && options.InputLimit is { } limit
        ? Bounded(Plain("norm of the inputs", run.Traces.Inputs.SharedUnit()), run.Traces.InputNorm, 0, limit)
        : null;

    private static Chart Bounded(Chart chart, Trace input, double low, double high)
    {
        double far = FarBound * input.Points.Select(point => Math.Abs(point.Value)).DefaultIfEmpty().Max();
        return chart.Band(
            $"allowed: {RunWording.Number(low)} to {RunWording.Number(high)}",
            far > 0 && low < -far ? double.NegativeInfinity : low,
            far > 0 && high > far ? double.PositiveInfinity : high);
    }
}
