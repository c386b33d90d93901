using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Integration;

/// <summary>
/// J = ∂f/∂x at a point, sparse, with solves by I − h·J. It costs one difference for each colour of the pattern, and one more that
/// checks the result. Where the check fails, the pattern lacks an entry at this point, and each state gets its own difference.
/// The result depends on the point alone, not on the points before. Nothing is allocated unless J is far fuller than its pattern.
/// </summary>
internal sealed class StateJacobian
{
    /// <summary>The share of a row by which the check may miss.</summary>
    private const double Tolerance = 1e-3;

    /// <summary>The model's own Jacobian is dense. It is asked for only where colours save nothing, and up to this many states.</summary>
    private const int MostForOwnJacobian = 128;

    private readonly IOdeModel model;
    private readonly bool isColoured;
    private readonly SparseMatrix planned;
    private readonly SparseMatrix found;
    private readonly SparseMatrix foundColumns;
    private readonly SparseSystem system;
    private readonly double[] own;
    private readonly double[] point;
    private readonly double[] moved;
    private readonly double[] changes;
    private readonly double[] weights;

    /// <param name="model">The model, which is not evaluated here.</param>
    /// <param name="sparsity">The pattern of J. The default is what the model declares.</param>
    public StateJacobian(IOdeModel model, Sparsity? sparsity = null)
    {
        int n = model.InitialState.Length;
        this.model = model;
        sparsity ??= Dependencies.Declared(model);
        isColoured = sparsity?.Groups.Length + 1 < n;
        Sparsity = sparsity ?? new([.. Enumerable.Repeat<int[]>([], n)], n);
        planned = SparseMatrix.WithPattern(Sparsity.Rows, n);
        found = new(n, n, Sparsity.RoomFor(Sparsity.Count));
        foundColumns = new(n, n, Sparsity.RoomFor(Sparsity.Count));
        Entries = planned;
        system = new(Sparsity, model.StateNominals);
        own = new double[isColoured || n > MostForOwnJacobian ? 0 : n * n];
        point = new double[n];
        moved = new double[n];
        changes = new double[n];

        // The check moves each state by its own share, so that an entry which was put into the wrong column shows.
        weights = [.. Enumerable.Range(1, n).Select(j => 0.5 + (j * (double)j * 0.6180339887498949 % 1))];
    }

    public Sparsity Sparsity { get; }

    /// <summary>J at the point of the last <see cref="Update"/>. Ask for it again after each.</summary>
    public SparseMatrix Entries { get; private set; }

    /// <summary>Takes J at a point whose <paramref name="slope"/> ẋ is known. False if the model fails beside it.</summary>
    public bool Update(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> slope, ReadOnlySpan<double> input)
    {
        if (own.Length > 0 && model.TryStateJacobian(time, state, input, own))
        {
            TakeOwn();
            return true;
        }

        ReadOnlySpan<double> nominals = model.StateNominals;
        for (int j = 0; j < changes.Length; j++)
        {
            changes[j] = 1e-6 * (Math.Abs(state[j]) + (1e-2 * nominals[j]));
        }

        return (isColoured && TakeByColours(time, state, slope, input) && IsConfirmed(time, state, slope, input))
            || TakeByColumns(time, state, slope, input);
    }

    /// <summary>
    /// Factors I − step·J. False if that is singular, or if its determinant is negative: a mode then grows too fast for the step,
    /// and an implicit method would wrongly damp it.
    /// </summary>
    public bool Factor(double step) => system.Factor(Entries, step) && system.Sign > 0;

    /// <summary>x ← (I − step·J)⁻¹·x, with the last <see cref="Factor"/>.</summary>
    public void Solve(Span<double> x) => system.Solve(x);

    /// <summary>The same for each column of a block that has a row for each state.</summary>
    public void Solve(in Matrix x) => system.Solve(x);

    private bool TakeByColours(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> slope, ReadOnlySpan<double> input)
    {
        Entries = planned;
        Span<double> values = planned.Values;
        state.CopyTo(point);
        foreach (int[] group in Sparsity.Groups)
        {
            foreach (int j in group)
            {
                point[j] += changes[j];
            }

            if (!model.Evaluate(time, point, input, moved, default))
            {
                return false;
            }

            foreach (int j in group)
            {
                point[j] = state[j];
                double inverse = 1 / changes[j];
                foreach (Sparsity.Entry entry in Sparsity.Columns[j])
                {
                    values[entry.Position] = (moved[entry.Row] - slope[entry.Row]) * inverse;
                }
            }
        }

        return true;
    }

    /// <summary>Whether J predicts a difference in which all states move at once.</summary>
    private bool IsConfirmed(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> slope, ReadOnlySpan<double> input)
    {
        for (int j = 0; j < point.Length; j++)
        {
            point[j] = state[j] + (weights[j] * changes[j]);
        }

        if (!model.Evaluate(time, point, input, moved, default))
        {
            return false;
        }

        for (int i = 0; i < point.Length; i++)
        {
            ReadOnlySpan<int> columns = planned.IndicesOf(i);
            ReadOnlySpan<double> values = planned.ValuesOf(i);
            double miss = moved[i] - slope[i], size = 1e-10 * Math.Abs(slope[i]);
            for (int k = 0; k < columns.Length; k++)
            {
                double term = values[k] * weights[columns[k]] * changes[columns[k]];
                miss -= term;
                size += Math.Abs(term);
            }

            if (!(Math.Abs(miss) <= Tolerance * size))
            {
                return false;
            }
        }

        return true;
    }

    private bool TakeByColumns(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> slope, ReadOnlySpan<double> input)
    {
        foundColumns.Clear();
        state.CopyTo(point);
        for (int j = 0; j < point.Length; j++)
        {
            point[j] += changes[j];
            if (!model.Evaluate(time, point, input, moved, default))
            {
                return false;
            }

            point[j] = state[j];
            for (int i = 0; i < moved.Length; i++)
            {
                if (moved[i] != slope[i])
                {
                    foundColumns.Add(i, (moved[i] - slope[i]) / changes[j]);
                }
            }

            foundColumns.EndRow();
        }

        found.SetTransposeOf(foundColumns);
        Entries = found;
        return true;
    }

    private void TakeOwn()
    {
        found.Clear();
        for (int i = 0, at = 0; i < point.Length; i++)
        {
            for (int j = 0; j < point.Length; j++, at++)
            {
                if (own[at] != 0)
                {
                    found.Add(j, own[at]);
                }
            }

            found.EndRow();
        }

        Entries = found;
    }
}
