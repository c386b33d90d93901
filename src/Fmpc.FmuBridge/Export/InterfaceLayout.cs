using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using Fmpc.Controller;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Exponents = System.Collections.Generic.IReadOnlyDictionary<string, double>;

namespace Fmpc.FmuBridge.Export;

/// <summary>Decides the controller FMU's variables: their names, order, units and start values.</summary>
internal sealed class InterfaceLayout
{
    /// <summary>The elements of a longer array are not offered as <c>model.NAME</c>.</summary>
    private const int LongestParameterArray = 100;

    private readonly ScenarioBinding binding;
    private readonly SortedDictionary<string, Exponents> units =
        new(StringComparer.Ordinal) { ["s"] = new Dictionary<string, double> { ["s"] = 1 } };

    public InterfaceLayout(
        Scenario scenario, ScenarioBinding binding, DryRun trial, int fmiVersion,
        IEnumerable<(string Name, byte[] Content)> resources,
        List<string> notes)
    {
        this.binding = binding;

        // Those named first keep their names when two collide.
        ControllerVariable[] wanted =
        [
            .. Own(binding.Options, scenario.Coupling),
            .. binding.Inputs.Select((input, i) => Mirror(input, input.Name, Role.Control, RestingInput(i))),
            .. binding.Measured.Zip(trial.Measured, (measured, start) =>
                Mirror(measured, measured.Name, Role.Measurement, start)),
            .. binding.Live.Zip(trial.Live).SelectMany(live => live.First.Kind == LiveKind.Reference
                ? Enumerable.Range(0, live.First.Width(trial.RelativeDegree))
                    .Select(order => Reference(live.First, order, live.Second))
                : [Live(live.First, live.Second)]),
            .. binding.Learned.Zip(binding.Options.Learn ?? [], (variable, learned) =>
                Mirror(variable, $"learned.{variable.Name}", Role.Learned,
                    learned.Start) with { Description = $"Estimate of {variable.Name}" }),
            .. binding.Model.Variables.SelectMany(variable => ModelParameters(variable, scenario.Model)),
        ];
        var names = new VariableNames();
        List<ControllerVariable> variables =
            [.. wanted.Select(variable => variable with { Name = names.Claim(variable.Name) })];
        notes.AddRange(wanted.Zip(variables).Where(pair => pair.First.Name != pair.Second.Name)
            .Select(pair =>
                $"'{pair.First.Name}' is called '{pair.Second.Name}' in the controller, because its name is taken or reserved in Modelica."));
        if (fmiVersion == 3)
        {
            variables.Add(
                new(names.Claim("solver.indicator"),
                    Role.Indicator)
                { Unit = "s", Description = "Time less the time of the next sample" });
            variables.Add(new("time", Role.Time) { Unit = "s", Description = "Simulation time" });
        }

        if (UnitScale.OddTime(binding.Model)?.Unit is string timeUnit)
        {
            units.TryAdd(timeUnit, Definition(timeUnit) ?? new Dictionary<string, double>());
            variables = [.. variables.Select(variable =>
                variable.Role is Role.Time or Role.Indicator or Role.Shift or Role.Horizon
                ? variable with { Unit = timeUnit }
                : variable)];
        }

        variables = [.. variables.OrderBy(variable => variable.Role)
            .Select((variable, i) => variable with { ValueReference = (uint)i + 1 })];
        byte[] identity = Encoding.UTF8.GetBytes(
            string.Join('\n', variables.Select(variable => variable.Name).Append(binding.Model.Token)));
        var token =
            new Guid(SHA256.HashData([.. identity, .. resources.SelectMany(file => file.Content)]).AsSpan(0, 16));
        Table = new ControllerInterface(fmiVersion, token, trial.HasState, variables);
        if (!trial.HasState)
        {
            notes.Add($"The controller has no FMU state, because {binding.Model.Source} cannot serialise its own, or does not repeat exactly from it.");
        }
    }

    public ControllerInterface Table { get; }

    /// <summary>
    /// Each unit in use, with the attributes of its <c>BaseUnit</c>. There are none if the plant leaves it undefined.
    /// </summary>
    public IReadOnlyDictionary<string, Exponents> Units => units;

    private static ControllerVariable[] Own(FunnelMpcOptions options, int coupling) =>
    [
        new("funnel.error", Role.Error) { Description = "Norm of the tracking error at the last measurement" },
        new("funnel.boundary", Role.Boundary) { Description = "Bound on that norm at the same time" },
        new("solver.status", Role.Status)
        {
            IsInteger = true,
            Description = "-1 off, 0 solved, 1 iteration limit, 2 infeasible, 3 outside the funnel, 4 model failed, 5 bad measurement, "
                + "6 outside a limit",
        },
        new("solver.iterations", Role.Iterations) { IsInteger = true, Description = "Iterations of the last solve" },
        new("solver.cost", Role.Cost) { Description = "Cost of the last plan, over the whole horizon" },
        new("solver.count", Role.Count) { IsInteger = true, Description = "Number of solves so far" },
        new("solver.total_cost",
            Role.TotalCost) { Description = "Predicted cost of the applied part of all plans so far" },
        new("shift", Role.Shift, options.Shift) { Unit = "s", Description = "Time between two solves" },
        new("horizon", Role.Horizon, options.Horizon ?? ControllerVariable.NotGiven)
        {
            Unit = "s",
            Description = "Prediction horizon; 0 has it chosen",
        },
        new("input_limit", Role.InputLimit, options.InputLimit ?? ControllerVariable.NotGiven)
        {
            Description = "Bound on the norm of the control; 0 leaves only the bounds of each input",
        },
        new("input_weight", Role.InputWeight, options.InputWeight ?? ControllerVariable.WeightNotGiven)
        {
            Description = "Weight of the control in the cost; -1 has it chosen",
        },
        new("coupling", Role.Coupling, coupling)
        {
            IsInteger = true,
            Description = "In co-simulation the master steps: 0 all at once, 1 the controller first, 2 the plant first",
        },
    ];

    /// <summary>What a master reads while there is no design yet: the value nearest to zero within the bounds.</summary>
    private double RestingInput(int input)
    {
        return Math.Min(Math.Max(0, Bound(binding.Options.InputMin) ?? 0), Bound(binding.Options.InputMax)
            ?? double.MaxValue);

        double? Bound(IReadOnlyList<double>? bounds) => bounds?.EntryFor(input);
    }

    private ControllerVariable Mirror(FmuVariable source, string name, Role role, double start)
    {
        if (!string.IsNullOrEmpty(source.Unit))
        {
            units.TryAdd(source.Unit, Definition(source.Unit) ?? new Dictionary<string, double>());
        }

        string fallback =
            role switch { Role.Control => "Control for", Role.Measurement => "Measured", _ => "The model's" };
        return new(name, role, start)
        {
            Source = source.Name,
            IsInteger = !source.IsReal,
            IsRelative = source.IsRelative,
            Unit = string.IsNullOrEmpty(source.Unit) ? null : source.Unit,
            Description = string.IsNullOrWhiteSpace(source.Description)
                ? $"{fallback} {source.Name}"
                : source.Description,
        };
    }

    private Exponents? Definition(string unit) =>
        binding.Plant?.Units.GetValueOrDefault(unit) ?? binding.Model.Units.GetValueOrDefault(unit);

    private ControllerVariable Live(LiveInput input, double start)
    {
        string? about = input.Variable?.Name;
        ControllerVariable variable = input.Variable is null || input.Kind is LiveKind.Price or LiveKind.Boundary
            ? new(input.Name, Role.Live, start)
            : Mirror(input.Variable, input.Name, Role.Live, start);
        return variable with
        {
            Description = input.Kind switch
            {
                LiveKind.Boundary => $"Bound on the error of {about ?? "all outputs together"}",
                LiveKind.Auxiliary => $"Bound on auxiliary error {input.Index + 2}",
                LiveKind.LimitMin => $"Lowest value allowed for {about}",
                LiveKind.LimitMax => $"Highest value allowed for {about}",
                LiveKind.Price => $"Price of {about}",
                LiveKind.Forecast => $"Expected value of {about}",
                LiveKind.Disturbance => $"Measured {about}",
                LiveKind.Enable =>
                    "The controller is on above 0.5. While it is off, its outputs follow the applied inputs",
                _ => $"What {about} was given over the last step, ahead of any dead time",
            },
        };
    }

    private ControllerVariable Reference(LiveInput input, int order, double start)
    {
        FmuVariable output = input.Variable!;
        ControllerVariable mirrored = Mirror(output, input.Name, Role.Reference, start);
        ControllerVariable value = mirrored with { Description = $"Reference for {output.Name}" };
        return order == 0 ? value : value with
        {
            Name = $"{value.Name}.der{order}",
            Start = 0,
            Order = order,
            Unit = value.Unit is null ? null : RateOf(value.Unit, order),
            Description = $"Derivative {order} of the reference for {output.Name}",
        };
    }

    private string RateOf(string unit, int order)
    {
        string name = $"{(unit.Contains('/') ? $"({unit})" : unit)}/s{(order > 1 ? order.ToString(CultureInfo.InvariantCulture) : "")}";
        var exponents = new Dictionary<string, double>(units[unit]);
        if (exponents.Count > 0)
        {
            exponents["s"] = exponents.GetValueOrDefault("s") - order;
            exponents.Remove("offset");
        }

        units.TryAdd(name, Definition(name) ?? exponents);
        return name;
    }

    /// <summary>
    /// The numeric parameters, and the start values that the scenario sets. Booleans become integers, which
    /// OpenModelica passes intact.
    /// </summary>
    private IEnumerable<ControllerVariable> ModelParameters(FmuVariable variable, FmuSettings model)
    {
        if (variable is not { IsSettable: true, IsNumeric: true, IsAlias: false, Length: <= LongestParameterArray })
        {
            yield break;
        }

        foreach (FmuVariable scalar in variable.Scalars)
        {
            bool isOffered = scalar.Causality == Causality.Parameter
                || (model.ValueOf(binding.Model, scalar) != null
                    && scalar.Causality is Causality.Local or Causality.Output);
            if (isOffered && model.StartOf(binding.Model, scalar) is double number
                && Math.Abs(number) <= (scalar.IsReal ? double.MaxValue : int.MaxValue))
            {
                yield return Mirror(scalar, $"model.{scalar.Name}", Role.ModelParameter, number);
            }
        }
    }
}
