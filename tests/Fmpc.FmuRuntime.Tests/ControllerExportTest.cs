using System.IO.Compression;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuRuntime.Tests;

[TestClass]
public sealed class ControllerExportTest : IDisposable
{
    private readonly TemporaryFolder folder = new();

    private string Target => folder.PathTo("controller.fmu");

    public void Dispose() => folder.Dispose();

    [TestMethod]
    [DataRow(2, "controller.fmu", "modelDescription.xml", "fmi2/fmi2ModelDescription.xsd")]
    [DataRow(3, "controller.fmu", "modelDescription.xml", "fmi3/fmi3ModelDescription.xsd")]
    [DataRow(2, "loop.ssp", "SystemStructure.ssd", "ssp1/SystemStructureDescription.xsd")]
    public void Write_Xml_IsValidAgainstTheSchema(int fmiVersion, string file, string entry, string schema)
    {
        foreach (string example in (string[])["paper", "mismatch", "arm", "delay"])
        {
            Scenario scenario = Examples.CopyTo(folder, example, text => example == "paper" ? Live(text) : text);
            ControllerExport.Write(scenario, folder.PathTo(file), fmiVersion);
            Schemas.AssertValid(XDocument.Parse(Text(folder.PathTo(file), entry)), schema);
        }
    }

    [TestMethod]
    [DataRow(2)]
    [DataRow(3)]
    public void Write_Paper_HasThePublishedInterface(int fmiVersion)
    {
        ModelDescription description = ModelDescription.Read(Examples.Unpacked("paper", fmiVersion) + ".fmu");
        Assert.AreEqual("z s zd sd", Names(description, Causality.Input));
        Assert.AreEqual(
            "u funnel.error funnel.boundary solver.status solver.iterations solver.cost solver.count solver.total_cost",
            Names(description, Causality.Output));
        Assert.AreEqual(
            "shift horizon input_limit input_weight coupling model.m1 model.m2 model.k model.d model.angle",
            Names(description, Causality.Parameter));
        Assert.AreEqual(("m/s", "N", 20.0),
            (description.Find("zd").Unit, description.Find("u").Unit, description.Find("input_limit").Start));
        Assert.IsTrue(description.Variables.Index()
            .All(pair => pair.Item.Reference == pair.Index + 1 && pair.Item.Description.Length > 0));
        Assert.IsTrue(description.Variables.All(variable =>
            variable.Unit is null || description.Units.ContainsKey(variable.Unit)));
        Assert.IsTrue(description.ModelExchange.CanSerialize && description.CoSimulation.CanSerialize);
        Assert.AreEqual((0, 1), (description.StateCount, description.IndicatorCount));
    }

    [TestMethod]
    public void Write_Inputs_StartWhereTheModelDoes()
    {
        ControllerExport.Write(Examples.CopyTo(folder, "reactor", Live), Target);
        ModelDescription description = ModelDescription.Read(Target);
        Assert.AreEqual(
            (270.0, 0.9, 270.0),
            (description.Find("y").Start, description.Find("x2").Start, description.Find("reference.y").Start));
        Assert.AreEqual("K/s", description.Find("reference.y.der1").Unit);
        Assert.IsNull(description.Find("reference.y.der2"));
    }

    [TestMethod]
    [DataRow(".fmu")]
    [DataRow(".ssp")]
    public void Write_ElsewhereUnderAnotherName_GivesTheSameBytes(string extension)
    {
        using var other = new TemporaryFolder();
        ControllerExport.Write(Examples.CopyTo(folder, "paper"), folder.PathTo("a" + extension));
        ControllerExport.Write(Examples.CopyTo(other, "paper"), other.PathTo("b" + extension));
        Assert.IsTrue(
            File.ReadAllBytes(folder.PathTo("a" + extension)).AsSpan()
                .SequenceEqual(File.ReadAllBytes(other.PathTo("b" + extension))));
        using ZipArchive archive = ZipFile.OpenRead(folder.PathTo("a" + extension));
        Assert.IsTrue(archive.Entries.All(entry => entry.LastWriteTime.Year == 1980));
    }

    [TestMethod]
    public void Write_Documentation_NamesEveryLibraryOfTheRuntime()
    {
        string licenses = Path.Combine(Examples.Unpacked("paper"), "documentation", "licenses");
        string notices =
            File.ReadAllText(Path.Combine(licenses, "license.txt")).Replace("Math.NET Numerics", "MathNet.Numerics");
        IEnumerable<string> libraries = new[] { typeof(FunnelMpc), typeof(Scenario) }.SelectMany(type =>
            type.Assembly.GetReferencedAssemblies())
            .Select(assembly => assembly.Name).Where(name => !Regex.IsMatch(name, "^(System|Microsoft|Fmpc)"));
        Assert.IsEmpty(libraries.Where(name => !notices.Contains(name)));
        Assert.Contains(".NET Foundation", File.ReadAllText(Path.Combine(licenses, "dotnet-license.txt")));
    }

    [TestMethod]
    public void Write_ModelForOnePlatform_LeavesTheOtherOutAndSaysSo()
    {
        Scenario scenario = Examples.CopyTo(folder, "paper");
        File.Delete(scenario.Plant.Path);
        string here = FmuPlatform.Current.Fmi2Folder, other = here == "win64" ? "linux64" : "win64";
        TestFmu.Repack(TestFmu.PathOf("MassOnCar"), scenario.Plant.Path, entries =>
            entries.Keys.Where(name => name.Contains(other)).ToList().ForEach(name => entries.Remove(name)));
        ExportResult result = ControllerExport.Write(scenario, Target);
        Assert.AreEqual((here, here), (result.Platforms.Single(), FmuArchive.Read(Target).Platforms.Single()));
        Assert.StartsWith($"{other} is left out", result.Notes.Single());
    }

    [TestMethod]
    public void Write_AwkwardNames_AreRenamedForModelicaAndStayText()
    {
        (string From, string To)[] names = [("u", "flow"), ("z", "shift"), ("s", "a.b"), ("zd", "a_b"), ("sd", "<b>")];
        Scenario scenario = Examples.CopyTo(folder, "paper", text =>
            names.Aggregate(text, (all, name) => all.Replace($"\"{name.From}\"", $"\"{name.To}\"")));
        File.Delete(scenario.Plant.Path);
        TestFmu.WithDescription(TestFmu.PathOf("MassOnCar"), scenario.Plant.Path, xml => names.Aggregate(
            xml.Replace("Force on", "&quot;Force&quot; on"),
            (all, name) =>
                all.Replace($"Variable name=\"{name.From}\"", $"Variable name=\"{name.To.Replace("<", "&lt;")}\"")));
        ExportResult result = ControllerExport.Write(scenario, Target);
        ModelDescription description = ModelDescription.Read(Target);
        Assert.AreEqual("shift_ a.b a_b_ <b>", Names(description, Causality.Input));
        Assert.StartsWith("'Force' on", description.Find("flow_").Description);
        Assert.AreEqual(3, result.Notes.Count(note => note.Contains("is called")));
        Assert.DoesNotContain("<b>", Text(Target, "documentation/index.html"));
        ControllerExport.Write(scenario, folder.PathTo("loop.ssp"));
        Assert.Contains(
            "startConnector=\"flow_\" endElement=\"plant\" endConnector=\"flow\"",
            Text(folder.PathTo("loop.ssp"), "SystemStructure.ssd"));
    }

    [TestMethod]
    public void Write_ModelThatCannotSerialise_DeclaresNoState()
    {
        Scenario scenario = Examples.CopyTo(folder, "delay");
        File.Delete(scenario.Plant.Path);
        TestFmu.WithDescription(TestFmu.PathOf("DelayedOscillator"), scenario.Plant.Path, xml =>
            xml.Replace("canSerializeFMUstate=\"true\"", ""));
        string unpacked = Examples.Unpack(scenario, folder.PathTo("controller"));
        Assert.IsFalse(ModelDescription.Read(Target).CoSimulation.HasState);
        using var driver = new Driver(unpacked);
        Assert.Contains("no FMU state", Assert.ThrowsExactly<FmpcException>(driver.Instance.SaveState).Message);
    }

    [TestMethod]
    public void Write_PackageWithAMeasuredLocalVariable_SaysThatItCannotBeWired()
    {
        Scenario scenario = Examples.CopyTo(folder, "paper");
        File.Delete(scenario.Plant.Path);
        TestFmu.WithDescription(TestFmu.PathOf("MassOnCar"), scenario.Plant.Path, xml =>
            Regex.Replace(xml, "(name=\"sd\"[^>]*causality=\")output", "$1local"));
        Assert.Contains("which is not so for 'sd'", Refusal(scenario, "loop.ssp"));
        Assert.IsFalse(File.Exists(folder.PathTo("loop.ssp")));
    }

    [TestMethod]
    public void Write_WhatTheModelDeclares_IsPassedOn()
    {
        Scenario scenario = Examples.CopyTo(folder, "paper");
        File.Delete(scenario.Plant.Path);
        TestFmu.WithDescription(TestFmu.PathOf("MassOnCar"), scenario.Plant.Path, xml => xml
            .Replace("unit=\"N\"", "unit=\"N\" relativeQuantity=\"true\"")
            .Replace("<ModelExchange ", "<ModelExchange needsExecutionTool=\"true\" "));
        ControllerExport.Write(scenario, Target, fmiVersion: 3);
        ModelDescription description = ModelDescription.Read(Target);
        Assert.AreEqual(
            (true, false, true),
            (description.Find("u").IsRelative, description.Find("z").IsRelative, description.CoSimulation.NeedsTool));
        Assert.Contains("model.fmu", Text(Target, "documentation/externalDependencies.txt"));
        Assert.MatchesRegex($"<InitialUnknown [^>]* {description.Find("time").Reference}\"",
            Text(Target, "modelDescription.xml"));
    }

    [TestMethod]
    public void Write_PackageWithAnEnumeration_SetsItAndHasNoConnectorOfAnotherType()
    {
        const string Settings = "inputs = ['u']\nparameters = { fault = 'discard' }\n[reference]\ny = 0";
        ControllerExport.Write(WithPlant("Misbehaving", 2, Settings, xml => Regex
            .Replace(xml, "(name=\"fault\"[^>]*>\\s*)<Integer", "$1<Enumeration declaredType='Fault'")
            .Replace("<LogCategories>",
                "<TypeDefinitions><SimpleType name='Fault'><Enumeration><Item name='discard' value='2'/>" +
                "<Item name='error' value='3'/></Enumeration></SimpleType></TypeDefinitions><LogCategories>")),
                    folder.PathTo("loop.ssp"));
        Assert.Contains("<ssv:Integer value=\"2\"", Text(folder.PathTo("loop.ssp"), "resources/plant.ssv"));
        Assert.DoesNotContain("name=\"fault\"", Text(folder.PathTo("loop.ssp"), "SystemStructure.ssd"));
    }

    [TestMethod]
    public void Write_PackageWithArrays_IsRefused() => Assert.Contains(
        "arrays of FMI 3.0, here 'u[1]'",
        Refusal(WithPlant("Chain", 3, "[reference]\n'y[1]' = 0\n'y[2]' = 0", xml => xml), "loop.ssp"));

    [TestMethod]
    public void Write_StartOutsideTheFunnel_IsRefusedAndKeepsTheOlderFile()
    {
        folder.Write("controller.fmu", "older");
        Assert.Contains("funnel",
            Refusal(Examples.CopyTo(folder, "tight", text => text.Replace("cos(t)", "50")), "controller.fmu"));
        Assert.AreEqual("older", File.ReadAllText(Target));
    }

    [TestMethod]
    public void Write_OnlyTheModelStartsOutsideTheFunnel_GoesOnWithANote()
    {
        Scenario scenario = Examples.CopyTo(folder, "tight", text => text + "\n[model]\nparameters = { z = 50 }");
        Assert.Contains(note => note.Contains("must start elsewhere"), ControllerExport.Write(scenario, Target).Notes);
        Assert.AreEqual(50, ModelDescription.Read(Target).Find("model.z").Start);
    }

    [TestMethod]
    [DataRow("controller.zip", "must end in .fmu")]
    [DataRow("MassOnCar.fmu", "would be overwritten")]
    public void Write_BadTarget_IsRefused(string name, string cause) =>
        Assert.Contains(cause, Refusal(Examples.CopyTo(folder, "paper"), name));

    internal static string Live(string scenario) => Regex.Replace(scenario, "(?m)^y = .*$", "y = { input = true }");

    private static string Names(ModelDescription description, Causality causality) =>
        string.Join(' ', description.Variables.Where(variable => variable.Causality == causality)
            .Select(variable => variable.Name));

    private static string Text(string zip, string entry)
    {
        using ZipArchive archive = ZipFile.OpenRead(zip);
        using var reader = new StreamReader(archive.GetEntry(entry).Open());
        return reader.ReadToEnd();
    }

    private Scenario WithPlant(string name, int fmiVersion, string settings, Func<string, string> edit)
    {
        TestFmu.WithDescription(TestFmu.PathOf(name, fmiVersion), folder.PathTo("plant.fmu"), edit);
        return Scenario.Load(folder.Write(
            "loop.toml",
            $"[plant]\nfmu = 'plant.fmu'\n{settings}\n[funnel]\nboundary = '2'\n[controller]\nshift = 0.04\ninput_limit = 10"));
    }

    private string Refusal(Scenario scenario, string name) =>
        Assert.ThrowsExactly<FmpcException>(() => ControllerExport.Write(scenario, folder.PathTo(name))).Message;
}
