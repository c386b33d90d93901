namespace Fmpc.Controller;

/// <summary>One condition of a design rule, in the form value ≥ bound.</summary>
/// <param name="Description">The condition, as a formula.</param>
/// <param name="Value">Its left side, at the worst time.</param>
/// <param name="Bound">Its right side.</param>
public sealed record DesignCondition(string Description, double Value, double Bound)
{
    /// <summary>By how much the condition holds.</summary>
    public double Margin => Value - Bound;
}

/// <summary>
/// The gains, the funnel θ and the other settings that a controller works with, whether given or derived. Where there
/// are several chains, gains and θ are those of the funnel with the highest relative degree. Immutable.
/// </summary>
public sealed record FunnelDesign
{
    internal FunnelDesign(
        DesignRule rule, IReadOnlyList<double> gains, IReadOnlyList<Signal> funnels, string thetaFormula,
        IReadOnlyList<DesignCondition> conditions) =>
        (Rule, Gains, Funnels, ThetaFormula, Conditions) = (rule, gains, funnels, thetaFormula, conditions);

    /// <summary>The rule that was followed.</summary>
    public DesignRule Rule { get; }

    /// <summary>The relative degree r.</summary>
    public int RelativeDegree => Gains.Count + 1;

    /// <summary>The gains k_1 … k_{r−1} of the error chain e_{i+1} = ė_i + k_i·e_i.</summary>
    public IReadOnlyList<double> Gains { get; }

    /// <summary>The funnel of e_r, with its clock at 0 at the start time.</summary>
    public Signal Theta => Funnels[^1];

    /// <summary>θ as text: a formula of t, or of the boundary psi and its derivatives.</summary>
    public string ThetaFormula { get; }

    /// <summary>The rule's conditions, all of which hold.</summary>
    public IReadOnlyList<DesignCondition> Conditions { get; internal init; }

    /// <summary>The theorem's α; null under the tight rule.</summary>
    public double? Alpha { get; internal init; }

    /// <summary>The theorem's β; null under the tight rule.</summary>
    public double? Beta { get; internal init; }

    /// <summary>The theorem's γ; null under the tight rule.</summary>
    public double? Gamma { get; internal init; }

    /// <summary>The funnels and then the limits, each with whether the theorem covers it.</summary>
    public IReadOnlyList<Promise> Promises { get; internal init; } = [];

    /// <summary>What the user should be told before a run, such as a jump of the reference that cannot hold.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    /// <summary>Whether the pieces grow towards the end of the horizon, as they do when that is left to the design.</summary>
    public bool IsGraded { get; internal init; }

    /// <summary>The horizon T: a whole number of steps. A graded one is at least this long.</summary>
    public double Horizon { get; internal init; }

    /// <summary>The length of one constant piece of the input; of the first ones, if they grow.</summary>
    public double Step { get; internal init; }

    /// <summary>The weight λ of each input.</summary>
    public IReadOnlyList<double> InputWeights { get; internal init; } = [];

    /// <summary>The references, with tables made smooth enough for the relative degree.</summary>
    public IReadOnlyList<Signal> Reference { get; internal init; } = [];

    /// <summary>ψ_1 … ψ_r.</summary>
    internal IReadOnlyList<Signal> Funnels { get; }
}
