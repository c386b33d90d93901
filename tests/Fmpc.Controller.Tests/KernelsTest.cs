using System.Runtime.InteropServices;
using Fmpc.Controller.Numerics;
using Fmpc.Tests;

namespace Fmpc.Controller.Tests;

/// <summary>
/// The baseline and the AVX2 kernels against plain sums, on windows of every small size. Nothing beside a window may
/// change.
/// </summary>
[TestClass]
public class KernelsTest
{
    private static readonly Lazy<WideKernels> Compiled = new(Compile);

    private readonly Random random = new(1);

    private delegate nint Finder();

    [TestMethod]
    [DataRow(false)]
    [DataRow(true)]
    public void DenseProducts_AreThePlainSums(bool isWide)
    {
        WideKernels wide = Kernels(isWide);
        foreach ((int rows, int columns) in Sizes())
        {
            int depth = random.Next(7);
            bool keep = random.Next(2) == 0;
            Matrix left = Window(depth, rows), right = Window(depth, columns), target = Window(rows, columns);
            Check(
                target,
                (i, j) => (keep ? target[i, j] : 0) + Enumerable.Range(0, depth).Sum(k => left[k, i] * right[k, j]),
                () => Product(wide, target, left, null, right, keep, isLower: false));

            Matrix x = Window(1, columns), y = Window(1, rows), sum = Window(1, columns);
            Check(
                y,
                (_, i) => Dense.Dot(target[i], x[0]),
                isWide ? () => wide.Multiply(target, x[0], y[0]) : () => target.Multiply(x[0], y[0]));
            Check(
                x,
                (_, j) => x[0, j] + Enumerable.Range(0, rows).Sum(i => target[i, j] * y[0, i]),
                isWide
                    ? () => wide.AddTransposedProduct(target, y[0], x[0])
                    : () => target.AddTransposedProductTo(y[0], x[0]));
            Check(
                sum,
                (_, j) => sum[0, j] + (0.3 * x[0, j]),
                isWide ? () => wide.Combine(ref sum.First, ref sum.First, 0.3, x[0]) : () =>
                    Dense.AddScaled(sum[0], 0.3, x[0]));
        }
    }

    [TestMethod]
    [DataRow(false)]
    [DataRow(true)]
    public void LowerProduct_WithWeights_IsThePlainSumOnceMirrored(bool isWide)
    {
        WideKernels wide = Kernels(isWide);
        foreach ((int depth, int size) in Sizes())
        {
            bool keep = random.Next(2) == 0;
            double[] weights = [.. Enumerable.Range(0, depth).Select(_ => random.Next(3) * 0.7)];
            Matrix rows = Window(depth, size), target = Window(size, size);
            target.Mirror();
            double Term(int k, int i, int j) => rows[k, i] * weights[k] * rows[k, j];
            Check(target, (i, j) =>
                (keep ? target[i, j] : 0) + Enumerable.Range(0, depth).Sum(k => Term(k, i, j)), () =>
            {
                Product(wide, target, rows, weights, rows, keep, isLower: true);
                target.Mirror();
            });
        }
    }

    [TestMethod]
    [DataRow(false)]
    [DataRow(true)]
    public void SparseSweep_IsThePlainSum(bool isWide)
    {
        WideKernels wide = Kernels(isWide);
        foreach ((int rows, int columns) in Sizes())
        {
            int[][] pattern = [.. Enumerable.Range(0, rows)
                .Select(_ => Enumerable.Range(0, 6).Where(_ => random.Next(2) == 0).ToArray())];
            var matrix = SparseMatrix.WithPattern(pattern, 6);
            Window(1, matrix.Count)[0].CopyTo(matrix.Values);
            Matrix source = Window(6, columns), target = Window(rows, columns), product = matrix.ToDense() * source;
            bool solves = random.Next(2) == 0;
            int[] order = solves ? [.. Enumerable.Range(0, rows).Reverse()] : null;
            double[] factors = solves ? Window(1, rows)[0].ToArray() : null;
            Check(target, (i, j) =>
                solves ? 0.5 * factors[order[i]] * (target[i, j] + product[order[i], j]) : product[i, j], () =>
            {
                var sweep = new SparseSweep(matrix, source, target)
                {
                    Order = order,
                    Factors = factors,
                    Scale = solves ? 0.5 : 1,
                    Keeps = solves,
                    GoesUp = solves,
                };
                if (isWide)
                {
                    wide.Run(sweep);
                }
                else
                {
                    sweep.Run();
                }
            });
        }
    }

    private static void Product(
        WideKernels wide, Matrix target, Matrix left, double[] weights, Matrix right, bool keep, bool isLower)
    {
        if (wide.AreThere)
        {
            wide.TransposedProduct(target, left, weights, right, keep, isLower);
        }
        else
        {
            DenseKernels.TransposedProduct(target, left, weights, right, keep, isLower);
        }
    }

    private static IEnumerable<(int Rows, int Columns)> Sizes() =>
        Enumerable.Range(1, 9).SelectMany(rows => Enumerable.Range(1, 35).Select(columns => (rows, columns)));

    private static void Check(Matrix target, Func<int, int, double> entry, Action compute)
    {
        double[] before = [.. target.Data];
        Matrix expected = Matrix.Build(target.Rows, target.Columns, entry), old = target.Map(value => value);
        compute();
        Assert.AreEqual(0,
            Dense.MaxAbs(Matrix.Build(target.Rows, target.Columns, (i, j) =>
                target[i, j] - expected[i, j]).Data), 1e-13);
        old.CopyTo(target);
        CollectionAssert.AreEqual(before, target.Data);
    }

    internal static WideKernels Kernels(bool isWide)
    {
        if (isWide && !(OperatingSystem.IsLinux() && System.Runtime.Intrinsics.X86.Avx2.IsSupported))
        {
            Assert.Inconclusive("The test compiles the kernels on Linux, and needs a processor with AVX2.");
        }

        return isWide ? Compiled.Value : default;
    }

    private static WideKernels Compile()
    {
        using var folder = new TemporaryFolder();
        string source = Repository.PathTo("src/Fmpc.FmuRuntime/Native/kernels.c");
        Assert.AreEqual(0, ChildProcess.Run("cc", ["-std=c11", "-O2", "-shared", "-fPIC", source, "-o", "kernels.so"],
            folder.Path).Status);
        nint finder = NativeLibrary.GetExport(NativeLibrary.Load(folder.PathTo("kernels.so")), "fmpc_wide_kernels");
        var kernels = new WideKernels(Marshal.GetDelegateForFunctionPointer<Finder>(finder)());
        Assert.IsTrue(kernels.AreThere);
        return kernels;
    }

    private Matrix Window(int rows, int columns) =>
        Matrix.Build(rows + 2, columns + 3, (_, _) => random.NextDouble() - 0.5).Block(1, 1, rows, columns);
}
