using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The scheme with feasibility constraints. With a(s) = 1/(1 − s): ẽ_1 = e and ẽ_{i+1} = e^(i) + a(‖ẽ_i‖²/ψ_i²)·ẽ_i.
/// The cost is the sum of their barriers. The constraints ‖ẽ_i‖ ≤ ε_i·ψ_i one shift ahead are a penalty that starts
/// within the gap below them, and stiffens as the gap closes. The Hessian is of Gauss–Newton type.
/// </summary>
/// <param name="chains">For each order i, the i-th derivative of the outputs with ψ_{i+1} as its θ.</param>
/// <param name="epsilon">The shares ε_i.</param>
/// <param name="grid">The horizon.</param>
internal sealed class ConstrainedCost(Chain[] chains, double[] epsilon, Grid grid) : StageCost
{
    private readonly int constrainedNode =
        (int)Math.Clamp(Math.Round(grid.Shape.Shift / grid.Shape.Step * grid.Intervals), 1, grid.Head * grid.Intervals);

    private readonly double[] error = new double[chains[0].Bands.Length];
    private readonly double[] direction = new double[chains[0].Bands.Length * chains.Length];

    /// <summary>The derivative of <see cref="error"/> by the features.</summary>
    private readonly Matrix jacobian = new(chains[0].Bands.Length, chains[0].Bands.Length * chains.Length);

    /// <summary>Each error has one for each output, and one for the bend of its barrier.</summary>
    public override int Terms => epsilon.Length * (error.Length + 1);

    public override Score Sum(ReadOnlySpan<double> features, Targets targets, ReadOnlySpan<double> weights) =>
        Visit(features, targets.Edges, weights, default, null);

    public override void Differentiate(
        ReadOnlySpan<double> features, Targets targets, ReadOnlySpan<double> weights, Span<double> gradient,
        Curvature curvature)
    {
        gradient[..(weights.Length * direction.Length)].Clear();
        Visit(features, targets.Edges, weights, gradient, curvature);
    }

    private Score Visit(
        ReadOnlySpan<double> features, ReadOnlySpan<Edge> edges, ReadOnlySpan<double> weights, Span<double> gradient,
        Curvature? curvature)
    {
        int m = error.Length, width = direction.Length;
        double sum = 0, worst = 0, atStart = 0;
        for (int node = 0; node < weights.Length; node++)
        {
            Array.Clear(error);
            jacobian.Clear();
            for (int i = 0; i < epsilon.Length; i++)
            {
                double inverse = edges[(node * width) + (i * m)].Above;
                for (int j = 0; j < m; j++)
                {
                    int at = (node * width) + (i * m) + j;
                    error[j] += features[at] - edges[at].High;
                    jacobian[j, (i * m) + j] = 1;
                }

                double s = Dense.Dot(error, error) * inverse * inverse,
                    share = Math.Sqrt(s) / (node == constrainedNode ? epsilon[i] : 1);
                atStart = node == 0 ? Math.Max(atStart, share) : atStart;
                worst = node > 0 && node <= grid.Head * grid.Intervals ? Math.Max(worst, share) : worst;
                (double barrier, double growth, double bend) = Barrier(s, Gap);
                (double value, double slope, bend) =
                    (weights[node] * barrier, weights[node] * growth, weights[node] * bend);
                if (node == constrainedNode && share > 1 - Gap)
                {
                    double stiffness = weights[node] / (Gap * Gap), excess = share - 1 + Gap,
                        pull = 2 * stiffness * excess * share / s;
                    (value, slope, bend) =
                        (value + (stiffness * excess * excess), slope + pull,
                            bend + (((2 * stiffness * share * share / s) - pull) / s));
                }

                sum += value;
                if (curvature is not null)
                {
                    Array.Clear(direction);
                    jacobian.AddTransposedProductTo(error, direction);
                    Dense.Scale(direction, inverse * inverse);
                    Dense.AddScaled(gradient[(node * width)..], slope, direction);
                    curvature.SetTerm(node, i * (m + 1), bend, 0, direction);
                    for (int j = 0; j < m; j++)
                    {
                        curvature.SetTerm(node, (i * (m + 1)) + 1 + j, slope * inverse * inverse, 0, jacobian[j]);

                        // The next error starts from a·ẽ.
                        Dense.Scale(jacobian[j], 1 + barrier);
                        Dense.AddScaled(jacobian[j], growth * error[j], direction);
                    }
                }

                Dense.Scale(error, 1 + barrier);
            }
        }

        return new(sum, worst, 0, atStart);
    }
}
