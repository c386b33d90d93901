using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The scheme with feasibility constraints. With a(s) = 1/(1 − s): ẽ_1 = e and ẽ_{i+1} = e^(i) + a(‖ẽ_i‖²/ψ_i²)·ẽ_i. The cost is the
/// sum of their barriers. The constraints ‖ẽ_i‖ ≤ ε_i·ψ_i one shift ahead are a penalty that starts within the gap below them, and
/// stiffens as the gap closes. The Hessian is of Gauss–Newton type.
/// </summary>
internal sealed class ConstrainedCost : StageCost
{
    private const double DefaultEpsilon = 0.95;

    private readonly double[] epsilon;
    private readonly int constrainedNode;
    private readonly double[] error;
    private readonly double[] direction;

    /// <summary>The derivative of <see cref="error"/> by the features.</summary>
    private readonly Matrix jacobian;

    private ConstrainedCost(Signal[] funnels, double[] epsilon, int outputs, Grid grid)
        : base(Numerics.Polynomials.Derivatives(funnels.Length), funnels)
    {
        (this.epsilon, constrainedNode) = (epsilon, (int)Math.Clamp(Math.Round(grid.Shift / grid.Interval), 1, grid.Nodes - 1));
        (error, direction, jacobian) = (new double[outputs], new double[outputs * funnels.Length], new(outputs, outputs * funnels.Length));
    }

    /// <param name="options">The user's choices.</param>
    /// <param name="design">Gives the shape of the funnels that the user leaves out.</param>
    /// <param name="start">e and its derivatives at the start, one in each row.</param>
    /// <param name="grid">The horizon.</param>
    public static ConstrainedCost Create(FunnelMpcOptions options, FunnelDesign design, Matrix start, Grid grid)
    {
        int r = design.RelativeDegree;
        double[] epsilon = Settings.Fill(options.Epsilon, r, DefaultEpsilon, nameof(options.Epsilon));
        Settings.Require(epsilon.All(share => share is > 0 and < 1), nameof(options.Epsilon), $"Each epsilon must lie between 0 and 1.");
        Settings.Require(
            (options.AuxiliaryBoundaries?.Count ?? r - 1) == r - 1,
            nameof(options.AuxiliaryBoundaries),
            $"The relative degree is {r}, so the constrained scheme takes {r - 1} auxiliary funnel(s). Give that many, or none.");
        List<Signal> funnels = [options.Boundary];
        double[] error = start[0].ToArray();
        for (int i = 1; i < r; i++)
        {
            Dense.Combine(error, start[i], 1 / (1 - Math.Min(0.99, Square(error, 1 / funnels[^1].ValueAt(0)))), error);
            double widening = Math.Max(1, 2 * Dense.Norm(error) / design.Funnels[i].ValueAt(0));
            funnels.Add(options.AuxiliaryBoundaries?[i - 1] ?? new Design.FilteredSignal(design.Funnels[i], [widening]));
            Settings.Require(funnels[^1].ValueAt(0) > 0, nameof(options.AuxiliaryBoundaries), $"An auxiliary funnel must be positive.");
        }

        return new([.. funnels], epsilon, start.Columns, grid);
    }

    public override double Sum(ReadOnlySpan<double> errors, ReadOnlySpan<double> inverseFunnels, ReadOnlySpan<double> weights) =>
        Visit(errors, inverseFunnels, weights, default, default);

    public override void Differentiate(
        ReadOnlySpan<double> errors, ReadOnlySpan<double> inverseFunnels, ReadOnlySpan<double> weights, Span<double> gradient,
        Span<double> hessians)
    {
        gradient.Clear();
        hessians.Clear();
        Visit(errors, inverseFunnels, weights, gradient, hessians);
    }

    private double Visit(
        ReadOnlySpan<double> errors, ReadOnlySpan<double> inverseFunnels, ReadOnlySpan<double> weights, Span<double> gradient,
        Span<double> hessians)
    {
        int m = error.Length, width = direction.Length;
        double sum = Worst = AtStart = 0;
        for (int node = 0; node < weights.Length; node++)
        {
            Array.Clear(error);
            jacobian.Clear();
            for (int i = 0; i < epsilon.Length; i++)
            {
                double inverse = inverseFunnels[(node * epsilon.Length) + i];
                for (int j = 0; j < m; j++)
                {
                    error[j] += errors[(node * width) + (i * m) + j];
                    jacobian[j, (i * m) + j] = 1;
                }

                double s = Square(error, inverse), share = Math.Sqrt(s) / (node == constrainedNode ? epsilon[i] : 1);
                (AtStart, Worst) = node == 0 ? (Math.Max(AtStart, share), 0.0) : (AtStart, Math.Max(Worst, share));
                (double barrier, double growth, double bend) = Barrier(s);
                (double value, double slope, bend) = (weights[node] * barrier, weights[node] * growth, weights[node] * bend);
                if (node == constrainedNode && share > 1 - Gap)
                {
                    double stiffness = weights[node] / (Gap * Gap), excess = share - 1 + Gap, pull = 2 * stiffness * excess * share / s;
                    (value, slope, bend) =
                        (value + (stiffness * excess * excess), slope + pull, bend + (((2 * stiffness * share * share / s) - pull) / s));
                }

                sum += value;
                if (!gradient.IsEmpty)
                {
                    Accumulate(slope, bend, growth, 1 + barrier, inverse * inverse, gradient.Slice(node * width, width),
                        hessians.Slice(node * width * width, width * width));
                }

                Dense.Scale(error, 1 + barrier);
            }
        }

        return sum;
    }

    /// <summary>Adds one error's terms, then turns <see cref="jacobian"/> into that of a·ẽ for the next error.</summary>
    private void Accumulate(double slope, double bend, double growth, double a, double inverse, Span<double> gradient, Span<double> hessian)
    {
        int width = direction.Length;
        Array.Clear(direction);
        jacobian.AddTransposedProductTo(error, direction);
        Dense.Scale(direction, inverse);
        Dense.AddScaled(gradient, slope, direction);
        for (int row = 0; row < width; row++)
        {
            Dense.AddScaled(hessian[(row * width)..], bend * direction[row], direction);
            for (int j = 0; j < error.Length; j++)
            {
                Dense.AddScaled(hessian[(row * width)..], slope * inverse * jacobian[j, row], jacobian[j]);
            }
        }

        for (int j = 0; j < error.Length; j++)
        {
            Dense.Scale(jacobian[j], a);
            Dense.AddScaled(jacobian[j], growth * error[j], direction);
        }
    }
}
