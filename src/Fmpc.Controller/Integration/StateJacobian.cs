using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Integration;

/// <summary>
/// J = ∂f/∂x at a point, sparse, with solves by I − h·J. It costs one difference for each colour of the pattern, and
/// one more that checks the result. Where the check fails, the pattern lacks an entry at this point, and each state
/// gets its own difference. The result depends on the point alone, not on the points before. Nothing is allocated
/// unless J is far fuller than its pattern.
/// </summary>
internal sealed class StateJacobian
{
    /// <summary>
    /// The model's own Jacobian is dense. It is asked for only where colours save nothing, and up to this many states.
    /// </summary>
    private const int MostForOwnJacobian = 128;

    private readonly IOdeModel model;
    private readonly bool isColoured;
    private readonly SparseMatrix planned;
    private readonly SparseMatrix found;
    private readonly SparseMatrix foundColumns;
    private readonly SparseSystem system;
    private readonly double[] own;
    private readonly ColouredDifferences differences;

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
        differences = new(model, Sparsity);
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
        for (int j = 0; j < nominals.Length; j++)
        {
            differences.Steps[j] = 1e-6 * (Math.Abs(state[j]) + (1e-2 * nominals[j]));
        }

        differences.MoveTo(time, state, input);
        slope.CopyTo(differences.Value);
        Entries = planned;
        return (isColoured && differences.Take(planned.Values) && differences.Confirms(planned.Values))
            || TakeByColumns();
    }

    /// <summary>
    /// Factors I − step·J. False if that is singular, or if its determinant is negative: a mode then grows too fast for
    /// the step, and an implicit method would wrongly damp it.
    /// </summary>
    public bool Factor(double step) => system.Factor(Entries, step) && system.Sign > 0;

    /// <summary>x ← (I − step·J)⁻¹·x, with the last <see cref="Factor"/>.</summary>
    public void Solve(Span<double> x) => system.Solve(x);

    /// <summary>The same for each column of a block that has a row for each state.</summary>
    public void Solve(in Matrix x) => system.Solve(x);

    private bool TakeByColumns()
    {
        foundColumns.Clear();
        for (int j = 0; j < found.Columns; j++)
        {
            ReadOnlySpan<double> change = differences.Column(j);
            if (change.IsEmpty)
            {
                return false;
            }

            for (int i = 0; i < change.Length; i++)
            {
                if (change[i] != 0)
                {
                    foundColumns.Add(i, change[i] / differences.Steps[j]);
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
        for (int i = 0, at = 0; i < found.Columns; i++)
        {
            for (int j = 0; j < found.Columns; j++, at++)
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
