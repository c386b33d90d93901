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

/// <summary>Bounds that one of the model's outputs must keep, both included. They are in simulation time.</summary>
/// <param name="Output">The position among the model's outputs. It may be a tracked one.</param>
/// <param name="Min">The lower side, or null for none.</param>
/// <param name="Max">The upper side, or null for none.</param>
public sealed record Limit(int Output, Signal? Min = null, Signal? Max = null);

/// <summary>
/// An input of the model that the controller does not drive. What is not measured of it, the observer estimates.
/// </summary>
/// <param name="Forecast">What is known of it ahead, in simulation time; its usual value if nothing is.</param>
/// <param name="Measured">Its measurement, usually a <see cref="LiveSignal"/>. The gap to the forecast is held over the
/// horizon.</param>
public sealed record Disturbance(Signal Forecast, Signal? Measured = null);

/// <summary>A parameter of the model that the controller estimates while it runs.</summary>
/// <param name="Name">For messages.</param>
/// <param name="Start">Its value in the model at the start.</param>
/// <param name="Min">The least value that it may get.</param>
/// <param name="Max">The largest.</param>
public sealed record LearnedParameter(string Name, double Start, double Min, double Max)
{
    /// <summary>The value at a share of the range.</summary>
    internal double At(double share) => Math.Clamp(Min + (share * (Max - Min)), Min, Max);
}

/// <summary>
/// What the controller must achieve and how. A setting left null is derived from the plant's and the funnel's own scales.
/// A list with an entry for each input or output may also hold a single entry, which then serves for all.
/// </summary>
public sealed record FunnelMpcOptions
{
    /// <summary>The most constant pieces in a horizon.</summary>
    public const int MaxPieces = 2000;

    internal static readonly Signal NoBoundary = Signal.Constant(double.NaN);

    /// <summary>
    /// The reference y_ref of each of the model's first outputs, in simulation time. Its further outputs are there for
    /// <see cref="Limits"/>. It may be empty if there are limits.
    /// </summary>
    public IReadOnlyList<Signal> Reference { get; init; } = [];

    /// <summary>
    /// The bound ψ on the error's Euclidean norm. Its clock starts at the start time. A reference needs this or
    /// <see cref="Boundaries"/>.
    /// </summary>
    public Signal Boundary { get; init; } = NoBoundary;

    /// <summary>A bound ψ on each tracked output's own error, in place of <see cref="Boundary"/>.</summary>
    public IReadOnlyList<Signal>? Boundaries { get; init; }

    /// <summary>
    /// The time allowed for a change of set point: a reference that jumps, or a start outside the funnel. The output
    /// never passes the new set point by more than the boundary, and is within the boundary of it from this time after
    /// the jump.
    /// </summary>
    public double? Settle { get; init; }

    /// <summary>Bounds on any of the model's outputs. They outrank the funnel.</summary>
    public IReadOnlyList<Limit>? Limits { get; init; }

    /// <summary>The time between two solves (δ).</summary>
    public required double Shift { get; init; }

    /// <summary>
    /// The prediction horizon (T), rounded up to whole pieces of equal length. The default looks as far as the plant
    /// and the task need, in pieces that grow towards its end.
    /// </summary>
    public double? Horizon { get; init; }

    /// <summary>The length of one constant piece of the input. The default is the shift.</summary>
    public double? Step { get; init; }

    /// <summary>The bound M on the input's Euclidean norm. Needed unless both per-input bounds are given.</summary>
    public double? InputLimit { get; init; }

    /// <summary>The lower bound of each input.</summary>
    public IReadOnlyList<double>? InputMin { get; init; }

    /// <summary>The upper bound of each input.</summary>
    public IReadOnlyList<double>? InputMax { get; init; }

    /// <summary>The most that each input may change in a unit of time; infinite for no bound.</summary>
    public IReadOnlyList<double>? InputRate { get; init; }

    /// <summary>
    /// Each input's value before the start. The first rate counts from it, and it fills the dead time. The default is
    /// the admissible input nearest to <see cref="InputOffset"/>.
    /// </summary>
    public IReadOnlyList<double>? InputStart { get; init; }

    /// <summary>How long each input takes to reach the model. It need not be a whole number of shifts.</summary>
    public IReadOnlyList<double>? DeadTime { get; init; }

    /// <summary>
    /// The price of each input, in simulation time. Within the promises, the integral of price times input is
    /// minimised.
    /// </summary>
    public IReadOnlyList<Signal>? InputPrice { get; init; }

    /// <summary>The model's last inputs, which the controller does not drive, in their order.</summary>
    public IReadOnlyList<Disturbance>? Disturbances { get; init; }

    /// <summary>
    /// The controller is on while this is above 0.5; usually a <see cref="LiveSignal"/>. While it is off, its input follows
    /// <see cref="AppliedInput"/> and the observer goes on. Switching on counts as a start. The default is always on.
    /// </summary>
    public Signal? Enable { get; init; }

    /// <summary>
    /// What each actuator was really given since the step before, ahead of any dead time; usually a <see cref="LiveSignal"/>.
    /// Null for an input that is not measured.
    /// </summary>
    public IReadOnlyList<Signal?>? AppliedInput { get; init; }

    /// <summary>The names of the model's outputs, for promises and messages.</summary>
    public IReadOnlyList<string>? OutputNames { get; init; }

    /// <summary>The weight λ of the input in the cost.</summary>
    public double? InputWeight { get; init; }

    /// <summary>
    /// The input that costs nothing. The default is 0; with the default horizon and bounds that exclude 0, the start
    /// value.
    /// </summary>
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
    /// How long the run lasts. The conditions on ψ are checked over this time and one horizon more. The default is
    /// 1,000 shifts.
    /// </summary>
    public double? Duration { get; init; }

    /// <summary>Whether the MPC steers the model alone, while funnel feedback keeps the plant near the model.</summary>
    public bool Feedback { get; init; }

    /// <summary>
    /// False leaves out every estimate of a load, and takes from the measurements only a whole state, as it is.
    /// Otherwise a filter estimates the state and the loads.
    /// </summary>
    public bool? Observer { get; init; }

    /// <summary>
    /// The parameters to estimate from the measurements. The model must be an <see cref="IOdeModel"/> that implements
    /// <see cref="IOdeModel.SetParameters"/>.
    /// </summary>
    public IReadOnlyList<LearnedParameter>? Learn { get; init; }

    /// <summary>The standard deviation of each measurement's noise, for the observer.</summary>
    public IReadOnlyList<double>? MeasurementNoise { get; init; }

    /// <summary>
    /// The most Newton iterations in each solve after the first. At the limit the best plan so far is applied.
    /// </summary>
    public int? MaxIterations { get; init; }

    /// <summary>The stage cost.</summary>
    public Scheme Scheme { get; init; }

    /// <summary>For <see cref="Scheme.Constrained"/>: the funnels ψ_2 … ψ_r.</summary>
    public IReadOnlyList<Signal>? AuxiliaryBoundaries { get; init; }

    /// <summary>
    /// For <see cref="Scheme.Constrained"/>: the shares ε_1 … ε_r of the funnels that may be used one shift ahead.
    /// </summary>
    public IReadOnlyList<double>? Epsilon { get; init; }
}
