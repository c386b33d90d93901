namespace Fmpc.FmuBridge.Import;

/// <summary>The types of FMI 3.0. FMI 2.0's Real is <see cref="Float64"/> and its Integer is <see cref="Int32"/>.</summary>
internal enum VariableType
{
    Float64, Float32, Int8, UInt8, Int16, UInt16, Int32, UInt32, Int64, UInt64, Boolean, Enumeration, String,
    Binary, Clock,
}

/// <summary>A variable's role in the FMU's interface.</summary>
internal enum Causality { Local, Input, Output, Parameter, CalculatedParameter, StructuralParameter, Independent }

/// <summary>When a variable may change.</summary>
internal enum Variability { Continuous, Discrete, Tunable, Fixed, Constant }

/// <summary>What decides when a clock ticks: its <c>intervalVariability</c>.</summary>
internal enum ClockKind { Triggered, Constant, Fixed, Tunable, Changing, Countdown }

/// <summary>When a clock ticks, as far as the description says.</summary>
internal sealed record ClockTiming(ClockKind Kind, double? Interval, double Shift);

/// <summary>The length of an array along one axis, and the structural parameter that sets it, if one does.</summary>
internal readonly record struct Dimension(int Length, uint? SetBy);

/// <summary>A scalar, a whole array, or one element of an array. Attributes of the declared type are filled in.</summary>
internal sealed record FmuVariable(
    string Name, uint Reference, VariableType Type, Causality Causality, Variability Variability)
{
    public string? Description { get; init; }

    public string? Unit { get; init; }

    /// <summary>Whether it is a difference, to which its unit's offset does not apply.</summary>
    public bool IsRelative { get; init; }

    /// <summary>Whether it belongs to a clock of FMI 3.0, and so may be read only when that ticks.</summary>
    public bool IsClocked { get; init; }

    /// <summary>Null unless it is a clock.</summary>
    public ClockTiming? Timing { get; init; }

    public double? Min { get; init; }

    public double? Max { get; init; }

    /// <summary>Positive and finite, if there is one.</summary>
    public double? Nominal { get; init; }

    /// <summary>The start values of the whole array, row by row, or a single one for all elements. Empty for text.</summary>
    public IReadOnlyList<double> Starts { get; init; } = [];

    /// <summary>The start value of a string.</summary>
    public string? StartText { get; init; }

    /// <summary>Whether a value may be given before initialisation.</summary>
    public bool IsSettable { get; init; }

    /// <summary>Whether this is a second name of an FMI 3.0 variable.</summary>
    public bool IsAlias { get; init; }

    /// <summary>The values of an enumeration, by name.</summary>
    public IReadOnlyDictionary<string, double>? Items { get; init; }

    /// <summary>The shape of the array that this is or belongs to. Empty for a scalar.</summary>
    public IReadOnlyList<Dimension> Dimensions { get; init; } = [];

    /// <summary>The position in its array, row by row from 0, if this is an element.</summary>
    public int? Element { get; init; }

    /// <summary>The width of the declared range, or else the nominal value. Positive, if there is one.</summary>
    public double? Span => Max - Min is double width and > 0 ? width : Nominal;

    public bool IsReal => Type is VariableType.Float64 or VariableType.Float32;

    public bool IsNumeric => Type < VariableType.String;

    /// <summary>Whether this stands for a whole array.</summary>
    public bool IsArray => Dimensions.Count > 0 && Element is null;

    /// <summary>The number of values behind the value reference.</summary>
    public int Length => Dimensions.Aggregate(1, (product, dimension) => product * dimension.Length);

    /// <summary>
    /// The start value of a scalar or an element. There is none where a structural parameter has resized the array.
    /// </summary>
    public double? Start =>
        Starts.Count == 1 ? Starts[0] : Starts.Count == Length && Element is int i ? Starts[i] : null;

    /// <summary>A scalar itself, or the elements of an array, named <c>y[1]</c> or <c>A[1,2]</c>.</summary>
    public IEnumerable<FmuVariable> Scalars => IsArray ? Enumerable.Range(0, Length).Select(ElementAt) : [this];

    /// <summary>A value raised by a share of the variable's scale, or lowered where that would pass its maximum.</summary>
    public double Nudged(double value, double share)
    {
        double change = share * (Span ?? Math.Max(1, Math.Abs(value)));
        return value + change > Max ? value - change : value + change;
    }

    /// <summary>The element of an array at a position counted row by row from 0.</summary>
    public FmuVariable ElementAt(int position)
    {
        var subscripts = new int[Dimensions.Count];
        for (int axis = subscripts.Length - 1, rest = position; axis >= 0; axis--)
        {
            (rest, int index) = Math.DivRem(rest, Dimensions[axis].Length);
            subscripts[axis] = index + 1;
        }

        return this with { Name = $"{Name}[{string.Join(',', subscripts)}]", Element = position };
    }
}
