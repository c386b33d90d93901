using System.Xml;
using System.Xml.Linq;
using System.Xml.Schema;

namespace Fmpc.Tests;

/// <summary>
/// The standards' XML schemas under FMPC_EXTERNAL_DATA. Without it the calling test is reported as skipped.
/// </summary>
internal static class Schemas
{
    /// <summary>Asserts that a document is valid against a schema such as <c>fmi2/fmi2ModelDescription.xsd</c>.</summary>
    public static void AssertValid(XDocument document, string schema)
    {
        var schemas = new XmlSchemaSet { XmlResolver = XmlResolver.FileSystemResolver };
        schemas.Add(null, Path.Combine(Repository.External("FMPC_EXTERNAL_DATA"), "schemas", schema));
        document.Validate(schemas, (_, problem) => Assert.Fail(problem.Message), addSchemaInfo: true);
        Assert.AreEqual(XmlSchemaValidity.Valid, document.Root.GetSchemaInfo().Validity);
    }
}
