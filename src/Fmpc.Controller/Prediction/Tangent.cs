using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// Pushes a block S of changes of (x, u) through a piece of a smooth model, by the variational equation S′ = (M +
/// τ·N)·S. The work grows with the entries of the Jacobian, not with the square of the states. A piece of few time
/// constants takes the Taylor series,
/// <code>S = Σ Sₖ·τᵏ   with   (k + 1)·Sₖ₊₁ = M·Sₖ + N·Sₖ₋₁,</code>
/// and a stiff one an L-stable step from node to node. A block has the rows (y, x, u): the slopes map its last rows to
/// its first.
/// </summary>
internal sealed class Tangent
{
    /// <summary>
    /// The series serves up to this many time constants in a piece. It needs no more terms than these then.
    /// </summary>
    private const double SeriesReach = 12;
    private const int MaxTerms = 56;

    /// <summary>The first term that the series leaves out, as a share of the first that reaches the features.</summary>
    private const double SeriesError = 3e-3;

    /// <summary>
    /// With this γ the stiff step, which has order 3, misses no decaying mode by more than 3 % of its start.
    /// </summary>
    private const double Gamma = 0.28;

    /// <summary>The numbers that the terms may take up, unless four blocks are more. So many stay in the cache.</summary>
    private const int Room = 4096;

    private readonly int n, p, size, order, intervals;

    /// <summary>The start stands in the second block.</summary>
    private readonly double[] blocks;
    private readonly double[] end;
    private readonly double[] outputs;

    /// <summary>(N, M), which acts on two blocks in a row.</summary>
    private readonly SparseMatrix recursion;

    /// <summary>The weight of each term after the start: in x at the end, and in y at each node.</summary>
    private readonly double[] ones = [.. Enumerable.Repeat(1.0, MaxTerms)];
    private readonly Matrix powers;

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
        blocks = new double[Math.Max(Room, 4 * (p + size) * mostColumns)];
        end = new double[n * mostColumns];
        outputs = new double[(intervals + 1) * p * mostColumns];
        recursion = new(p + n, 2 * (p + size), 2 * slopes.Start.Count);
        powers = Matrix.Build(MaxTerms, intervals + 1, (k, node) => (k + 1) * Math.Pow(node / (double)intervals, k));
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
    public Matrix End => Matrix.Over(end, 0, n, columns);

    /// <summary>The numbers in a block.</summary>
    private int Length => (p + size) * columns;

    /// <summary>A block of zeros with the rows (x, u), to be filled before <see cref="Push"/>.</summary>
    public Matrix Begin(int count)
    {
        columns = count;
        Matrix start = Source(1);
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

    /// <summary>The rows (x, u) of a block.</summary>
    private Matrix Source(int block) => Matrix.Over(blocks, (block * Length) + (p * columns), size, columns);

    /// <summary>The terms fill the blocks one after another. When those run out, the last two move to the front.</summary>
    private void SumSeries(double rate)
    {
        int count = order + 3, length = Length, outputLength = p * columns;
        for (double left = rate * rate * rate / 6; left > SeriesError && count < MaxTerms; count++)
        {
            left *= rate / (count + 1 - order);
        }

        Work += (Slopes.HasTrend ? 2 : 1) * (2 + (count / 2));
        Slopes.Merge(recursion, p, p + size + p);
        Source(0).Flat.Clear();
        Dense.Copy(Source(1).Flat[..(n * columns)], end);
        Dense.Clear(Outputs.Flat);
        Matrix all = Matrix.Over(blocks, 0, blocks.Length / length, length);
        for (int first = 0, taken; first < count; first += taken)
        {
            if (first > 0)
            {
                all.Block(all.Rows - 2, 0, 2, length).CopyTo(all);
            }

            taken = Math.Min(count - first, all.Rows - 2);
            for (int k = 0; k < taken; k++)
            {
                Matrix source = Matrix.Over(blocks, k * length, 2 * (p + size), columns);
                Matrix target = Matrix.Over(blocks, (k + 2) * length, p + n, columns);
                new SparseSweep(recursion, source, target) { Scale = 1.0 / (first + k + 1) }.Run();
                Dense.Clear(all[k + 2][((p + n) * columns)..]);
            }

            all.Block(2, outputLength, taken, n * columns).AddTransposedProductTo(ones, end);
            Matrix.Over(outputs, 0, intervals + 1, outputLength)
                .AddTransposedProduct(
                    powers.Block(first, 0, taken, intervals + 1), all.Block(2, 0, taken, outputLength));
        }
    }

    /// <summary>
    /// With a trend, each step has its own slopes: those a little after its middle, as the fast modes follow the end.
    /// </summary>
    private bool TakeStiffSteps()
    {
        Work += 5 * intervals;
        Matrix present = Source(1), stage = Source(0);
        for (int node = 0; ; node++)
        {
            double time = node / (double)intervals;
            Matrix shown = Outputs.Block(node * p, 0, p, columns);
            if (Slopes.HasTrend)
            {
                new SparseSweep(Slopes.Trend, present, shown) { Scale = time }.Run();
            }

            new SparseSweep(Slopes.Start, present, shown) { Keeps = Slopes.HasTrend }.Run();
            if (node == intervals)
            {
                present.Flat[..(n * columns)].CopyTo(end);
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
}
