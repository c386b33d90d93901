using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Integration;

/// <summary>
/// The derivative of (ẋ, y) by (x, u) at one point, from differences, with a bound on the error of each entry.
/// It is kept sparse: <see cref="Jacobian"/> and <see cref="A"/> alone take n² memory, once they are asked for.
/// </summary>
internal sealed class Linearization
{
    private const double Rounding = 4e-16;

    private readonly IOdeModel model;
    private readonly double[] moved;
    private readonly double[] above;
    private readonly double[] below;
    private readonly double[] coarse;
    private readonly double[] fine;
    private readonly bool[] isKnown;
    private Matrix? dense;

    /// <exception cref="FmpcException">The model cannot be evaluated at the point.</exception>
    public Linearization(IOdeModel model, double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        int n = state.Length;
        this.model = model;
        Time = time;
        StateCount = n;
        Point = [.. state, .. input];
        Value = new double[n + model.OutputCount];
        if (!Dependencies.Evaluate(model, time, Point, Value))
        {
            throw new FmpcException(
                "The model cannot be evaluated at its start state: it reports an error or gives a number that is "
                + "not finite. Check its parameters and start values.");
        }

        Scale = [.. Point.Select((value, j) => Math.Max(Math.Abs(value), j < n ? model.StateNominals[j] : 1))];
        Pattern = Dependencies.Probe(model, time, Point, Scale);
        StateSparsity = new([.. Pattern.Rows[..n].Select(row => row.Where(column => column < n).ToArray())], n);
        Entries = SparseMatrix.WithPattern(Pattern.Rows, Point.Length);
        Errors = SparseMatrix.WithPattern(Pattern.Rows, Point.Length);
        moved = [.. Point];
        above = new double[Value.Length];
        below = new double[Value.Length];
        coarse = new double[Pattern.Count];
        fine = new double[Pattern.Count];
        isKnown = new bool[Pattern.Count];

        double[] terms = TermSizes();
        foreach (int[] group in Pattern.Groups)
        {
            LooksLinear &= Differentiate(group, terms);
        }

        SparseA = Entries.Block(0, 0, n, n);
        B = Entries.Block(0, n, n, input.Length).ToDense();
        C = Entries.Block(n, 0, model.OutputCount, n).ToDense();
    }

    public double Time { get; }

    public int StateCount { get; }

    /// <summary>(x, u).</summary>
    public double[] Point { get; }

    /// <summary>The typical size of each entry of <see cref="Point"/>.</summary>
    public double[] Scale { get; }

    /// <summary>(ẋ, y) at <see cref="Point"/>.</summary>
    public double[] Value { get; }

    /// <summary>Which of (ẋ, y) may depend on which of (x, u).</summary>
    public Sparsity Pattern { get; }

    /// <summary>Where ∂f/∂x may have entries, at this point or others.</summary>
    public Sparsity StateSparsity { get; }

    /// <summary>[A B; C D].</summary>
    public SparseMatrix Entries { get; }

    /// <summary>The bound on the error of each of <see cref="Entries"/>, in the same pattern.</summary>
    public SparseMatrix Errors { get; }

    /// <summary>Whether the slope along each axis was the same for large and small steps.</summary>
    public bool LooksLinear { get; } = true;

    /// <summary><see cref="Entries"/> as a dense matrix.</summary>
    public Matrix Jacobian => dense ??= Entries.ToDense();

    public Matrix A => Jacobian.Block(0, 0, StateCount, StateCount);

    public SparseMatrix SparseA { get; }

    public Matrix B { get; }

    public Matrix C { get; }

    /// <summary>The rows C·A^order, which give that derivative of the outputs below the relative degree.</summary>
    public Matrix OutputDerivative(int order) => order == 0 ? C : OutputDerivative(order - 1) * SparseA;

    /// <summary>The size of the terms in each equation, which sets its rounding error even where they cancel.</summary>
    private double[] TermSizes()
    {
        double[] terms = [.. Value.Select(Math.Abs)], sizes = [.. Point.Select(Math.Abs)];
        foreach (int column in Pattern.Groups.SelectMany(group =>
            Difference([.. group.Where(j => sizes[j] > 0)], 1e-6, sizes, fine)))
        {
            foreach (Sparsity.Entry entry in Pattern.Columns[column])
            {
                terms[entry.Row] += sizes[column] * Math.Abs(fine[entry.Position]);
            }
        }

        return terms;
    }

    /// <summary>
    /// Fills the columns of one colour, with ever smaller steps until one is exact. True if the largest was.
    /// </summary>
    private bool Differentiate(int[] open, double[] terms)
    {
        bool isLinear = false;
        for (double share = 1e-2; share > 1e-9 && open.Length > 0; share /= 100)
        {
            HashSet<int> exact = [];
            foreach (int column in Difference(Difference(open, share, Scale, coarse), 0.37 * share, Scale, fine))
            {
                if (Improve(column, share * Scale[column], terms))
                {
                    exact.Add(column);
                }
            }

            open = [.. open.Where(column => !exact.Contains(column))];
            isLinear |= share == 1e-2 && open.Length == 0;
        }

        return isLinear;
    }

    /// <summary>
    /// Takes each entry of a column from the last differences, if they give it less error. True if all are exact.
    /// </summary>
    private bool Improve(int column, double step, double[] terms)
    {
        Span<double> values = Entries.Values, errors = Errors.Values;
        bool isExact = true;
        foreach ((int row, int at) in Pattern.Columns[column])
        {
            // An equation that does not contain the variable gives exact zeros.
            double rounding = fine[at] == 0 && coarse[at] == 0
                ? 0
                : 4 * Rounding * ((terms[row] / step) + Math.Abs(fine[at]));
            double difference = Math.Abs(coarse[at] - fine[at]);
            isExact &= difference <= (10 * rounding) + (1e-11 * Math.Abs(fine[at]));

            // A zero from a step too small to show does not overrule a slope that was clear.
            bool isLost = fine[at] == 0 && errors[at] <= 0.1 * Math.Abs(values[at]);
            if (!isKnown[at]
                || (difference + rounding + (model.SlopeError * Math.Abs(coarse[at])) < errors[at] && !isLost))
            {
                values[at] = coarse[at];
                errors[at] = difference + rounding + (model.SlopeError * Math.Abs(coarse[at]));
                isKnown[at] = true;
            }
        }

        return isExact;
    }

    /// <summary>Central differences in columns of one colour; one-sided at the edge of the model's domain.</summary>
    /// <returns>The columns whose slopes were written.</returns>
    private int[] Difference(int[] columns, double share, double[] sizes, double[] slopes)
    {
        bool hasAbove = columns.Length > 0 && Evaluate(columns, share, sizes, above);
        bool hasBelow = columns.Length > 0 && Evaluate(columns, -share, sizes, below);
        if (columns.Length > 1 && !(hasAbove && hasBelow))
        {
            int half = columns.Length / 2;
            return [.. Difference(columns[..half], share, sizes, slopes),
                .. Difference(columns[half..], share, sizes, slopes)];
        }

        double Width(int j) =>
            Point[j] + (hasAbove ? share * sizes[j] : 0) - (Point[j] - (hasBelow ? share * sizes[j] : 0));
        int[] written = [.. columns.Where(column => Width(column) != 0)];
        foreach (int column in written)
        {
            foreach ((int row, int at) in Pattern.Columns[column])
            {
                slopes[at] = ((hasAbove ? above : Value)[row] - (hasBelow ? below : Value)[row]) / Width(column);
            }
        }

        return written;
    }

    private bool Evaluate(int[] columns, double share, double[] sizes, double[] value)
    {
        Array.ForEach(columns, j => moved[j] = Point[j] + (share * sizes[j]));
        bool isDefined = Dependencies.Evaluate(model, Time, moved, value);
        Array.ForEach(columns, j => moved[j] = Point[j]);
        return isDefined;
    }
}
