using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// Pushes a block S of changes of (x, u) through a piece of a smooth model, by the variational equation S′ = (M +
/// τ·N)·S. The work grows with the entries of the Jacobian, not with the square of the states. A piece of few time
/// constants takes the Taylor series,
/// <code>S⁽ᵏ⁺¹⁾ = M·S⁽ᵏ⁾ + k·N·S⁽ᵏ⁻¹⁾,</code>
/// and a stiff one an L-stable step from node to node. A block has the rows (y, x, u): the slopes map its last rows to
/// its first.
/// </summary>
internal sealed class Tangent
{
    /// <summary>
    /// The series serves up to this many time constants in a piece. It needs no more terms than these then.
    /// </summary>
    private const double SeriesReach = 10;
    private const int MaxTerms = 48;

    /// <summary>The first term that the series leaves out, as a share of the first that reaches the features.</summary>
    private const double SeriesError = 3e-3;

    /// <summary>
    /// With this γ the stiff step, which has order 3, misses no decaying mode by more than 3 % of its start.
    /// </summary>
    private const double Gamma = 0.28;

    private readonly int n, p, size, order, intervals;

    /// <summary>Room for the result, for the start, and for two more terms.</summary>
    private readonly double[] sum;
    private readonly double[][] terms;

    /// <summary>The derivatives of y by τ, and the weight of each in y at each node.</summary>
    private readonly double[] outputTerms;
    private readonly Matrix powers;
    private readonly double[] outputs;
    private readonly double[] factors;

    /// <summary>The rows of x′ at one time, and empty ones for u.</summary>
    private readonly SparseMatrix frozen;
    private readonly SparseSystem system;

    /// <summary>The stiff step is Σ cⱼ·Wʲ over j from 1, with W = (I − γ·h·M)⁻¹.</summary>
    private readonly double[] coefficients;
    private int columns;

    /// <param name="slopes">The model's slopes.</param>
    /// <param name="units">The typical size of each entry of (x, u).</param>
    /// <param name="inputs">The number of driven inputs.</param>
    /// <param name="intervals">The intervals in a piece.</param>
    /// <param name="order">The highest relative degree.</param>
    /// <param name="mostColumns">The widest block.</param>
    public Tangent(PieceSlopes slopes, double[] units, int inputs, int intervals, int order, int mostColumns)
    {
        Slopes = slopes;
        this.intervals = intervals;
        this.order = order;
        size = units.Length;
        n = size - inputs;
        p = slopes.Start.Rows - n;
        sum = new double[(p + size) * mostColumns];
        terms = [new double[sum.Length], new double[sum.Length], new double[sum.Length]];
        outputTerms = new double[MaxTerms * p * mostColumns];
        outputs = new double[(intervals + 1) * p * mostColumns];
        factors = new double[p + n];
        powers = Matrix.Build(MaxTerms, intervals + 1, (k, node) =>
            Math.Pow(node / (double)intervals, k) / Polynomials.Factorial(k));
        int[][] square = [.. slopes.Pattern.Rows[p..], .. Enumerable.Repeat<int[]>([], inputs)];
        frozen = SparseMatrix.WithPattern(square, size);
        system = new(new(square, size), units);

        // The exponential is W·Σ Lₖ(1/γ)·(1 − W)ᵏ, with Laguerre's polynomials.
        const double X = 1 / Gamma, First = 1 - X, Second = 1 - (2 * X) + (X * X / 2),
            Third = 1 - (3 * X) + (1.5 * X * X) - (X * X * X / 6);
        coefficients = [1 + First + Second + Third, -First - (2 * Second) - (3 * Third), Second + (3 * Third), -Third];
    }

    public PieceSlopes Slopes { get; }

    /// <summary>The work so far, in about what a step of the integrator costs.</summary>
    public long Work { get; private set; }

    /// <summary>The change of y at each node, the start included, after <see cref="Push"/>.</summary>
    public Matrix Outputs => Matrix.Over(outputs, 0, (intervals + 1) * p, columns);

    /// <summary>The change of x at the end.</summary>
    public Matrix End => Matrix.Over(sum, p * columns, n, columns);

    /// <summary>A block of zeros with the rows (x, u), to be filled before <see cref="Push"/>.</summary>
    public Matrix Begin(int count)
    {
        columns = count;
        Matrix start = Source(terms[0]);
        start.Flat.Clear();
        return start;
    }

    /// <summary>Pushes the block along the slopes that were taken last. False if it does not stay finite.</summary>
    /// <param name="leastRate">What else is known of the number of time constants in the piece.</param>
    public bool Push(double leastRate)
    {
        double rate = leastRate > SeriesReach ? leastRate : Math.Max(leastRate, Slopes.FastestRate());
        if (rate <= SeriesReach)
        {
            SumSeries(rate);
        }
        else if (!TakeStiffSteps())
        {
            return false;
        }

        return Dense.IsFinite(End.Flat) && Dense.IsFinite(Outputs.Flat);
    }

    private Matrix Source(double[] block) => Matrix.Over(block, p * columns, size, columns);

    private Matrix Target(double[] block) => Matrix.Over(block, 0, p + n, columns);

    private void SumSeries(double rate)
    {
        int count = order + 3, length = p * columns;
        for (double left = rate * rate * rate / 6; left > SeriesError
            && count < MaxTerms; left *= rate / (count - order))
        {
            count++;
        }

        Work += (Slopes.HasTrend ? 2 : 1) * (2 + (count / 2));
        Span<double> end = End.Flat;
        terms[0].AsSpan(length, end.Length).CopyTo(end);
        double weight = 1;
        for (int k = 0; k < count; k++)
        {
            double[] next = terms[(k + 1) % 3];
            Multiply(terms[k % 3], next, Slopes.HasTrend ? k : 0, terms[(k + 2) % 3]);
            next.AsSpan(length + end.Length, (size - n) * columns).Clear();
            Dense.Copy(next.AsSpan(0, length), outputTerms.AsSpan(k * length));
            Dense.AddScaled(end, weight /= k + 1, next.AsSpan(length, end.Length));
        }

        Matrix.Over(outputs, 0, intervals + 1, length)
            .SetTransposedProduct(powers.Block(0, 0, count, intervals + 1), Matrix.Over(outputTerms, 0, count, length));
    }

    /// <summary>
    /// With a trend, each step has its own slopes: those a little after its middle, as the fast modes follow the end.
    /// </summary>
    private bool TakeStiffSteps()
    {
        Work += 5 * intervals;
        Matrix present = Source(sum), stage = Source(terms[1]);
        Source(terms[0]).Flat.CopyTo(present.Flat);
        for (int node = 0; ; node++)
        {
            double time = node / (double)intervals;
            Multiply(sum, terms[2], Slopes.HasTrend ? time : 0, sum);
            terms[2].AsSpan(0, p * columns).CopyTo(outputs.AsSpan(node * p * columns));
            if (node == intervals)
            {
                return true;
            }

            if ((node == 0 || Slopes.HasTrend) && !Factor(time + (0.6 / intervals)))
            {
                return false;
            }

            Dense.SetScaled(stage.Flat, coefficients[^1], present.Flat);
            for (int j = coefficients.Length - 2; j >= 0; j--)
            {
                system.Solve(stage);
                Dense.Combine((j == 0 ? present : stage).Flat, stage.Flat, coefficients[j], present.Flat);
            }

            system.Solve(present);
        }
    }

    /// <summary>
    /// False for a negative determinant too: a mode then grows too fast for the step, which would wrongly damp it.
    /// </summary>
    private bool Factor(double time)
    {
        int first = Slopes.OutputEntries;
        Slopes.Start.Values[first..].CopyTo(frozen.Values);
        if (Slopes.HasTrend)
        {
            Dense.AddScaled(frozen.Values, time, Slopes.Trend.Values[first..]);
        }

        return system.Factor(frozen, Gamma / intervals) && system.Sign > 0;
    }

    /// <summary>result = M·block + factor·N·other.</summary>
    private void Multiply(double[] block, double[] result, double factor, double[] other)
    {
        if (factor != 0)
        {
            Array.Fill(factors, factor);
            new SparseSweep(Slopes.Trend, Source(other), Target(result)) { Factors = factors }.Run();
        }

        new SparseSweep(Slopes.Start, Source(block), Target(result)) { Keeps = factor != 0 }.Run();
    }
}
