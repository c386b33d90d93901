using System.Xml.Linq;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using static Fmpc.FmuBridge.Export.XmlText;

namespace Fmpc.FmuBridge.Export;

/// <summary>
/// Writes the controller's <c>modelDescription.xml</c>, for either FMI version from the same table. It carries no date.
/// </summary>
internal sealed class DescriptionWriter(InterfaceLayout layout, ScenarioBinding binding, SimulationSettings experiment)
{
    private readonly ControllerInterface table = layout.Table;
    private readonly bool isFmi2 = layout.Table.FmiVersion == 2;

    /// <summary>
    /// The name of the binary. It comes from the model and not from the file, so the bytes do not depend on where they
    /// are written.
    /// </summary>
    public string Identifier { get; } = (binding.Model.ModelExchange ?? binding.Model.CoSimulation)!.Identifier
        .Where(letter => char.IsAsciiLetterOrDigit(letter) || letter == '_').SkipWhile(char.IsAsciiDigit).Take(40)
        .Aggregate("", (text, letter) => text + letter) + "Controller";

    public byte[] ToBytes() => Serialize(new XElement(
        "fmiModelDescription",
        Attribute("fmiVersion", $"{table.FmiVersion}.0"),
        Attribute("modelName", Identifier),
        Attribute(isFmi2 ? "guid" : "instantiationToken", table.Token.ToString("B")),
        Attribute("description", Plain($"Funnel MPC for {binding.Model.ModelName}")),
        Attribute("license", "See documentation/licenses/license.txt"),
        Attribute("generationTool", Tool),

        // A plant's names need not follow the grammar of structured names.
        Attribute("variableNamingConvention", "flat"),
        isFmi2 ? Attribute("numberOfEventIndicators", 1) : null,
        new XElement("ModelExchange", Capabilities(), isFmi2 ? null : Attribute("needsCompletedIntegratorStep", true)),
        new XElement("CoSimulation", Capabilities(), Attribute("canHandleVariableCommunicationStepSize", true)),
        new XElement("UnitDefinitions", layout.Units.Select(unit => new XElement(
            "Unit", Attribute("name", unit.Key), unit.Value.Count == 0 ? null : BaseUnit(unit.Value)))),
        new XElement("LogCategories", MasterLog.Categories.Select(category => new XElement(
            "Category", Attribute("name", category.Name), Attribute("description", category.Description)))),
        new XElement(
            "DefaultExperiment", Attribute("startTime", experiment.Start), Attribute("stopTime", experiment.Stop),
            Attribute("stepSize", experiment.Step)),
        new XElement("ModelVariables", table.Variables.Select(Variable)),
        new XElement("ModelStructure", Structure())));

    private static XElement BaseUnit(IReadOnlyDictionary<string, double> attributes) =>
        new("BaseUnit", attributes.OrderBy(pair => pair.Key, StringComparer.Ordinal)
            .Select(pair => Attribute(pair.Key, pair.Value)));

    /// <summary>OpenModelica pastes a description into a Modelica string without escapes.</summary>
    private static string? Plain(string? text) => text?.Replace('"', '\'').Replace('\\', '/');

    private XAttribute?[] Capabilities() =>
    [
        Attribute("modelIdentifier", Identifier),
        Attribute("needsExecutionTool",
            (binding.Model.ModelExchange ?? binding.Model.CoSimulation)!.NeedsTool ? true : null),
        isFmi2 ? Attribute("canNotUseMemoryManagementFunctions", true) : null,
        Attribute(isFmi2 ? "canGetAndSetFMUstate" : "canGetAndSetFMUState", table.HasState),
        Attribute(isFmi2 ? "canSerializeFMUstate" : "canSerializeFMUState", table.HasState),
    ];

    private XElement Variable(ControllerVariable variable)
    {
        XAttribute?[] common =
        [
            Attribute("name", variable.Name),
            Attribute("valueReference", variable.ValueReference),
            Attribute("description", Plain(variable.Description)),
            Attribute("causality", variable.Causality.ToString().ToLowerInvariant()),

            // OpenModelica cannot import a tunable parameter.
            Attribute("variability",
                variable.Causality switch { Causality.Parameter => "fixed", Causality.Output => "discrete", _ =>
                    "continuous" }),
        ];
        XAttribute?[] typed =
        [
            Attribute("unit", variable.IsInteger ? null : variable.Unit),
            Attribute("relativeQuantity", variable is { IsRelative: true, IsInteger: false } ? true : null),
            Attribute("start",
                !variable.IsSettable ? null : variable.IsInteger ? (object)(int)variable.Start : variable.Start),
        ];
        return isFmi2
            ? new XElement("ScalarVariable", common, new XElement(variable.IsInteger ? "Integer" : "Real", typed))
            : new XElement(variable.IsInteger ? "Int32" : "Float64", common, typed);
    }

    /// <summary>
    /// The first control depends on all inputs, parameters and time. Afterwards outputs change only in a step or an
    /// event, and that must be spelled out: OMSimulator takes an output without dependencies to depend on every input,
    /// and then sees an algebraic loop. The event indicator depends on time, the last variable.
    /// </summary>
    private IEnumerable<XElement> Structure()
    {
        ControllerVariable[] outputs = [.. table.Variables.Where(variable => variable.Causality == Causality.Output)];
        string knowns =
            string.Join(' ', table.Variables.Where(variable => variable.IsSettable || variable.Role == Role.Time)
            .Select(variable => variable.ValueReference));
        return isFmi2
            ? [new("Outputs", Unknowns("Unknown", outputs, "")),
                new("InitialUnknowns", Unknowns("Unknown", outputs, knowns))]
            :
            [
                .. Unknowns("Output", outputs, ""),
                .. Unknowns("InitialUnknown", outputs, knowns),
                .. Unknowns("EventIndicator", table.Variables.Where(variable => variable.Role == Role.Indicator),
                    $"{table.Variables[^1].ValueReference}"),
            ];

        IEnumerable<XElement> Unknowns(
            string element, IEnumerable<ControllerVariable> variables, string dependencies) =>
            variables.Select(variable => new XElement(
                element, Attribute(isFmi2 ? "index" : "valueReference", variable.ValueReference),
                Attribute("dependencies", dependencies)));
    }
}
