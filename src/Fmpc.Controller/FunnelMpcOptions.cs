namespace Fmpc.Controller;

/// <summary>How the gains k_i and the funnel θ of the last error in the chain are chosen.</summary>
public enum DesignRule
{
    /// <summary>ψ_{i+1} = ψ̇_i + k_i·ψ_i and θ = ψ_r. It needs the smaller actuator.</summary>
    Tight,

    /// <summary>The paper's lower bounds on k_i, and its θ.</summary>
    Theorem,
}

/// <summary>The stage cost. The two older schemes are there for comparison.</summary>
public enum Scheme
{
    /// <summary>The paper's scheme: a barrier on e_r and θ.</summary>
    Funnel,

    /// <summary>A barrier on e and ψ, whatever the relative degree. Proven for r = 1 only.</summary>
    Original,

    /// <summary>A barrier on each of r auxiliary errors, with feasibility constraints one shift ahead.</summary>
    Constrained,
}

/// <summary>
/// What the controller must achieve and how. A setting left null is derived from the plant's and the funnel's own scales.
/// A list with an entry for each input or output may also hold a single entry, which then serves for all.
/// </summary>
public sealed record FunnelMpcOptions
{
    /// <summary>The most constant pieces in a horizon.</summary>
    public const int MaxPieces = 2000;

    /// <summary>The reference y_ref of each output, in simulation time.</summary>
    public required IReadOnlyList<Signal> Reference { get; init; }

    /// <summary>The bound ψ on the error's Euclidean norm. Its clock starts at the start time.</summary>
    public required Signal Boundary { get; init; }

    /// <summary>The time between two solves (δ).</summary>
    public required double Shift { get; init; }

    /// <summary>The prediction horizon (T), rounded up to whole pieces.</summary>
    public double? Horizon { get; init; }

    /// <summary>The length of one constant piece of the input. The default is the shift.</summary>
    public double? Step { get; init; }

    /// <summary>The bound M on the input's Euclidean norm. Needed unless both per-input bounds are given.</summary>
    public double? InputLimit { get; init; }

    /// <summary>The lower bound of each input.</summary>
    public IReadOnlyList<double>? InputMin { get; init; }

    /// <summary>The upper bound of each input.</summary>
    public IReadOnlyList<double>? InputMax { get; init; }

    /// <summary>The weight λ of the input in the cost.</summary>
    public double? InputWeight { get; init; }

    /// <summary>The input that costs nothing. The default is 0.</summary>
    public IReadOnlyList<double>? InputOffset { get; init; }

    /// <summary>What each output's error is divided by before the norm is taken. The default is 1.</summary>
    public IReadOnlyList<double>? OutputScale { get; init; }

    /// <summary>The rule for the gains and θ.</summary>
    public DesignRule Design { get; init; }

    /// <summary>The theorem's α, with ψ̇ ≥ −αψ + β.</summary>
    public double? Alpha { get; init; }

    /// <summary>The theorem's β.</summary>
    public double? Beta { get; init; }

    /// <summary>The theorem's γ, with ‖e(0)‖ ≤ γ^r·ψ(0).</summary>
    public double? Gamma { get; init; }

    /// <summary>The gains k_1 … k_{r−1}. They are checked against the design's conditions.</summary>
    public IReadOnlyList<double>? Gains { get; init; }

    /// <summary>
    /// How long the run lasts. The conditions on ψ are checked over this time and one horizon more. The default is 1,000 shifts.
    /// </summary>
    public double? Duration { get; init; }

    /// <summary>Whether the MPC steers the model alone, while funnel feedback keeps the plant near the model.</summary>
    public bool Feedback { get; init; }

    /// <summary>
    /// True filters even a measured state. False leaves out every estimate of a disturbance, and takes from the measurements only a
    /// whole state. The default filters whenever the measurements are not the whole state.
    /// </summary>
    public bool? Observer { get; init; }

    /// <summary>The standard deviation of each measurement's noise, for the observer.</summary>
    public IReadOnlyList<double>? MeasurementNoise { get; init; }

    /// <summary>The most Newton iterations in each solve after the first. At the limit the best plan so far is applied.</summary>
    public int? MaxIterations { get; init; }

    /// <summary>The stage cost.</summary>
    public Scheme Scheme { get; init; }

    /// <summary>For <see cref="Scheme.Constrained"/>: the funnels ψ_2 … ψ_r.</summary>
    public IReadOnlyList<Signal>? AuxiliaryBoundaries { get; init; }

    /// <summary>For <see cref="Scheme.Constrained"/>: the shares ε_1 … ε_r of the funnels that may be used one shift ahead.</summary>
    public IReadOnlyList<double>? Epsilon { get; init; }
}
