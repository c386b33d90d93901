using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Integration;

/// <summary>
/// Forward differences of a model, one for each colour of a pattern. The pattern's columns are the first entries of (x,
/// u). Its rows are (y, ẋ), or ẋ alone.
/// </summary>
internal sealed class ColouredDifferences(IOdeModel model, Sparsity pattern)
{
    /// <summary>The share of a row by which the check may miss.</summary>
    private const double Tolerance = 1e-3;

    private readonly int n = model.InitialState.Length;
    private readonly double[] centre = new double[model.InitialState.Length + model.InputCount];
    private readonly double[] point = new double[model.InitialState.Length + model.InputCount];
    private readonly double[] moved = new double[pattern.Rows.Length];

    /// <summary>
    /// The check moves each column by its own share, so that an entry which was put into the wrong one shows.
    /// </summary>
    private readonly double[] weights =
        [.. Enumerable.Range(1, pattern.Columns.Length).Select(j => 0.5 + (j * (double)j * 0.6180339887498949 % 1))];
    private double time;

    /// <summary>The rows at the point. Set them, or let <see cref="TakeValue"/> do it.</summary>
    public double[] Value { get; } = new double[pattern.Rows.Length];

    /// <summary>The step in each column.</summary>
    public double[] Steps { get; } = new double[pattern.Columns.Length];

    public void MoveTo(double at, ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        time = at;
        Dense.Copy(state, centre);
        Dense.Copy(input[..(centre.Length - n)], centre.AsSpan(n));
        Dense.Copy(centre, point);
    }

    public bool TakeValue() => Evaluate(Value);

    /// <summary>Writes the pattern's entries, row after row. False if the model fails.</summary>
    public bool Take(Span<double> entries)
    {
        double[] result = moved, value = Value;
        foreach (int[] group in pattern.Groups)
        {
            foreach (int j in group)
            {
                point[j] += Steps[j];
            }

            if (!Evaluate(result))
            {
                return false;
            }

            foreach (int j in group)
            {
                double inverse = 1 / (point[j] - centre[j]);
                point[j] = centre[j];
                foreach (Sparsity.Entry entry in pattern.Columns[j])
                {
                    entries[entry.Position] = (result[entry.Row] - value[entry.Row]) * inverse;
                }
            }
        }

        return true;
    }

    /// <summary>
    /// Whether the entries predict a difference in which all columns move at once. If not, the pattern lacks one here.
    /// </summary>
    public bool Confirms(ReadOnlySpan<double> entries)
    {
        for (int j = 0; j < weights.Length; j++)
        {
            point[j] = centre[j] + (weights[j] * Steps[j]);
        }

        bool confirms = Evaluate(moved);
        Dense.AddScaled(point, -1, centre);
        for (int i = 0, at = 0; confirms && i < moved.Length; i++)
        {
            double miss = moved[i] - Value[i], size = 1e-10 * Math.Abs(Value[i]);
            foreach (int column in pattern.Rows[i])
            {
                double term = entries[at++] * point[column];
                miss -= term;
                size += Math.Abs(term);
            }

            confirms = Math.Abs(miss) <= Tolerance * size;
        }

        Dense.Copy(centre, point);
        return confirms;
    }

    /// <summary>
    /// The change of the rows for a step in one column alone, whatever the pattern says. Empty if the model fails.
    /// </summary>
    public ReadOnlySpan<double> Column(int column)
    {
        Dense.Copy(centre, point);
        point[column] += Steps[column];
        bool works = Evaluate(moved);
        Dense.AddScaled(moved, -1, Value);
        return works ? moved : default;
    }

    private bool Evaluate(double[] rows) =>
        model.Evaluate(time, point.AsSpan(0, n), point.AsSpan(n), rows.AsSpan(^n), rows.AsSpan(..^n));
}
