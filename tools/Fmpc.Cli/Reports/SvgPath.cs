using System.Globalization;
using System.Text;

namespace Fmpc.Cli.Reports;

/// <summary>How a series is drawn.</summary>
internal enum Pen
{
    Line,
    Dashed,

    /// <summary>Each value holds until the next point.</summary>
    Steps,
    Dots,
}

/// <summary>Writes points as the data of an SVG path, leaving out those that would not show.</summary>
internal static class SvgPath
{
    /// <summary>How far, in pixels, a point that is left out may lie from the line.</summary>
    private const double Tolerance = 0.1;

    public static string Through((double X, double Y)[] points, Pen pen)
    {
        var path = new StringBuilder();
        for (int i = 0, kept = 0; i < points.Length; i++)
        {
            bool hidden = i > 0 && i < points.Length - 1 && pen switch
            {
                Pen.Dots => false,
                Pen.Steps => Math.Abs(points[i].Y - points[kept].Y) < Tolerance,
                _ => IsStraight(points.AsSpan(kept..(i + 2))),
            };
            if (!hidden)
            {
                (string before, string between, string after) = (pen, i) switch
                {
                    (Pen.Dots, _) => ("M", " ", "h.1"),
                    (_, 0) => ("M", " ", ""),
                    (Pen.Steps, _) => ("H", "V", ""),
                    _ => (" ", " ", ""),
                };
                path.Append(CultureInfo.InvariantCulture,
                    $"{before}{points[i].X:0.#}{between}{points[i].Y:0.#}{after}");
                kept = i;
            }
        }

        return path.ToString();
    }

    private static bool IsStraight(ReadOnlySpan<(double X, double Y)> run)
    {
        double slope = (run[^1].Y - run[0].Y) / (run[^1].X - run[0].X);
        foreach ((double x, double y) in run[1..^1])
        {
            if (!(Math.Abs(run[0].Y + (slope * (x - run[0].X)) - y) < Tolerance))
            {
                return false;
            }
        }

        return run.Length < 50;
    }
}
