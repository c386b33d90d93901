using System.Text;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Simulation;

namespace Fmpc.Cli.Reports;

/// <summary>Signals over time as an SVG picture that needs no style sheet or script.</summary>
/// <param name="quantity">The label of the vertical axis, with its unit.</param>
/// <param name="start">The first time shown.</param>
/// <param name="stop">The last time shown.</param>
internal sealed class Chart(string quantity, double start, double stop)
{
    public const string Ink = "#33404d";
    public const string Alarm = "#c62828";
    private const string BandFill = "#e2f1e6", BandEdge = "#3f8f5b";
    private const string SpreadPaint =
        "fill='#0b62b0' fill-opacity='.35' stroke='#0b62b0' stroke-width='.6' stroke-linejoin='round'";
    private const int Width = 920, Left = 78, Right = 20, Below = 44, LegendRow = 20;

    /// <summary>Colours that stay apart for readers with a colour deficiency too.</summary>
    private static readonly string[] Palette = ["#0b62b0", "#e07b00", "#8e44ad", "#00969e", "#b5446e", "#7a6a00"];

    private readonly List<(string Label, IReadOnlyList<TracePoint> Points, string Colour, Pen Pen)> series = [];
    private readonly StringBuilder svg = new();
    private (string Label, IReadOnlyList<TracePoint> Lower, IReadOnlyList<TracePoint> Upper)? band;
    private (string Label, TracePoint[] Outline)? spread;
    private IReadOnlyList<TracePoint> failures = [];

    public int Height { get; init; } = 200;

    public bool Logarithmic { get; init; }

    /// <summary>The label of the horizontal axis, for a chart over something other than time.</summary>
    public string? Across { get; init; }

    private (string Label, double Size) Unit =>
        Across is not null ? (Across, 1) : stop - start >= 6 * 3600 ? ("time [h]", 3600) : ("time [s]", 1);

    private Axis Horizontal => field ??= Axis.Linear(start / Unit.Size, stop / Unit.Size, 0);

    public static string Colour(int index) => Palette[index % Palette.Length];

    public Chart Add(string label, IReadOnlyList<TracePoint> points, string colour, Pen pen = Pen.Line)
    {
        series.Add((label, points, colour, pen));
        return this;
    }

    /// <summary>Shades what is allowed. The picture then stays near a closed band, however far a signal runs off.</summary>
    public Chart Band(string label, IReadOnlyList<TracePoint> lower, IReadOnlyList<TracePoint> upper)
    {
        band = upper.Count > 0 ? (label, lower, upper) : null;
        return this;
    }

    public Chart Band(string label, double lower, double upper) => Band(label, Level(lower), Level(upper));

    /// <summary>Shades where many signals lay, between the least and the largest of them.</summary>
    public Chart Spread(string label, IReadOnlyList<TracePoint> least, IReadOnlyList<TracePoint> largest)
    {
        spread = largest.Count > 0 ? (label, [.. largest, .. least.Reverse()]) : null;
        return this;
    }

    public Chart MarkFailures(IReadOnlyList<TracePoint> times)
    {
        failures = times;
        return this;
    }

    public TracePoint[] Level(double value) => [new(start, value), new(stop, value)];

    public string ToSvg()
    {
        Axis vertical = VerticalAxis();
        svg.Clear();
        int top = Legend() + 12;
        Frame(vertical, top);
        return $"<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {Width} {top + Height + Below}' role='img' "
            + $"aria-label='{SafeText.Html(quantity)} over {SafeText.Html(Unit.Label)}' font-family='system-ui, sans-serif' font-size='13' fill='{Ink}'>\n{svg}</svg>\n";
    }

    private Axis VerticalAxis()
    {
        double[] allowed = [.. (band?.Lower.Concat(band.Value.Upper) ?? []).Select(point => point.Value)];
        bool isClosed = allowed.Length > 0 && allowed.All(IsNear);
        IEnumerable<double> values =
            series.SelectMany(line => line.Points).Concat(spread?.Outline ?? []).Select(point => point.Value);
        if (isClosed)
        {
            (double low, double high) = (allowed.Min(), allowed.Max());
            values = values.Select(value => Math.Clamp(value, low - (5 * (high - low)), high + (5 * (high - low))));
        }

        double[] all = [.. values.Concat(allowed).Where(IsNear).DefaultIfEmpty()];
        return Logarithmic ? Axis.Decades(all.Min(), all.Max()) : Axis.Linear(all.Min(), all.Max(), 0.06);
    }

    /// <summary>Writes the legend above the plot and returns its height.</summary>
    private int Legend()
    {
        List<(string Label, string Sample)> entries =
            [.. series.Select(line => (line.Label, $"<path d='M0 0h21' {Stroke(line.Colour, line.Pen)}/>"))];
        if (spread is { } covered)
        {
            entries.Add((covered.Label, $"<rect y='-6' width='21' height='12' {SpreadPaint}/>"));
        }

        if (band is { } shaded)
        {
            entries.Add((shaded.Label, $"<rect y='-6' width='21' height='12' fill='{BandFill}' stroke='{BandEdge}'/>"));
        }

        if (failures.Count > 0)
        {
            entries.Add(("failed solve", $"<rect y='-3' width='21' height='7' fill='{Alarm}'/>"));
        }

        (int x, int y) = (Left, LegendRow / 2);
        foreach ((string label, string sample) in entries)
        {
            string text = SafeText.Excerpt(label);
            int width = 50 + (7 * text.Length);
            (x, y) = x > Left && x + width > Width ? (Left, y + LegendRow) : (x, y);
            Write($"<g transform='translate({x} {y})'>{sample}<text x='28' y='4'>{SafeText.Html(text)}</text></g>");
            x += width;
        }

        return y + (LegendRow / 2);
    }

    private void Frame(Axis vertical, int top)
    {
        const int Plot = Width - Left - Right;
        Write($"<g transform='translate({Left} {top})'>");
        if (band is { } shaded)
        {
            string outline = PathOf([.. shaded.Upper, .. shaded.Lower.Reverse()], vertical, Pen.Line);
            Write($"<svg width='{Plot}' height='{Height}'><path d='{outline}Z' fill='{BandFill}' stroke='{BandEdge}'/></svg>");
        }

        foreach ((double value, string label) in vertical.Ticks(Height / 32))
        {
            double y = Height * (1 - vertical.Share(value));
            Write($"<path d='M0 {y:0.#}h{Plot}' stroke='{Ink}' opacity='.12'/>");
            Write($"<text x='-8' y='{y + 4:0.#}' text-anchor='end'>{label}</text>");
        }

        foreach ((double value, string label) in Horizontal.Ticks(10))
        {
            double x = Plot * Horizontal.Share(value);
            Write($"<path d='M{x:0.#} 0v{Height}' stroke='{Ink}' opacity='.12'/>");
            Write($"<text x='{x:0.#}' y='{Height + 18}' text-anchor='middle'>{label}</text>");
        }

        Write($"<rect width='{Plot}' height='{Height}' fill='none' stroke='#aab4be'/>");
        Write($"<text x='{Plot / 2}' y='{Height + 37}' text-anchor='middle'>{SafeText.Html(Unit.Label)}</text>");
        Write($"<text transform='translate({14 - Left} {Height / 2}) rotate(-90)' text-anchor='middle'>{SafeText.Html(Shortened(quantity))}</text>");
        Write($"<svg width='{Plot}' height='{Height}'>");
        if (failures.Count > 0)
        {
            string marks =
                string.Concat(failures.Select(point => (int)X(point.Time)).Distinct().Select(x => $"M{x} 0v7"));
            Write($"<path class='failed' d='{marks}' stroke='{Alarm}' stroke-width='5'/>");
            Write($"<path d='M{X(failures[0].Time):0.#} 0v{Height}' stroke='{Alarm}' stroke-dasharray='3 3'/>");
        }

        if (spread is { } covered)
        {
            Write($"<path class='spread' d='{PathOf(covered.Outline, vertical, Pen.Line)}Z' {SpreadPaint}/>");
        }

        foreach ((_, IReadOnlyList<TracePoint> points, string colour, Pen pen) in series.Where(line =>
            line.Points.Count > 0))
        {
            Write($"<path class='series' d='{PathOf(points, vertical, pen)}' {Stroke(colour, pen)}/>");
        }

        Write($"</svg></g>");
    }

    /// <summary>An open side of a band is infinite, or the largest finite number.</summary>
    private static bool IsNear(double value) => Math.Abs(value) < double.MaxValue;

    /// <summary>The end of a long label, since that is where a dotted name and its unit say most.</summary>
    private static string Shortened(string label) => label.Length > 28 ? "…" + label[^27..] : label;

    private static string Stroke(string colour, Pen pen) =>
        $"fill='none' stroke='{colour}' stroke-linejoin='round' " + pen switch
        {
            Pen.Dashed => "stroke-width='1.5' stroke-dasharray='6 5'",
            Pen.Dots => "stroke-width='3.5' stroke-linecap='round' stroke-dasharray='0 7'",
            _ => "stroke-width='2'",
        };

    private double X(double value) => (Width - Left - Right) * Horizontal.Share(value / Unit.Size);

    private string PathOf(IEnumerable<TracePoint> points, Axis vertical, Pen pen) =>
        SvgPath.Through([.. points.Select(point => (X(point.Time), Height * (1 - vertical.Share(point.Value))))], pen);

    private void Write(FormattableString element) => svg.Append(FormattableString.Invariant(element)).Append('\n');
}
