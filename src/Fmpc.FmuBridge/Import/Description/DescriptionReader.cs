using System.Text;
using System.Xml;
using System.Xml.Linq;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Reads a <c>modelDescription.xml</c>. It asks only for what is needed to run the FMU, because working FMUs from the common
/// tools fail strict validation.
/// </summary>
internal static class DescriptionReader
{
    /// <exception cref="FmpcException">The bytes do not describe an FMU of FMI 2.0 or 3.0.</exception>
    public static ModelDescription Read(byte[] xml, string source)
    {
        try
        {
            return Read(Parse(xml), source);
        }
        catch (XmlException error)
        {
            throw new FmpcException(
                $"{source}: modelDescription.xml cannot be read: {error.Message} Export the FMU again.", null, error);
        }
    }

    private static XElement Parse(byte[] xml)
    {
        // Exporters declare UTF-8 and write Latin-1, so the bytes decide. A DTD is skipped: no entity is ever resolved.
        string text = TextFile.Decode(xml).TrimEnd('\0').TrimStart('\uFEFF').TrimStart();
        var settings =
            new XmlReaderSettings { DtdProcessing = DtdProcessing.Ignore, XmlResolver = null, CheckCharacters = false };
        using (var scan = XmlReader.Create(new StringReader(text), settings))
        {
            while (scan.Read())
            {
                if (scan.Depth > FmuLimits.MaxXmlDepth)
                {
                    throw new XmlException($"Its elements nest deeper than the limit of {FmuLimits.MaxXmlDepth}.");
                }
            }
        }

        using var reader = XmlReader.Create(new StringReader(text), settings);
        XElement root = XDocument.Load(reader, LoadOptions.SetLineInfo).Root!;

        // Characters that XML forbids are let in, but replaced: these texts are written to XML again.
        foreach (XAttribute attribute in root.DescendantsAndSelf().Attributes()
            .Where(attribute => !attribute.Value.All(XmlConvert.IsXmlChar)))
        {
            attribute.Value = string.Concat(attribute.Value.EnumerateRunes()
                .Select(rune => rune.IsBmp && !XmlConvert.IsXmlChar((char)rune.Value) ? new Rune('?') : rune));
        }

        return root;
    }

    private static ModelDescription Read(XElement root, string source)
    {
        string version = root.Required("fmiVersion").Trim();
        int major = version.Split('.')[0] switch
        {
            "2" => 2,
            "3" => 3,
            _ => throw new FmpcException(
                $"{source} is an FMI {version} FMU, and only FMI 2.0 and 3.0 can be loaded. Export it again as FMI 2.0 with Model Exchange."),
        };

        var variables = new VariableReader(root, major);
        XElement? defaults = root.Child("DefaultExperiment");
        var experiment = new Experiment(
            defaults.Finite("startTime"), defaults.Finite("stopTime"), defaults.Positive("stepSize"),
            defaults.Positive("tolerance"));
        XElement? structure = root.Child("ModelStructure");
        IEnumerable<XElement> derivatives = major == 2
            ? structure.Child("Derivatives").Children("Unknown")
            : structure.Children("ContinuousStateDerivative");
        double indicatorCount = major == 2 ? root.Number("numberOfEventIndicators") ?? 0 : 0;
        if (indicatorCount is not (>= 0 and <= FmuLimits.MaxValues))
        {
            throw root.Fault($"numberOfEventIndicators is not between 0 and {FmuLimits.MaxValues}.");
        }

        var description = new ModelDescription
        {
            Source = source,
            FmiVersion = major,
            ModelName = root.Text("modelName") ?? Path.GetFileNameWithoutExtension(source),
            Token = root.Required(major == 2 ? "guid" : "instantiationToken"),
            GenerationTool = root.Text("generationTool"),
            ModelExchange = ReadInterface(root.Child("ModelExchange"), experiment, major),
            CoSimulation = ReadInterface(root.Child("CoSimulation"), experiment, major),
            LogCategories =
                [.. root.Child("LogCategories").Children("Category").Select(category => category.Text("name"))
                    .OfType<string>()],
            Experiment = experiment,
            Units = ReadUnits(root),
            Variables = variables.All,
            Derivatives =
                [.. derivatives.Select(variables.NamedBy).Distinct().Select(name => (name, variables.StateOf(name)))],
            StateDependencies = StateStructure.Read(root, major),
            Indicators =
                ((int)indicatorCount, [.. structure.Children("EventIndicator").Select(variables.NamedBy).Distinct()]),
        };
        return description.ModelExchange is null && description.CoSimulation is null
            ? throw new FmpcException(
                $"{source} offers neither Model Exchange nor co-simulation. Export it again with Model Exchange.")
            : description.Configure(new Dictionary<string, ParameterValue>());
    }

    private static FmuInterface? ReadInterface(XElement? element, Experiment experiment, int version)
    {
        if (element is null)
        {
            return null;
        }

        bool hasState = element.Flag("canGetAndSetFMUstate") || element.Flag("canGetAndSetFMUState");
        double? internalStep = element.Positive("fixedInternalStepSize");
        bool anyStep =
            element.Name.LocalName == "ModelExchange" || element.Flag("canHandleVariableCommunicationStepSize");
        return new FmuInterface(
            element.Required("modelIdentifier"),
            hasState,
            hasState && (element.Flag("canSerializeFMUstate") || element.Flag("canSerializeFMUState")),
            element.Flag("providesDirectionalDerivative") || element.Flag("providesDirectionalDerivatives"),
            anyStep ? null : internalStep ?? experiment.Step,
            internalStep)
        {
            NeedsConstantStep = !anyStep,
            NeedsCompletedSteps =
                version == 2 ? !element.Flag("completedIntegratorStepNotNeeded")
                    : element.Flag("needsCompletedIntegratorStep"),
            HasEventMode = element.Flag("hasEventMode"),
            NeedsTool = element.Flag("needsExecutionTool"),
        };
    }

    private static Dictionary<string, IReadOnlyDictionary<string, double>> ReadUnits(XElement root)
    {
        string[] parts = ["kg", "m", "s", "A", "K", "mol", "cd", "rad", "factor", "offset"];
        var units = new Dictionary<string, IReadOnlyDictionary<string, double>>();
        foreach (XElement unit in root.Child("UnitDefinitions").Children("Unit"))
        {
            XElement? baseUnit = unit.Child("BaseUnit");
            units[unit.Text("name") ?? ""] =
                parts.Where(part => baseUnit.Finite(part) != null)
                    .ToDictionary(part => part, part => baseUnit.Finite(part)!.Value);
        }

        return units;
    }
}
