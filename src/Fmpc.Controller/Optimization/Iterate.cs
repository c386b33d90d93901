namespace Fmpc.Controller.Optimization;

/// <summary>A plan with the errors that it gives at the nodes, and its cost.</summary>
internal sealed class Iterate(double[] plan, int errorLength)
{
    public double[] Plan => plan;

    public double[] Errors { get; } = new double[errorLength];

    public double Cost { get; set; }

    /// <summary>The largest share of its funnel that an error takes, after the start.</summary>
    public double Worst { get; set; }

    public bool IsInside => Worst < 1;

    public void CopyFrom(Iterate other)
    {
        other.Plan.CopyTo(Plan, 0);
        other.Errors.CopyTo(Errors, 0);
        (Cost, Worst) = (other.Cost, other.Worst);
    }
}
