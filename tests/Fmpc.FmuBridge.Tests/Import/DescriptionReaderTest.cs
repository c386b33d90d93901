using System.Text;
using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.Tests;
using static Fmpc.FmuBridge.Tests.Import.Fmus;

namespace Fmpc.FmuBridge.Tests.Import;

[TestClass]
public sealed class DescriptionReaderTest
{
    private const string Fmi2 = """
        <?xml version="1.0" encoding="UTF-8"?>
        <fmiModelDescription fmiVersion="2.0" modelName="Öl" guid="{1}" numberOfEventIndicators="2">
          <CoSimulation modelIdentifier="Oil" canGetAndSetFMUstate="true"/>
          <UnitDefinitions><Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit></UnitDefinitions>
          <TypeDefinitions>
            <SimpleType name="Temperature"><Real unit="degC" min="-273.15" max="1e60" nominal="20"/></SimpleType>
            <SimpleType name="Grade"><Enumeration><Item name="thin" value="1"/><Item name="thick" value="5"/></Enumeration></SimpleType>
          </TypeDefinitions>
          <DefaultExperiment stopTime="60" stepSize="0.5"/>
          <ModelVariables>
            <ScalarVariable name="T" valueReference="0" causality="output" initial="exact"><Real declaredType="Temperature" min="0" start="15"/></ScalarVariable>
            <ScalarVariable name="der(T)" valueReference="1"><Real derivative="1" unit="undefined" nominal="0"/></ScalarVariable>
            <ScalarVariable name="tank.T" valueReference="0"><Real/></ScalarVariable>
            <ScalarVariable name="grade" valueReference="0" causality="parameter"><Enumeration declaredType="Grade" start="5"/></ScalarVariable>
          </ModelVariables>
          <ModelStructure><Derivatives><Unknown index="2"/></Derivatives></ModelStructure>
        </fmiModelDescription>
        """;

    private const string Fmi3 = """
        <fmiModelDescription fmiVersion="3.0" modelName="Grid" instantiationToken="1">
          <ModelExchange modelIdentifier="Grid"/>
          <TypeDefinitions><Float32Type name="Volt" unit="V"/></TypeDefinitions>
          <ModelVariables>
            <UInt64 name="n" valueReference="1" causality="structuralParameter" start="2"/>
            <Float32 name="u" valueReference="2" causality="input" declaredType="Volt" start="1 2 3 4 5 6">
              <Dimension valueReference="1"/><Dimension start="3"/><Alias name="supply"/>
            </Float32>
            <Float64 name="x" valueReference="3"><Dimension valueReference="1"/></Float64>
            <Float64 name="der(x)" valueReference="4" derivative="3"><Dimension valueReference="1"/></Float64>
            <String name="title" valueReference="5" causality="parameter"><Start value="grid"/></String>
          </ModelVariables>
          <ModelStructure><ContinuousStateDerivative valueReference="4"/><EventIndicator valueReference="3"/></ModelStructure>
        </fmiModelDescription>
        """;

    [TestMethod]
    [DataRow("dymola2021_Drivetrain", 2, 16, "tau", "w", "inertia1.phi inertia1.w spring.phi_rel spring.w_rel", true,
        "spring.c", 1e4, "N.m/rad")]
    [DataRow("dymola2023_SpringPendulumExtForce_fmi2", 2, 42, "extForce", "v a", "mass.s mass.v", true, "spring.c",
        10.0, "N/m")]
    [DataRow("dymola2023_SpringPendulumExtForce_fmi3", 3, 41, "extForce", "v a", "mass.s mass.v", true,
        "spring.flange_a.s", 0.1, "m")]
    [DataRow("om120_MassLeft", 2, 50, "disp2", "disp1", "mass1.s mass1.v position.s position.v", false,
        "position.f_crit", 50.0, "Hz")]
    [DataRow("om124_DualMass_System1", 2, 59, "F", "a1 v1 x1", "mass1.s mass1.v", false, "mass1.v", 0.0, "m/s")]
    [DataRow("ref_StateSpace_fmi3", 3, 13, "u[1] u[2] u[3]", "y[1] y[2] y[3]", "x[1] x[2] x[3]", true, "u[3]",
        3.0, null)]
    public void Read_RealExport(
        string file, int version, int count, string inputs, string outputs, string states, bool hasState,
        string settable, double start,
            string unit)
    {
        string folder = Path.Combine(Repository.External("FMPC_EXTERNAL_DATA"), "model-descriptions");
        ModelDescription read = DescriptionReader.Read(File.ReadAllBytes(Path.Combine(folder, file + ".xml")), file);

        Assert.AreEqual((version, count, 0), (read.FmiVersion, read.Variables.Count, read.IndicatorCount));
        Assert.AreEqual((inputs, outputs, states), (NamesOf(read.Inputs), NamesOf(read.Outputs), NamesOf(read.States)));
        Assert.AreEqual((hasState, hasState, null),
            (read.ModelExchange.HasState, read.CoSimulation.CanSerialize, read.CoSimulation.FixedStep));
        Assert.AreEqual(file.StartsWith("dymola", StringComparison.Ordinal),
            read.ModelExchange.HasDirectionalDerivatives);
        Assert.AreEqual((true, start, unit),
            (read.Find(settable).IsSettable, read.Find(settable).Start, read.Find(settable).Unit));
    }

    [TestMethod]
    public void Read_Fmi2_FillsInDeclaredTypes()
    {
        ModelDescription read = Read(Fmi2);
        FmuVariable temperature = read.Find("T");

        Assert.AreEqual(("degC", 0, null, 20, 15),
            (temperature.Unit, temperature.Min, temperature.Max, temperature.Nominal, temperature.Start));
        Assert.AreEqual(273.15, read.Units["degC"]["offset"]);
        Assert.IsNull(read.Find("der(T)").Nominal);
        Assert.AreEqual((5, 2, 0.5),
            (read.Find("grade").Items["thick"], read.IndicatorCount, read.CoSimulation.FixedStep));
    }

    [TestMethod]
    public void Read_Fmi3_AddressesElementsFromOne()
    {
        ModelDescription read = Read(Fmi3);

        Assert.AreEqual("u[1,1] u[1,2] u[1,3] u[2,1] u[2,2] u[2,3]", NamesOf(read.Inputs));
        Assert.AreEqual((4, "V", VariableType.Float32),
            (read.Find("supply[2, 1]").Start, read.Find("u[2,1]").Unit, read.Find("u").Type));
        Assert.AreEqual("grid", read.Find("title").StartText);
        Assert.IsNull(read.Find("u[0,1]") ?? read.Find("u[3,1]") ?? read.Find("u[1]") ?? read.Find("n[1]"));
    }

    [TestMethod]
    public void Configure_ResizesArrays()
    {
        ModelDescription larger = Read(Fmi3).Configure(Values("n=4"));

        Assert.AreEqual((4, 4, 12), (larger.StateCount, larger.IndicatorCount, larger.Inputs.Count));
        AssertRefused(() => larger.Configure(Values("n=1e12")), "limit of 10,000,000 values");
    }

    [TestMethod]
    public void StartValues_AliasAndEnumerationItem_AreChecked()
    {
        Assert.IsTrue(new StartValues(Read(Fmi2), Values("tank.T=30 grade=thin")).Has(Causality.Output));
        AssertRefused(() => _ = new StartValues(Read(Fmi2), Values("grade=2")), "one of thin, thick");
    }

    [TestMethod]
    public void Read_AnyEncoding_GivesTheSameName()
    {
        foreach (Encoding encoding in new[] { Encoding.UTF8, Encoding.Latin1, Encoding.Unicode,
            Encoding.BigEndianUnicode })
        {
            Assert.AreEqual(
                "Öl", DescriptionReader.Read([.. encoding.Preamble, .. encoding.GetBytes(Fmi2)], "a.fmu").ModelName);
        }
    }

    [TestMethod]
    [DataRow("fmiVersion=\"2.0\"", "fmiVersion=\"1.0\"", "FMI 1.0", "Export it again as FMI 2.0")]
    [DataRow("<CoSimulation", "<ScheduledExecution", "neither", "Export it again")]
    [DataRow("index=\"2\"", "index=\"9\"", "does not exist", "Line 16")]
    [DataRow("start=\"15\"", "start=\"warm\"", "start value of 'T'", "Line 11")]
    [DataRow("</ModelVariables>", "", "modelDescription.xml", "Line 17")]
    public void Read_Fault_IsNamed(string old, string replacement, string cause, string more) =>
        AssertRefused(() => Read(Fmi2.Replace(old, replacement)), "a.fmu", cause, more);

    [TestMethod]
    public void Read_Entities_AreNeverResolved()
    {
        using var folder = new TemporaryFolder();
        string file = new Uri(folder.Write("name.txt", "resolved")).AbsoluteUri;
        foreach (string entity in new[] { "\"resolved\"", $"SYSTEM \"{file}\"" })
        {
            AssertRefused(
                () => Read($"<!DOCTYPE x [<!ENTITY e {entity}>]>"
                    + Fmi3.Replace("<TypeDefinitions>", "<TypeDefinitions>&e;")), "entity 'e'");
        }
    }

    [TestMethod]
    public void Read_DeepNesting_IsRefused() =>
        AssertRefused(() => Read(string.Concat(Enumerable.Repeat("<a>", 100_000))), "limit of 200");

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Read_Mutations_GiveOnlyCleanErrors(int version)
    {
        int refused = 0, accepted = 0;
        foreach (string text in Mutations.Of(version == 2 ? Fmi2 : Fmi3, 4000))
        {
            try
            {
                ModelDescription read = Read(text);
                Assert.IsGreaterThanOrEqualTo(
                    0, read.StateCount + read.IndicatorCount + read.States.Count + read.Inputs.Count
                        + read.Outputs.Count);
                accepted++;
            }
            catch (FmpcException error)
            {
                Assert.StartsWith("a.fmu", error.Message);
                refused++;
            }
        }

        Assert.IsGreaterThan(200, Math.Min(accepted, refused));
    }

    private static ModelDescription Read(string xml) => DescriptionReader.Read(Encoding.UTF8.GetBytes(xml), "a.fmu");
}
