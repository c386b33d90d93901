namespace Fmpc.Controller.Optimization;

/// <summary>‖v‖²/(θ² − ‖v‖²) for one filtered error v = p(d/dt) e: the paper's e_r, or e itself in the original scheme.</summary>
internal sealed class FunnelCost(double[] polynomial, Signal funnel, int outputs) : StageCost([polynomial], [funnel])
{
    public override double Sum(ReadOnlySpan<double> errors, ReadOnlySpan<double> inverseFunnels, ReadOnlySpan<double> weights)
    {
        double sum = 0, worst = 0, s = 0;
        for (int node = weights.Length - 1; node >= 0; node--)
        {
            worst = s > worst ? s : worst;
            s = Square(errors.Slice(node * outputs, outputs), inverseFunnels[node]);
            sum += weights[node] * Barrier(s).Value;
        }

        (Worst, AtStart) = (Math.Sqrt(worst), Math.Sqrt(s));
        return sum;
    }

    public override void Differentiate(
        ReadOnlySpan<double> errors, ReadOnlySpan<double> inverseFunnels, ReadOnlySpan<double> weights, Span<double> gradient,
        Span<double> hessians)
    {
        for (int node = 0, at = 0, entry = 0; node < weights.Length; node++)
        {
            ReadOnlySpan<double> v = errors.Slice(at, outputs);
            double inverse = inverseFunnels[node] * inverseFunnels[node];
            (_, double slope, double bend) = Barrier(Square(v, inverseFunnels[node]));
            (slope, bend) = (slope * weights[node] * inverse, bend * weights[node] * inverse * inverse);
            for (int i = 0; i < v.Length; i++)
            {
                gradient[at++] = slope * v[i];
                for (int j = 0; j < v.Length; j++)
                {
                    hessians[entry++] = (bend * v[i] * v[j]) + (i == j ? slope : 0);
                }
            }
        }
    }
}
