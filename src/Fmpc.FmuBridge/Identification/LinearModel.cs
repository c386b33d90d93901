using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Identification;

/// <summary>An input or output of a <see cref="LinearModel"/>.</summary>
/// <param name="Name">The plant's name for it.</param>
/// <param name="Unit">Its unit, if known.</param>
internal sealed record ModelSignal(string Name, string? Unit)
{
    /// <summary>Its value at the working point (u₀ or y₀).</summary>
    public double WorkingPoint { get; init; }

    /// <summary>The lowest and highest value in the data. Beyond them the model is a guess.</summary>
    public (double Low, double High)? Range { get; init; }

    /// <summary>For an input: whether it is measured, and no controller may drive it.</summary>
    public bool IsDisturbance { get; init; }

    /// <summary>For an input: the seconds until it takes effect.</summary>
    public double DeadTime { get; init; }

    /// <summary>For an output: the fit on data that were not used. 1 is perfect, and 0 is no better than the mean.</summary>
    public double? Fit { get; init; }
}

/// <summary>
/// ẋ = A·x + B·(u − u₀) + drift and y = y₀ + C·x + D·(u − u₀), in seconds, with each input late by its dead time. Treat
/// it as immutable.
/// </summary>
internal sealed record LinearModel
{
    /// <summary>The name of the file that it was identified from.</summary>
    public string? Source { get; init; }

    public required IReadOnlyList<ModelSignal> Inputs { get; init; }

    public required IReadOnlyList<ModelSignal> Outputs { get; init; }

    public required Matrix<double> A { get; init; }

    public required Matrix<double> B { get; init; }

    public required Matrix<double> C { get; init; }

    public required Matrix<double> D { get; init; }

    /// <summary>ẋ at the working point. Only an integrator has one.</summary>
    public required Vector<double> Drift { get; init; }

    /// <summary>The state in which the plant starts, or null if that is not known.</summary>
    public Vector<double>? Start { get; init; }

    public int StateCount => A.RowCount;

    /// <summary>
    /// The model of some inputs and outputs, in the order given, without the states that those outputs do not depend
    /// on.
    /// </summary>
    public LinearModel Part(IReadOnlyList<int> inputs, IReadOnlyList<int> outputs)
    {
        List<int> states = [.. Enumerable.Range(0, StateCount).Where(k => outputs.Any(i => C[i, k] != 0))];
        for (int next = 0; next < states.Count; next++)
        {
            states.AddRange([.. Enumerable.Range(0, StateCount).Where(k => A[states[next], k] != 0).Except(states)]);
        }

        states.Sort();
        return this with
        {
            Inputs = [.. inputs.Select(j => Inputs[j])],
            Outputs = [.. outputs.Select(i => Outputs[i])],
            A = Pick(A, states, states),
            B = Pick(B, states, inputs),
            C = Pick(C, outputs, states),
            D = Pick(D, outputs, inputs),
            Drift = CreateVector.Dense(states.Count, k => Drift[states[k]]),
            Start = Start is null ? null : CreateVector.Dense(states.Count, k => Start[states[k]]),
        };
    }

    /// <summary>Whether an input has any effect on an output.</summary>
    public bool Moves(int input, int output) =>
        D[output, input] != 0 || Part([input], [output]).B.Exists(entry => entry != 0);

    /// <summary>
    /// The zeros from the driven inputs to the outputs; none unless they are equally many. With P = [A − σ·I, B; C, D],
    /// each eigenvalue λ of the states' corner of P⁻¹ gives one at σ + 1/λ. Those at infinity come out huge.
    /// </summary>
    /// <param name="shift">σ: a rate near those of interest.</param>
    public System.Numerics.Complex[] Zeros(double shift)
    {
        LinearModel driven = Part([.. Enumerable.Range(0, Inputs.Count).Where(j => !Inputs[j].IsDisturbance)],
            [.. Enumerable.Range(0, Outputs.Count)]);
        int n = driven.StateCount;
        if (driven.Inputs.Count != Outputs.Count || n == 0)
        {
            return [];
        }

        Matrix<double> corner = (driven.A - (shift * CreateMatrix.DenseIdentity<double>(n))).Append(driven.B)
            .Stack(driven.C.Append(driven.D)).Inverse().SubMatrix(0, n, 0, n);
        try
        {
            return corner.ForAll(entry => Math.Abs(entry * shift) < 1e9)
                ? [.. corner.Evd(Symmetricity.Asymmetric).EigenValues.Where(value => value != 0)
                    .Select(value => shift + (1 / value))]
                : [];
        }
        catch (MathNet.Numerics.NonConvergenceException)
        {
            return [];
        }
    }

    private static Matrix<double> Pick(Matrix<double> matrix, IReadOnlyList<int> rows, IReadOnlyList<int> columns) =>
        CreateMatrix.Dense(rows.Count, columns.Count, (i, j) => matrix[rows[i], columns[j]]);
}
