namespace Fmpc.Controller.Signals;

/// <summary>
/// Estimates the derivatives at a table's rows. They come from a polynomial through nearby rows, which grows away from
/// kinks and steps (essentially non-oscillatory interpolation). They are then scaled down until the curve stays between each
/// row and the next, except where the rows around show a round peak.
/// </summary>
internal sealed class RowDerivatives(double[] times, double[] values, int count)
{
    /// <summary>A table with fewer rows is taken as a list of corners, never as samples of a round curve.</summary>
    private const int FewestSamples = 6;

    /// <summary>The Taylor series at a row: the value and <c>count</c> more terms.</summary>
    public double[] At(int row)
    {
        double[] series = Fit(row);
        double share = Math.Min(AllowedShare(series, row, row - 1), AllowedShare(series, row, row + 1));
        for (int k = 1; k < series.Length; k++)
        {
            series[k] = share > 0 ? share * series[k] : 0;
        }

        return series;
    }

    /// <summary>Newton's interpolation, one more row at a time, for as long as its terms shrink.</summary>
    private double[] Fit(int row)
    {
        double[] series = new double[count + 1];
        Span<double> basis = stackalloc double[count + 1];
        (series[0], basis[1]) = (values[row], 1);
        (int first, int last) = (row, row);
        (double older, double newer) = (0, 0);
        for (int degree = 1; degree <= count + 5 && degree < times.Length; degree++)
        {
            double toLeft = first > 0 ? Divided(first - 1, last) : double.NaN;
            double toRight = last < times.Length - 1 ? Divided(first, last + 1) : double.NaN;
            bool leftCentres = row - first < last - row;
            bool centredIsRough = degree > 2 && Math.Abs(leftCentres ? toLeft / toRight : toRight / toLeft) > 4;
            bool left = first > 0 && (last == times.Length - 1 || leftCentres != centredIsRough);
            double difference = left ? toLeft : toRight;
            double change = Math.Abs(difference * basis[1]);
            if (degree > 2 && change > 1.001 * Math.Max(older, newer))
            {
                break;
            }

            (older, newer) = (newer, change);
            double distance = times[row] - times[left ? --first : ++last];
            for (int k = count; k >= 1; k--)
            {
                series[k] += difference * basis[k];
                basis[k] = (basis[k] * distance) + basis[k - 1];
            }
        }

        return series;
    }

    /// <summary>
    /// The largest share of the derivatives that keeps the slope towards a neighbour between zero and a few times the
    /// secant's. A polynomial lies between its Bézier points, and those next to this row depend on this row alone.
    /// </summary>
    private double AllowedShare(double[] series, int row, int neighbour)
    {
        if (neighbour < 0 || neighbour == times.Length)
        {
            return 1;
        }

        int piece = Math.Min(row, neighbour);
        double steepest = Divided(piece, piece + 1) * ((2 * count) + 1) / count;
        double slack = Slack(piece);
        (double lowest, double highest) = (Math.Min(0, steepest) - slack, Math.Max(0, steepest) + slack);
        double share = 1;
        for (int point = 0; point < count; point++)
        {
            (double slope, double weight) = (0, 1);
            for (int k = 0; k <= point; k++)
            {
                slope += weight * (k + 1) * series[k + 1];
                weight *= (times[neighbour] - times[row]) * (point - k) / ((2 * count) - k);
            }

            share = slope == 0 ? share : Math.Min(share, (slope > 0 ? highest : lowest) / slope);
        }

        return share;
    }

    /// <summary>How much the slope may turn within a piece: nothing, unless all rows around it bend the same way.</summary>
    private double Slack(int piece)
    {
        double length = times[piece + 1] - times[piece];
        double nearby = Math.Min(
            piece > 0 ? times[piece] - times[piece - 1] : double.MaxValue,
            piece + 2 < times.Length ? times[piece + 2] - times[piece + 1] : double.MaxValue);
        if (times.Length < FewestSamples || (values[piece] == values[piece + 1] && length > 1.5 * nearby))
        {
            return 0;
        }

        (double least, double most) = (double.MaxValue, double.MinValue);
        for (int middle = Math.Max(1, piece - 1); middle <= Math.Min(piece + 2, times.Length - 2); middle++)
        {
            double bend = Divided(middle - 1, middle + 1);
            (least, most) = (Math.Min(least, bend), Math.Max(most, bend));
        }

        return 2 * Math.Min(length, 3 * nearby) * Math.Max(0, Math.Max(least, -most));
    }

    /// <summary>The divided difference over a run of rows.</summary>
    private double Divided(int first, int last)
    {
        Span<double> table = stackalloc double[last - first + 1];
        values.AsSpan(first, table.Length).CopyTo(table);
        for (int order = 1; order < table.Length; order++)
        {
            for (int i = 0; i + order < table.Length; i++)
            {
                table[i] = (table[i + 1] - table[i]) / (times[first + i + order] - times[first + i]);
            }
        }

        return table[0];
    }
}
