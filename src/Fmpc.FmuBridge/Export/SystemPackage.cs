using System.Xml.Linq;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using static Fmpc.FmuBridge.Export.XmlText;

namespace Fmpc.FmuBridge.Export;

/// <summary>The closed loop as an SSP 1.0 package, with the step and the drawing that OMSimulator and OMEdit read.</summary>
internal sealed class SystemPackage(Scenario scenario, ScenarioBinding binding, ControllerInterface table)
{
    private const int EulerStepsPerShift = 40;

    private static readonly XNamespace Ssd = "http://ssp-standard.org/SSP1/SystemStructureDescription";
    private static readonly XNamespace Ssc = "http://ssp-standard.org/SSP1/SystemStructureCommon";
    private static readonly XNamespace Ssv = "http://ssp-standard.org/SSP1/SystemStructureParameterValues";
    private static readonly XNamespace Oms =
        "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd";

    private readonly ModelDescription plant = binding.Plant!;
    private readonly ZipWriter package = new();

    /// <summary>
    /// The master's step. OpenModelica's co-simulation takes a single Euler step in it, so for that plant it is cut up.
    /// </summary>
    private double Step => plant.GenerationTool?.Contains("OpenModelica", StringComparison.OrdinalIgnoreCase) == true
        ? scenario.Simulation.Step
            / Math.Ceiling((EulerStepsPerShift * scenario.Simulation.Step / scenario.Options.Shift) - 1e-9)
        : scenario.Simulation.Step;

    /// <exception cref="FmpcException">The plant cannot be wired.</exception>
    public ZipWriter Around(ZipWriter controller, List<string> notes)
    {
        Check(notes);
        using var bytes = new MemoryStream();
        controller.WriteTo(bytes);
        package.Add("SystemStructure.ssd", Serialize(Describe()));
        package.Store("resources/plant.fmu", File.ReadAllBytes(scenario.Plant.Path));
        package.Store("resources/controller.fmu", bytes.ToArray());
        return package;
    }

    private static string TypeOf(FmuVariable variable) => variable switch
    {
        { IsReal: true } => "Real",
        { Type: VariableType.Boolean } => "Boolean",
        { IsNumeric: true } => "Integer",
        _ => "String",
    };

    private static XElement Annotation(XElement content) =>
        new(Ssd + "Annotations",
            new XElement(Ssc + "Annotation", Attribute("type", "org.openmodelica"),
                new XElement(Oms + "Annotations", content)));

    private static XElement Parameter(string name, string type, object value) =>
        new(Ssv + "Parameter", Attribute("name", name), new XElement(Ssv + type, Attribute("value", value)));

    private static XElement Connection(string from, string output, string to, string input) => new(
        Ssd + "Connection", Attribute("startElement", from), Attribute("startConnector", output),
        Attribute("endElement", to),
        Attribute("endConnector", input));

    /// <summary>The connectors of one kind. Inputs are drawn along the left edge, and outputs along the right.</summary>
    private static IEnumerable<XElement> Side(IGrouping<Causality, Connector> side) =>
        side.Select((connector, i) => new XElement(
        Ssd + "Connector",
        Attribute("name", connector.Name),
        Attribute("kind", side.Key.ToString().ToLowerInvariant()),
        new XElement(Ssc + connector.Type),
        side.Key == Causality.Parameter ? null : new XElement(
            Ssd + "ConnectorGeometry", Attribute("x", side.Key == Causality.Input ? 0 : 1),
            Attribute("y", (i + 1.0) / (side.Count() + 1)))));

    /// <summary>The controller's inputs other than its measurements, each with what it carries.</summary>
    private IEnumerable<(ControllerVariable Variable, LiveInput Input)> LiveVariables()
    {
        int degree = table.Variables.Max(variable => variable.Order);
        return table.Variables.Where(variable => variable.Role is Role.Reference or Role.Live)
            .Zip(binding.Live.SelectMany(input => Enumerable.Repeat(input, input.Width(degree))));
    }

    /// <summary>
    /// The output within the loop that feeds a live input, if there is one. A plant's input can feed nothing.
    /// </summary>
    private (string Unit, string Output)? SourceOf(LiveInput input) => input.Kind == LiveKind.Applied
        ? ("controller", table.Variables.Where(variable => variable.Role == Role.Control).ElementAt(input.Index).Name)
        : null;

    private void Check(List<string> notes)
    {
        string[] hidden = [.. binding.Measured.Where(variable => variable.Causality != Causality.Output)
            .Select(variable => variable.Name)];
        if (hidden.Length > 0)
        {
            throw scenario.Error("plant.measured",
                $"the loop cannot be wired: what is measured must be an output of {plant.Source}, " +
                $"which is not so for {Names.List(hidden)}. Measure only outputs (the observer estimates the rest), or export the plant again.");
        }

        // A connector or parameter of SSP 1.0 must bear the name of a single scalar variable.
        string[] arrays = [.. binding.Inputs.Concat(binding.Measured)
            .Concat(scenario.Plant.Parameters.Keys.Select(name => plant.Find(name)!))
            .Where(variable => variable.Dimensions.Count > 0).Select(variable => variable.Name)];
        if (arrays.Length > 0)
        {
            throw scenario.Error("plant.fmu",
                $"an .ssp cannot connect or set the arrays of FMI 3.0, here {Names.List(arrays)}. " +
                "Export the plant as FMI 2.0, or export the controller as an .fmu and connect the two yourself.");
        }

        if (plant.CoSimulation is null)
        {
            throw scenario.Error("plant.fmu",
                $"{plant.Source} has no co-simulation, which an .ssp loop needs. Export it again with that, " +
                "or export the controller as an .fmu and connect the two in Model Exchange.");
        }

        string[] open =
        [
            .. binding.Signals.Select(pair => $"plant.{pair.Variable.Name}"),
            .. LiveVariables().Where(pair => SourceOf(pair.Input) is null)
            .Select(pair => $"controller.{pair.Variable.Name}"),
        ];
        if (open.Length > 0)
        {
            notes.Add($"An .ssp holds no signals, so these inputs keep their start values until you connect them: {Names.List(open)}.");
        }

        if (binding.Live.Any(live => live.Kind == LiveKind.Applied))
        {
            notes.Add("Each applied input is wired to the controller's own output. Rewire it if you put a switch or an actuator in between.");
        }

        if (binding.PlantDeadTime.Any(time => time > 0))
        {
            notes.Add("An .ssp adds no dead time, though the controller expects plant.dead_time. Put a delay before the plant's input.");
        }

        if (Step != scenario.Simulation.Step)
        {
            notes.Add(FormattableString.Invariant(
                $"The loop's step is {Step:G6}, because an OpenModelica plant takes one Euler step in each."));
        }

        if (scenario.Noise.Count > 0)
        {
            notes.Add("An .ssp adds no noise to the measurements.");
        }

        if (table.FmiVersion == 3 || plant.FmiVersion == 3)
        {
            notes.Add("The loop holds an FMI 3.0 FMU, which OMSimulator reads only from release 3 on.");
        }
    }

    private XElement Describe()
    {
        // Connectors that are not wired are optional. Left out are those that SSP 1.0 or OMSimulator cannot take.
        Connector[] plantSide = [.. plant.Variables
            .Where(variable =>
                variable is { Causality: Causality.Input or Causality.Output or Causality.Parameter, IsNumeric: true })
            .Where(variable => variable is { IsArray: false, Type: not VariableType.Enumeration })
            .Select(variable => new Connector(variable.Name, variable.Causality, TypeOf(variable)))];
        Connector[] controllerSide = [.. table.Variables.Where(variable => variable.Role < Role.Indicator)
            .Select(variable =>
                new Connector(variable.Name, variable.Causality, variable.IsInteger ? "Integer" : "Real"))];
        var master = new XElement(
            Oms + "FixedStepMaster",
            Attribute("description", "oms-ma"),
            Attribute("stepSize", Step),
            Attribute("absoluteTolerance", 1e-6),
            Attribute("relativeTolerance", 1e-6));
        return new XElement(
            Ssd + "SystemStructureDescription",
            new[] { ("ssd", Ssd), ("ssc", Ssc), ("oms", Oms) }.Select(pair =>
                Attribute(XNamespace.Xmlns + pair.Item1, pair.Item2)),
            Attribute("version", "1.0"),
            Attribute("name", "loop"),
            Attribute("generationTool", Tool),
            new XElement(
                Ssd + "System",
                Attribute("name", "root"),
                new XElement(
                    Ssd + "Elements",

                    // OMSimulator steps all units at once, whatever order the scenario's own run takes.
                    Component("controller", -80, controllerSide,
                        scenario.Coupling == 0 ? [] : [Parameter("coupling", "Integer", 0)]),
                    Component(
                        "plant", 20, plantSide,
                        [.. scenario.Plant.Parameters.Select(pair => PlantParameter(pair.Key, pair.Value))])),
                new XElement(Ssd + "Connections", table.Variables.Select(variable => variable.Role switch
                {
                    Role.Measurement => Connection("plant", variable.Source, "controller", variable.Name),
                    Role.Control => Connection("controller", variable.Name, "plant", variable.Source),
                    _ => null,
                }), LiveVariables().Select(pair =>
                    SourceOf(pair.Input) is var (unit, output)
                        ? Connection(unit, output, "controller", pair.Variable.Name)
                        : null)),
                Annotation(new XElement(Oms + "SimulationInformation", master))),
            new XElement(
                Ssd + "DefaultExperiment",
                Attribute("startTime", scenario.Simulation.Start),
                Attribute("stopTime", scenario.Simulation.Stop),
                Annotation(new XElement(
                    Oms + "SimulationInformation", Attribute("resultFile", "loop_res.mat"), Attribute("bufferSize", 10),
                    Attribute("signalFilter", ".*")))));
    }

    private XElement Component(string name, double x, Connector[] connectors, XElement[] parameters) => new(
        Ssd + "Component",
        Attribute("name", name),
        Attribute("type", "application/x-fmu-sharedlibrary"),
        Attribute("source", $"resources/{name}.fmu"),
        Attribute("implementation", "CoSimulation"),
        new XElement(Ssd + "Connectors", connectors.GroupBy(connector => connector.Causality).SelectMany(Side)),
        new XElement(Ssd + "ElementGeometry", Attribute("x1", x), Attribute("y1", -30), Attribute("x2", x + 60),
            Attribute("y2", 30)),
        parameters.Length == 0 ? null : Bind($"resources/{name}.ssv", parameters));

    /// <summary>The values go into a file of their own, since OMSimulator warns about those written inline.</summary>
    private XElement Bind(string file, XElement[] parameters)
    {
        package.Add(file, Serialize(new XElement(
            Ssv + "ParameterSet",
            Attribute(XNamespace.Xmlns + "ssv", Ssv),
            Attribute("version", "1.0"),
            Attribute("name", "parameters"),
            new XElement(Ssv + "Parameters", parameters))));
        return new(Ssd + "ParameterBindings", new XElement(Ssd + "ParameterBinding", Attribute("source", file)));
    }

    private XElement PlantParameter(string name, ParameterValue value)
    {
        FmuVariable variable = plant.Find(name)!;
        string type = TypeOf(variable);
        return Parameter(variable.Name, type, type switch
        {
            "String" => value.Text!,
            "Boolean" => value.Numbers[0] != 0,

            // SSP would name an enumeration's item, but OMSimulator 2.1 reads only its number.
            "Integer" => (long)(value.Text is string item ? variable.Items![item] : value.Numbers[0]),
            _ => value.Numbers[0],
        });
    }

    private sealed record Connector(string Name, Causality Causality, string Type);
}
