using System.Xml.Linq;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Tests.Import;

[TestClass]
public class StateStructureTest
{
    [TestMethod]
    [DataRow("dependencies='1  3 99 x'", "dependencies=''", "1|")]
    [DataRow("", "dependencies='2 1'", "?|0 1")]
    public void Read_Fmi2_GivesPositionsInTheStateVector(string first, string second, string expected) => Assert.AreEqual(expected, Read(2, $"""
        <ModelVariables>
          <ScalarVariable><Real/></ScalarVariable><ScalarVariable><Real/></ScalarVariable><ScalarVariable><Real/></ScalarVariable>
          <ScalarVariable><Real derivative='1'/></ScalarVariable><ScalarVariable><Real derivative='2'/></ScalarVariable>
        </ModelVariables>
        <ModelStructure><Derivatives><Unknown index='5' {first}/><Unknown index='4' {second}/></Derivatives></ModelStructure>
        """));

    [TestMethod]
    [DataRow("", "1|0 1")]
    [DataRow("<Dimension start='2'/>", "")]
    public void Read_Fmi3_GoesByValueReference_UnlessThereAreArrays(string dimension, string expected) => Assert.AreEqual(expected, Read(3, $"""
        <ModelVariables>
          <Float64 valueReference='10'/><Float64 valueReference='0'/>
          <Float64 valueReference='7' derivative='10'>{dimension}</Float64><Float64 valueReference='8' derivative='0'/>
        </ModelVariables>
        <ModelStructure>
          <ContinuousStateDerivative valueReference='7' dependencies='0'/><ContinuousStateDerivative valueReference='8' dependencies='10 0'/>
        </ModelStructure>
        """));

    private static string Read(int version, string body) => string.Join(
        '|', StateStructure.Read(XElement.Parse($"<root>{body}</root>"), version)
            .Select(row => row is null ? "?" : string.Join(' ', row)));
}
