using System.Globalization;
using Fmpc.Controller;

namespace Fmpc.FmuBridge.Import;

/// <summary>Parameters and start values that are known to fit an FMU's variables.</summary>
internal sealed class StartValues
{
    private readonly List<(FmuVariable Variable, ParameterValue Value)> values = [];
    private readonly HashSet<Causality> causalities;

    /// <param name="description">The FMU.</param>
    /// <param name="parameters">Values by name. A single number serves for all elements of an array.</param>
    /// <param name="error">Makes the exception from a parameter's name and what is wrong with it.</param>
    public StartValues(
        ModelDescription description, IReadOnlyDictionary<string, ParameterValue> parameters,
        Func<string, string, FmpcException>? error = null)
    {
        error ??= (_, message) => new FmpcException(message);
        Description = description;
        Add(structural: true);
        Description = description.Configure(parameters);
        Add(structural: false);
        causalities = [.. values.Select(pair => pair.Variable.Causality)];

        void Add(bool structural)
        {
            // A whole array comes before its elements, which refine it.
            foreach ((string name, ParameterValue given) in parameters.OrderBy(pair => pair.Key.EndsWith(']')))
            {
                FmuVariable? variable = Description.Find(name);
                if (structural != (variable?.Causality == Causality.StructuralParameter))
                {
                    continue;
                }

                variable = Settable(variable
                    ?? throw error(name, Description.Unknown(name, "parameter", other => other.IsSettable)));
                ParameterValue value =
                    given.Text != null && variable.Items?.TryGetValue(given.Text, out double item) == true
                    ? new([item])
                    : given;
                values.Add(Fault(variable, value) is string fault
                    ? throw error(
                        name, $"'{name}' of {description.Source} {fault}.{(variable.IsSettable ? "" : Instead(name))}")
                    : (variable, value));
            }
        }
    }

    /// <summary>The description with its arrays sized by the structural parameters.</summary>
    public ModelDescription Description { get; }

    public bool Has(Causality causality) => causalities.Contains(causality);

    /// <summary>What sets each value in an instance, again after each restart.</summary>
    public Setter[] SettersFor(FmuInstance instance) => [.. values.Select(pair =>
    {
        (FmuVariable variable, ParameterValue value) = pair;
        if (!variable.IsNumeric)
        {
            return new Setter(variable, () => instance.SetText(variable, value.Text!));
        }

        VariableGroup group = instance.Select(variable.Scalars);
        double[] numbers = [.. group.Variables.Select((_, i) => value.Numbers[value.Numbers.Count == 1 ? 0 : i])];
        return new Setter(variable, () => group.Write(numbers));
    })];

    private static string? Fault(FmuVariable variable, ParameterValue value)
    {
        int length = variable.IsArray ? variable.Length : 1;
        return variable switch
        {
            { IsSettable: false } =>
                "cannot be set: the FMU computes it or holds it constant. Set what it depends on, or export it as a parameter",
            { IsNumeric: false, Dimensions.Count: > 0 } =>
                "is an array of texts, which cannot be set. Export it as single parameters",
            { IsNumeric: false } when value.Text is null => "needs a text in quotes",
            { Type: VariableType.Binary } when value.Text!.Length % 2 == 1 || !value.Text.All(char.IsAsciiHexDigit) =>
                "needs pairs of hexadecimal digits",
            { IsNumeric: false } => null,
            { Items: { Count: > 0 } items } when value.Text != null || value.Numbers.Except(items.Values).Any() =>
                $"must be one of {string.Join(", ", items.Keys)}",
            _ when value.Text != null => "needs a number, not a text",
            _ when value.Numbers.Count != length && value.Numbers.Count != 1 =>
                $"needs {length} value(s), not {value.Numbers.Count}. Commas part values, and decimals take a point",
            _ => value.Numbers.Select(number => Fault(variable, number)).FirstOrDefault(fault => fault != null),
        };
    }

    private static string? Fault(FmuVariable variable, double number)
    {
        (double low, double high) = NumberCodec.Range(variable.Type);
        (low, high) = (variable.Min ?? low, variable.Max ?? high);
        FormattableString? fault = number switch
        {
            _ when variable.Type == VariableType.Boolean && number is not (0 or 1) =>
                $"must be true or false, not {number}",
            _ when !variable.IsReal && !double.IsInteger(number) => $"must be a whole number, not {number}",
            _ when !(number >= low) => $"must be at least {low}, not {number}",
            _ when !(number <= high) => $"must be at most {high}, not {number}",
            _ => (FormattableString?)null,
        };
        return fault?.ToString(CultureInfo.InvariantCulture);
    }

    /// <summary>An output such as <c>phi</c> often only copies a state such as <c>arm.phi</c>.</summary>
    private string Instead(string name) =>
        Description.Variables.FirstOrDefault(other =>
            other.IsSettable && other.Name.EndsWith("." + name, StringComparison.Ordinal)) is { } source
            ? $" Did you mean '{source.Name}'?"
            : "";

    /// <summary>In FMI 2.0 aliases share a value reference, and only one of them carries the start value.</summary>
    private FmuVariable Settable(FmuVariable variable) => variable.IsSettable ? variable
        : Description.Variables.FirstOrDefault(other =>
            other.IsSettable && (other.Reference, other.Type) == (variable.Reference, variable.Type))
            ?? variable;

    /// <summary>Returns false if the FMU refuses the value.</summary>
    public readonly record struct Setter(FmuVariable Variable, Func<bool> Set);
}
