using System.Xml.Linq;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Reads <c>ModelVariables</c>, and resolves what points into it: by position in FMI 2.0, by value reference in 3.0.
/// </summary>
internal sealed class VariableReader
{
    private readonly int version;
    private readonly Dictionary<string, XElement> types = [];
    private readonly Dictionary<double, string> names = [];
    private readonly Dictionary<string, double> derivativeOf = [];
    private readonly Dictionary<XElement, Dictionary<string, double>> enumerations = [];

    public VariableReader(XElement root, int version)
    {
        this.version = version;
        foreach (XElement type in root.Child("TypeDefinitions").Children())
        {
            types[type.Text("name") ?? ""] = version == 2 ? type.Children().FirstOrDefault() ?? type : type;
        }

        int position = 0;
        foreach (XElement element in root.Child("ModelVariables").Children())
        {
            XElement typed = version == 3
                ? element
                : element.Children().FirstOrDefault(child => TypeOf(child) != null) ?? element;
            FmuVariable variable = Read(element, typed);
            names.TryAdd(version == 2 ? ++position : variable.Reference, variable.Name);
            if (typed.Number("derivative") is double state)
            {
                derivativeOf[variable.Name] = state;
            }

            All.Add(variable);
            All.AddRange(element.Children("Alias").Select(alias => variable with
            {
                Name = alias.Required("name"),
                Description = alias.Text("description") ?? variable.Description,
                IsAlias = true,
            }));
        }
    }

    public List<FmuVariable> All { get; } = [];

    /// <summary>The name of the variable that an entry of <c>ModelStructure</c> points to.</summary>
    public string NamedBy(XElement entry) =>
        names.GetValueOrDefault(entry.Whole(version == 2 ? "index" : "valueReference"))
        ?? throw entry.Fault($"<{entry.Name.LocalName}> points to a variable that does not exist.");

    public string? StateOf(string derivative) =>
        derivativeOf.TryGetValue(derivative, out double key) ? names.GetValueOrDefault(key) : null;

    private static VariableType? TypeOf(XElement element) => element.Name.LocalName switch
    {
        "Real" => VariableType.Float64,
        "Integer" => VariableType.Int32,
        string name => XmlValues.ParseName<VariableType>(name),
    };

    private static Dimension ReadDimension(XElement element) => element.Text("valueReference") is null
        ? new Dimension((int)Math.Min(element.Whole("start"), int.MaxValue), null)
        : new Dimension(0, element.Whole("valueReference"));

    private FmuVariable Read(XElement element, XElement typed)
    {
        string name = element.Required("name");
        VariableType type = TypeOf(typed) ?? throw element.Fault($"The variable '{name}' has no known type.");
        XElement? declared = types.GetValueOrDefault(typed.Text("declaredType") ?? "");
        Causality causality = element.Choice<Causality>("causality") ?? Causality.Local;
        bool isParameter =
            causality is Causality.Parameter or Causality.CalculatedParameter or Causality.StructuralParameter;
        Variability variability = element.Choice<Variability>("variability")
            ?? (isParameter ? Variability.Fixed : type <= VariableType.Float32 ? Variability.Continuous
                : Variability.Discrete);
        string? start = typed.Attribute("start")?.Value ?? element.Child("Start")?.Attribute("value")?.Value;
        string[] numbers = type < VariableType.String
            ? start?.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries) ?? []
            : [];
        return new FmuVariable(name, element.Whole("valueReference"), type, causality, variability)
        {
            Description = element.Text("description"),
            Unit = Owner("unit").Text("unit"),
            IsRelative = Owner("relativeQuantity")?.Flag("relativeQuantity") == true,
            IsClocked = element.Text("clocks") != null,
            Timing = type != VariableType.Clock ? null : new(
                Owner("intervalVariability")?.Choice<ClockKind>("intervalVariability") ?? ClockKind.Triggered,
                Owner("intervalDecimal").Positive("intervalDecimal"),
                Owner("shiftDecimal").Positive("shiftDecimal") ?? 0),
            Min = Owner("min").Finite("min"),
            Max = Owner("max").Finite("max"),
            Nominal = Owner("nominal").Finite("nominal") is double nominal and not 0 ? Math.Abs(nominal) : null,
            Starts = [.. numbers.Select(
                text =>
                    XmlValues.ParseNumber(text) ?? throw typed.Fault($"The start value of '{name}' is not a number."))],
            StartText = type == VariableType.String ? start : null,
            IsSettable = variability != Variability.Constant && type != VariableType.Clock
                && (causality is Causality.Input or Causality.Parameter or Causality.StructuralParameter
                    || (start != null && causality != Causality.Independent
                        && element.Text("initial") != "calculated")),
            Items = type == VariableType.Enumeration && declared != null ? ItemsOf(declared) : null,
            Dimensions = version == 3 ? [.. element.Children("Dimension").Select(ReadDimension)] : [],
        };

        XElement? Owner(string attribute) => typed.Text(attribute) is null ? declared : typed;
    }

    private Dictionary<string, double> ItemsOf(XElement type)
    {
        if (!enumerations.TryGetValue(type, out Dictionary<string, double>? items))
        {
            enumerations[type] = items = [];
            foreach (XElement item in type.Children("Item"))
            {
                items[item.Text("name") ?? ""] = item.Number("value") ?? items.Count + 1;
            }
        }

        return items;
    }
}
