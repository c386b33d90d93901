using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Hosting;

/// <summary>What a variable of the controller FMU is for. Variables are listed in this order.</summary>
/// <remarks>
/// References and the other live inputs are together those of <see cref="Prediction.ScenarioBinding.Live"/>.
/// </remarks>
internal enum Role
{
    Measurement, Reference, Live,
    Control, Error, Boundary, Status, Iterations, Cost, Count, TotalCost, Learned,
    Shift, Horizon, InputLimit, InputWeight, Coupling, ModelParameter,
    Indicator, Time,
}

/// <summary>A variable of the controller FMU.</summary>
/// <param name="Name">Its name in the FMU.</param>
/// <param name="Role">What it is for.</param>
/// <param name="Start">Its value until a master sets it or the first control is computed.</param>
internal sealed record ControllerVariable(string Name, Role Role, double Start = 0)
{
    /// <summary>The value of <c>horizon</c> and <c>input_limit</c> that stands for "not given".</summary>
    public const double NotGiven = 0;

    /// <summary>The same for <c>input_weight</c>, where 0 is a weight.</summary>
    public const double WeightNotGiven = -1;

    /// <summary>
    /// The position among the variables, from 1. OMSimulator 3 reads dependencies as positions, so the two must agree.
    /// </summary>
    public uint ValueReference { get; init; }

    /// <summary>The name of the plant's or model's variable behind it, if there is one.</summary>
    public string Source { get; init; } = "";

    /// <summary>For a reference: which derivative it is.</summary>
    public int Order { get; init; }

    public bool IsInteger { get; init; }

    public string? Unit { get; init; }

    /// <summary>Whether the unit's offset does not apply. Both ends of a connection must agree on that.</summary>
    public bool IsRelative { get; init; }

    public string? Description { get; init; }

    public Causality Causality => Role switch
    {
        <= Role.Live => Causality.Input,
        <= Role.Learned => Causality.Output,
        <= Role.ModelParameter => Causality.Parameter,
        Role.Indicator => Causality.Local,
        _ => Causality.Independent,
    };

    public bool IsSettable => Causality is Causality.Input or Causality.Parameter;

    /// <summary>
    /// What a value must be, if it is not; otherwise null. An input takes anything: a bad measurement is a status, not
    /// an error.
    /// </summary>
    public string? Demand(double value) => Role switch
    {
        <= Role.Live => null,
        _ when !double.IsFinite(value) => "a finite number",
        Role.Shift when value <= 0 => "positive",
        Role.Horizon when value < 0 => "positive, or 0 to have it chosen",
        Role.InputLimit when value < 0 => "positive, or 0 if each input has bounds of its own",
        Role.InputWeight when value < 0 && value != WeightNotGiven => "0 or more, or -1 to have it chosen",
        Role.Coupling when value is < 0 or > 2 => "0, 1 or 2",
        _ => null,
    };
}
