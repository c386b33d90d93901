using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Identification;

/// <summary>What one unknown contributes to a group of rows.</summary>
internal readonly record struct Term(int Unknown, double[] Samples);

/// <summary>Linear least squares over groups of rows, each of which involves only some of the unknowns.</summary>
internal sealed class Regression(int unknowns)
{
    /// <summary>Keeps terms that are all but equal from taking huge and opposite values.</summary>
    private const double Ridge = 1e-12;

    private readonly List<(double[] Target, Term[] Terms, double Weight)> groups = [];

    public void Add(double[] target, IEnumerable<Term> terms, double weight = 1) =>
        groups.Add((target, [.. terms], weight));

    /// <summary>The unknowns, by the normal equations with a unit diagonal. One without a term is 0.</summary>
    public double[] Solve()
    {
        Matrix<double> products = CreateMatrix.Dense<double>(unknowns, unknowns);
        Vector<double> right = CreateVector.Dense<double>(unknowns);
        foreach ((double[] target, Term[] terms, double weight) in groups)
        {
            foreach ((int i, Term term) in terms.Index())
            {
                right[term.Unknown] += weight * weight * Series.Dot(term.Samples, target);
                foreach (Term other in terms.AsSpan(i))
                {
                    products[term.Unknown, other.Unknown] += weight * weight * Series.Dot(term.Samples, other.Samples);
                    products[other.Unknown, term.Unknown] = products[term.Unknown, other.Unknown];
                }
            }
        }

        if (unknowns == 0 || !products.ForAll(double.IsFinite))
        {
            return new double[unknowns];
        }

        Vector<double> units = products.Diagonal().Map(square => square > 1e-250 ? 1 / Math.Sqrt(square) : 0);
        Matrix<double> scaled =
            products.MapIndexed((i, j, product) => i == j ? 1 + Ridge : units[i] * product * units[j]);
        return scaled.LU().Solve(right.PointwiseMultiply(units)).PointwiseMultiply(units).ToArray();
    }

    /// <summary>For each group, what a solution leaves unexplained.</summary>
    public double[][] Residuals(double[] solution) => [.. groups.Select(group =>
    {
        double[] residual = [.. group.Target];
        Array.ForEach(group.Terms, term => residual.Add(-solution[term.Unknown], term.Samples));
        return residual;
    })];
}
