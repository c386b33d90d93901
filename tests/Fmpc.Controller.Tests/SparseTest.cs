using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Tests;

[TestClass]
public class SparseTest
{
    [TestMethod]
    public void Factor_SolvesAsDenseElimination_WithAnyPatternAndZeroPivots()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 200; trial++)
        {
            int n = random.Next(1, trial % 10 == 0 ? 150 : 20);
            int[][] Pattern() => [.. Enumerable.Range(0, n).Select(i =>
                new[] { i, (i + 1) % n, random.Next(n), random.Next(n) }.Distinct().Order().ToArray())];

            // Odd trials plan for another pattern. Every fourth has no zero pivot, and so can keep to its plan.
            int[][] pattern = Pattern();
            var jacobian = SparseMatrix.WithPattern(pattern, n);
            for (int i = 0; i < n; i++)
            {
                for (int k = 0; k < pattern[i].Length; k++)
                {
                    jacobian.ValuesOf(i)[k] = pattern[i][k] == i && n > 1 && trial % 4 > 0 && random.Next(3) == 0
                        ? 2
                        : (8 * random.NextDouble()) - 4;
                }
            }

            Matrix full = jacobian.ToDense();
            Matrix matrix = Matrix.Build(n, n, (i, j) => (i == j ? 1 : 0) - (0.5 * full[i, j]));
            var dense = new LinearSystem(n);
            matrix.CopyTo(dense.Matrix);
            var sparse = new SparseSystem(new(trial % 2 == 0 ? pattern : Pattern(), n), [.. Enumerable.Repeat(1.0, n)]);
            Assert.IsTrue(dense.Factor() && sparse.Factor(jacobian, 0.5));
            Assert.AreEqual(dense.Sign, sparse.Sign);

            Matrix solution = Matrix.Build(n, 1 + (trial % 14), (_, _) => random.NextDouble());
            Matrix block = matrix * solution;
            double[] vector = [.. Enumerable.Range(0, n).Select(i => block[i, 0])];
            sparse.Solve(block);
            sparse.Solve(vector);
            AssertClose(solution, block, 1e-6);
            AssertClose(solution.Block(0, 0, n, 1), Matrix.Build(n, 1, (i, _) => vector[i]), 1e-6);
            AssertClose(full * solution, jacobian * solution, 1e-13);
        }
    }

    [TestMethod]
    public void Factor_Singular_Fails()
    {
        int[][] pattern = [[0, 1], [0, 1]];
        var jacobian = SparseMatrix.WithPattern(pattern, 2);
        jacobian.Values.Fill(1);
        Assert.IsFalse(new SparseSystem(new(pattern, 2), [1, 1]).Factor(jacobian, 0.5));
    }

    [TestMethod]
    public void Elimination_OfAPlate_FillsFarLessThanItsBand()
    {
        const int Side = 45;
        Sparsity sparsity = Dependencies.Declared(new Plate(Side, Side, Plate.Neighbours))!;
        Assert.IsLessThan(Side * Side * Side / 3, sparsity.Elimination.FactorSize);
        Assert.IsLessThanOrEqualTo(7, sparsity.Groups.Length);
    }

    [TestMethod]
    [DataRow("right", true, true)]
    [DataRow("right", false, true)]
    [DataRow("none", true, true)]
    [DataRow("none", false, false)]
    [DataRow("wrong", true, true)]
    [DataRow("wrong", false, false)]
    [DataRow("everything", true, true)]
    public void Update_IsRightWhateverIsDeclared_AndAllocatesNothing(string declared, bool isProbed, bool isCheap)
    {
        var plate = new Plate(8, 8, declared switch
        {
            "right" => Plate.Neighbours,
            "wrong" => (_, i) => [i, i + 1, -3],
            "everything" => (_, _) => [.. Enumerable.Range(0, 64)],
            _ => (_, _) => null,
        });
        var jacobian = new StateJacobian(
            plate, isProbed ? new Linearization(plate, 0, plate.InitialState, [0]).StateSparsity : null);
        double[] state = [.. Enumerable.Range(1, 64).Select(i => 0.5 + (0.4 * Math.Sin(i)))];
        AssertUpdate(plate, jacobian, state, isCheap);
    }

    [TestMethod]
    public void Update_WhereAnUnseenBranchIsTaken_FindsItsEntry_AndForgetsIt()
    {
        var plate = new Plate(8, 8, (_, _) => null);
        var jacobian = new StateJacobian(plate, new Linearization(plate, 0, plate.InitialState, [0]).StateSparsity);
        AssertUpdate(plate, jacobian, [.. Enumerable.Repeat(Plate.BypassOpens + 1, 64)], isCheap: false);
        AssertUpdate(plate, jacobian, [.. Enumerable.Repeat(0.5, 64)], isCheap: true);
    }

    [TestMethod]
    public void Analysis_OfALongRod_TakesNoSquareMemory()
    {
        const int Cells = 2000;
        var rod = new Plate(Cells, 1, (_, _) => null);
        long before = GC.GetAllocatedBytesForCurrentThread();
        var analysis = PlantAnalysis.Of(rod);
        var method = new Rosenbrock(rod, analysis.Linearization!.StateSparsity);
        Assert.IsLessThan(Cells * Cells * sizeof(double) / 2, GC.GetAllocatedBytesForCurrentThread() - before);
        Assert.AreEqual(2, analysis.RelativeDegree);

        double[] slope = new double[Cells];
        rod.Evaluate(0, rod.InitialState, [1], slope, default);
        rod.Calls = 0;
        Assert.IsTrue(method.Step(0, 0.01, rod.InitialState, slope, [1]));
        Assert.AreEqual(3 + 1 + 4, rod.Calls);
    }

    private static void AssertUpdate(Plate plate, StateJacobian jacobian, double[] state, bool isCheap)
    {
        double[] slope = new double[state.Length];
        var block = new Matrix(state.Length, 5);
        plate.Evaluate(0, state, [0], slope, default);
        plate.Calls = 0;
        long before = GC.GetAllocatedBytesForCurrentThread();
        bool succeeded = jacobian.Update(0, state, slope, block[0]) && jacobian.Factor(0.1);
        jacobian.Solve(slope);
        jacobian.Solve(block);
        Assert.AreEqual(0, GC.GetAllocatedBytesForCurrentThread() - before);
        Assert.IsTrue(succeeded);
        Assert.AreEqual(isCheap, plate.Calls <= 8);
        AssertClose(new Linearization(plate, 0, state, [0]).A, jacobian.Entries.ToDense(), 1e-3);
    }

    private static void AssertClose(Matrix expected, Matrix actual, double tolerance) => Assert.AreEqual(
        0, Dense.MaxAbs(Matrix.Build(expected.Rows, expected.Columns, (i, j) => expected[i, j] - actual[i, j]).Data),
        tolerance);

    /// <summary>
    /// Cells that conduct better when warm. The first is heated, the second measured, and a hot last one heats the
    /// first.
    /// </summary>
    private sealed class Plate(int width, int height, Func<Plate, int, int[]?> declared) : IOdeModel
    {
        public const double BypassOpens = 3;

        private readonly double[] start = new double[width * height];
        private readonly double[] nominals = [.. Enumerable.Repeat(1.0, width * height)];

        public int Calls { get; set; }

        public int InputCount => 1;

        public int OutputCount => 1;

        public int MeasurementCount => 1;

        public ReadOnlySpan<double> InitialState => start;

        public ReadOnlySpan<double> StateNominals => nominals;

        public static int[] Neighbours(Plate plate, int i) =>
            [i, .. Enumerable.Range(0, 4).Select(side => plate.Beside(i, side))];

        public int MeasurementOf(int output) => 0;

        public IReadOnlyList<int>? StateDependencies(int derivative) => declared(this, derivative);

        public bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
            Span<double> measurements) =>
            Evaluate(time, state, input, default, measurements);

        public bool Evaluate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
            Span<double> derivatives, Span<double> outputs)
        {
            Calls++;
            outputs.Fill(state[1]);
            for (int i = 0; i < derivatives.Length; i++)
            {
                derivatives[i] = i == 0 ? input[0] + (5 * Math.Max(0, state[^1] - BypassOpens)) : 0;
                for (int side = 0; side < 4; side++)
                {
                    double other = state[Beside(i, side)];
                    derivatives[i] += 10 * (2 + state[i] + other) * (other - state[i]);
                }
            }

            return true;
        }

        private int Beside(int i, int side) => side switch
        {
            0 when i % width > 0 => i - 1,
            1 when (i + 1) % width > 0 => i + 1,
            2 when i >= width => i - width,
            3 when i + width < start.Length => i + width,
            _ => i,
        };
    }
}
