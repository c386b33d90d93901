using System.Xml.Linq;

namespace Fmpc.Tests;

/// <summary>A reference plant as many tools export it: co-simulation alone, without FMU state.</summary>
internal static class StatelessFmu
{
    public static string Of(string name, TemporaryFolder folder, int fmiVersion = 2) =>
        TestFmu.WithDescription(TestFmu.PathOf(name, fmiVersion), folder.PathTo("stateless.fmu"), xml =>
        {
            XElement root = XElement.Parse(xml);
            root.Elements("ModelExchange").Remove();
            root.Elements("CoSimulation").Attributes()
                .Where(attribute => attribute.Name.LocalName.EndsWith("FMUState", StringComparison.OrdinalIgnoreCase))
                .Remove();
            return root.ToString();
        });
}
