using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>
/// The funnels and shares of the scheme with feasibility constraints. Those left out get the shape of the design's.
/// </summary>
internal static class ConstrainedRule
{
    private const double DefaultEpsilon = 0.95;

    /// <summary>For each order i, the i-th derivative of the outputs with ψ_{i+1} as its θ; and the shares ε.</summary>
    /// <exception cref="FmpcException">A given value does not fit.</exception>
    public static (Chain[] Orders, double[] Epsilon) Apply(DesignedChain designed, FunnelMpcOptions options)
    {
        FunnelDesign design = designed.Rule;
        Matrix start = designed.Problem!.InitialError;
        int r = design.RelativeDegree;
        double[] epsilon = Check.Fill(options.Epsilon, r, DefaultEpsilon, nameof(options.Epsilon));
        Check.That(epsilon.All(share => share is > 0 and < 1), nameof(options.Epsilon),
            $"Each epsilon must lie between 0 and 1.");
        Check.That((options.AuxiliaryBoundaries?.Count ?? r - 1) == r - 1, nameof(options.AuxiliaryBoundaries),
            $"The relative degree is {r}, so the constrained scheme takes {r - 1} auxiliary funnel(s). Give that many, or none.");
        List<Signal> funnels = [design.Funnels[0]];
        double[] error = start[0].ToArray();
        for (int i = 1; i < r; i++)
        {
            Dense.Combine(error, start[i],
                1 / (1 - Math.Min(0.99, Math.Pow(Dense.Norm(error) / funnels[^1].ValueAt(0), 2))), error);
            double widening = Math.Max(1, 2 * Dense.Norm(error) / design.Funnels[i].ValueAt(0));
            funnels.Add(options.AuxiliaryBoundaries?[i - 1] ?? new FilteredSignal(design.Funnels[i], [widening]));
            Check.That(funnels[^1].ValueAt(0) > 0, nameof(options.AuxiliaryBoundaries),
                $"An auxiliary funnel must be positive.");
        }

        return ([.. Polynomials.Derivatives(r).Zip(funnels, (order, funnel) =>
            designed.Chain with { Polynomial = order, Theta = funnel, Unit = 1 })], epsilon);
    }
}
